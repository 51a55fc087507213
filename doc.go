// Package untuned is the root of a module that trains models without a learning
// rate. It holds no code. In a Gorgonia program, change two lines:
//
//	vm := fastvm.New(g, gorgonia.BindDualValues(learnables...)) // was: gorgonia.NewTapeMachine(...)
//	solver := optim.NewAuto()                                   // was: gorgonia.NewAdamSolver(...)
//
// The packages to start with are:
//
//   - [github.com/untuned-go/untuned/optim], the solvers: the universal stochastic
//     gradient method (USGM), its accelerated form (USFGM), and Auto, which adapts
//     USGM to neural networks.
//   - [github.com/untuned-go/untuned/models/fastvm], which runs a Gorgonia graph
//     faster than Gorgonia does.
//   - [github.com/untuned-go/untuned/train/run], which fits a model to a file, and
//     [github.com/untuned-go/untuned/train/compare], which ranks solvers.
//   - [github.com/untuned-go/untuned/optim/convex], which solves convex problems and
//     proves its answers.
//
// The command in cmd/train does all this without a line of Go.
package untuned
