// Package untuned is the root of a module that trains models without a learning
// rate. It holds no code. Start with
//
//   - optim: Gorgonia solvers, to use in place of Adam or SGD;
//   - optim/convex, optim/prox and optim/constrained: convex problems;
//   - models, models/ops and models/fastblas: networks and what makes them fast;
//   - train and data: the training loop and the readers;
//   - cmd/train: all of it from the command line.
package untuned
