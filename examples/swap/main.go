// Swap is an ordinary Gorgonia program, a small network that learns XOR, in
// which two lines have changed: the machine and the solver.
package main

import (
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"time"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/models/fastvm"
	"github.com/untuned-go/untuned/optim"
)

func main() {
	g := gorgonia.NewGraph()
	x := matrix(g, "x", 3, []float64{0, 0, 1, 0, 1, 1, 1, 0, 1, 1, 1, 1}) // The last column is for the bias.
	y := matrix(g, "y", 1, []float64{0, 1, 1, 0})
	random := rand.New(rand.NewPCG(1, 2))
	w1, w2 := matrix(g, "w1", 8, normal(random, 3*8)), matrix(g, "w2", 1, normal(random, 8))
	learnables := gorgonia.Nodes{w1, w2}

	hidden := gorgonia.Must(gorgonia.Tanh(gorgonia.Must(gorgonia.Mul(x, w1))))
	residual := gorgonia.Must(gorgonia.Sub(gorgonia.Must(gorgonia.Mul(hidden, w2)), y))
	cost := gorgonia.Must(gorgonia.Mean(gorgonia.Must(gorgonia.Square(residual))))
	var loss gorgonia.Value
	gorgonia.Read(cost, &loss)
	if _, err := gorgonia.Grad(cost, learnables...); err != nil {
		log.Fatal(err)
	}

	machine := fastvm.New(g, gorgonia.BindDualValues(learnables...)) // was: gorgonia.NewTapeMachine(...)
	solver := optim.NewAuto()                                        // was: gorgonia.NewAdamSolver(gorgonia.WithLearnRate(0.01))

	start := time.Now()
	for step := range 301 {
		if err := machine.RunAll(); err != nil {
			log.Fatal(err)
		}
		if err := solver.Step(gorgonia.NodesToValueGrads(learnables)); err != nil {
			log.Fatal(err)
		}
		machine.Reset()
		if step%100 == 0 {
			fmt.Printf("step %d: loss %.4f\n", step, loss.Data())
		}
	}
	fmt.Fprintf(os.Stderr, "took %.1f ms\n", 1e3*time.Since(start).Seconds())
}

func matrix(g *gorgonia.ExprGraph, name string, columns int, values []float64) *gorgonia.Node {
	value := tensor.New(tensor.WithShape(len(values)/columns, columns), tensor.WithBacking(values))
	return gorgonia.NodeFromAny(g, value, gorgonia.WithName(name))
}

func normal(random *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = random.NormFloat64()
	}
	return values
}
