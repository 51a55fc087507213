package mpi_test

import (
	"fmt"
	"log"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/optim"
	"github.com/untuned-go/untuned/train/mpi"
)

// Each rank holds a share of the observations, and together they find the mean of
// all. The program gives the same answer alone and under "mpirun -np 3".
func Example() {
	world, err := mpi.Init()
	if err != nil {
		log.Fatal(err)
	}
	observations := []float64{1, 2, 3, 4, 5, 6, 14}
	from, to := world.Share(len(observations))

	g := gorgonia.NewGraph()
	mine := gorgonia.NodeFromAny(g, tensor.New(tensor.WithBacking(observations[from:to])), gorgonia.WithName("mine"))
	w := gorgonia.NewScalar(g, tensor.Float64, gorgonia.WithName("w"), gorgonia.WithValue(0.0))
	cost := gorgonia.Must(gorgonia.Mean(gorgonia.Must(gorgonia.Square(gorgonia.Must(gorgonia.Sub(mine, w))))))
	if _, err := gorgonia.Grad(cost, w); err != nil {
		log.Fatal(err)
	}
	machine := gorgonia.NewTapeMachine(g, gorgonia.BindDualValues(w))
	model := []gorgonia.ValueGrad{w}

	solver, err := mpi.NewSolver(world, optim.NewUSGM(), model)
	if err != nil {
		log.Fatal(err)
	}
	solver.Examples = to - from
	for range 300 {
		if err := machine.RunAll(); err != nil {
			log.Fatal(err)
		}
		if err := solver.Step(model); err != nil {
			log.Fatal(err)
		}
		machine.Reset()
	}
	if world.Rank() == 0 {
		fmt.Printf("%.3f\n", w.Value().Data())
	}
	world.Close()
	// Output: 5.000
}
