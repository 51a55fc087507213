package optim_test

import (
	"fmt"
	"log"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/optim"
	"github.com/untuned-go/untuned/optim/prox"
)

// leastSquares is an ordinary Gorgonia graph, |X w - y|^2/4 with the solution
// w = (3, 0, -2), and a function that takes n steps on it.
func leastSquares(solver gorgonia.Solver) (w *gorgonia.Node, steps func(n int)) {
	g := gorgonia.NewGraph()
	x := gorgonia.NodeFromAny(g, tensor.New(tensor.WithShape(4, 3), tensor.WithBacking([]float64{
		1, 0, 1,
		0, 1, 1,
		1, 1, 0,
		1, -1, 0,
	})), gorgonia.WithName("x"))
	y := gorgonia.NodeFromAny(g, tensor.New(tensor.WithBacking([]float64{1, -2, 3, 3})), gorgonia.WithName("y"))
	w = gorgonia.NewVector(g, tensor.Float64, gorgonia.WithShape(3), gorgonia.WithName("w"), gorgonia.WithInit(gorgonia.Zeroes()))
	residual := gorgonia.Must(gorgonia.Sub(gorgonia.Must(gorgonia.Mul(x, w)), y))
	if _, err := gorgonia.Grad(gorgonia.Must(gorgonia.Mean(gorgonia.Must(gorgonia.Square(residual)))), w); err != nil {
		log.Fatal(err)
	}
	machine := gorgonia.NewTapeMachine(g, gorgonia.BindDualValues(w))
	return w, func(n int) {
		for range n {
			if err := machine.RunAll(); err != nil {
				log.Fatal(err)
			}
			if err := solver.Step([]gorgonia.ValueGrad{w}); err != nil {
				log.Fatal(err)
			}
			machine.Reset()
		}
	}
}

func printWeights(w *gorgonia.Node) {
	x := w.Value().Data().([]float64)
	fmt.Printf("w = %.2f ... %.2f\n", x[0], x[2])
}

func ExampleNewAuto() {
	solver := optim.NewAuto() // was: gorgonia.NewAdamSolver(gorgonia.WithLearnRate(0.01))
	w, steps := leastSquares(solver)
	steps(500)
	printWeights(w)
	// Output: w = 3.00 ... -2.00
}

func ExampleNewUSGM() {
	// The published method, in a ball of radius 5 round the start.
	solver := optim.NewUSGM(optim.WithDiameter(10))
	w, steps := leastSquares(solver)
	steps(500)
	if err := solver.Finish([]gorgonia.ValueGrad{w}); err != nil {
		log.Fatal(err)
	}
	printWeights(w)
	fmt.Println("the ball binds:", solver.Stats().BallBinds)
	// Output:
	// w = 3.00 ... -2.00
	// the ball binds: false
}

func ExampleNewUSFGM() {
	solver := optim.NewUSFGM()
	w, steps := leastSquares(solver)
	steps(2 * 250) // An iteration is two steps.
	printWeights(w)
	// Output: w = 3.00 ... -2.00
}

func ExampleNew() {
	solver, err := optim.New("adam", optim.WithLearnRate(0.1), optim.WithCosineDecay(500))
	if err != nil {
		log.Fatal(err)
	}
	w, steps := leastSquares(solver)
	steps(500)
	printWeights(w)
	// Output: w = 3.00 ... -2.00
}

func ExampleSolver_AtAnswer() {
	solver := optim.NewUSGM()
	w, steps := leastSquares(solver)
	steps(500)
	err := solver.AtAnswer([]gorgonia.ValueGrad{w}, func() error {
		printWeights(w) // Evaluate or export the model here.
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
	steps(500) // Training goes on as if nothing had happened.
	// Output: w = 3.00 ... -2.00
}

func ExampleWithPenalty() {
	solver := optim.NewUSGM(optim.WithPenalty(prox.L1{Lambda: 0.6}), optim.WithLastIterate())
	w, steps := leastSquares(solver)
	steps(500)
	printWeights(w)
	fmt.Println("the middle weight is exactly", w.Value().Data().([]float64)[1])
	// Output:
	// w = 2.28 ... -1.04
	// the middle weight is exactly 0
}
