package train_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/optim"
	"github.com/untuned-go/untuned/train"
	"github.com/untuned-go/untuned/train/checkpoint"
)

// fitPlane fits y = 3a - 2b with a graph of its own, up to the given epoch. If
// there is a checkpoint at path it goes on from there.
func fitPlane(path string, epochs int) ([]float64, error) {
	const batch = 16
	inputs, targets := make([]float64, 2*batch), make([]float64, batch)
	g := gorgonia.NewGraph()
	x := gorgonia.NodeFromAny(g, tensor.New(tensor.WithShape(batch, 2), tensor.WithBacking(inputs)), gorgonia.WithName("x"))
	y := gorgonia.NodeFromAny(g, tensor.New(tensor.WithBacking(targets)), gorgonia.WithName("y"))
	w := gorgonia.NewVector(g, tensor.Float64, gorgonia.WithShape(2), gorgonia.WithName("w"), gorgonia.WithInit(gorgonia.Zeroes()))
	residual := gorgonia.Must(gorgonia.Sub(gorgonia.Must(gorgonia.Mul(x, w)), y))
	cost := gorgonia.Must(gorgonia.Mean(gorgonia.Must(gorgonia.Square(residual))))
	var loss gorgonia.Value
	gorgonia.Read(cost, &loss)
	learnables := gorgonia.Nodes{w}
	if _, err := gorgonia.Grad(cost, learnables...); err != nil {
		return nil, err
	}
	machine := gorgonia.NewTapeMachine(g, gorgonia.BindDualValues(learnables...))

	source := rand.NewPCG(1, 2)
	random := rand.New(source)
	solver := optim.NewUSGM()
	loop := train.Loop{
		Learnables: learnables,
		Solver:     solver,
		Epochs:     epochs,
		Batches:    100,
		Gradient: func(_, _ int) (float64, error) {
			for i := range targets {
				a, b := random.NormFloat64(), random.NormFloat64()
				inputs[2*i], inputs[2*i+1], targets[i] = a, b, 3*a-2*b
			}
			defer machine.Reset()
			if err := machine.RunAll(); err != nil {
				return 0, err
			}
			return loss.Data().(float64), nil
		},
		AfterEpoch: func(p train.Progress) error {
			fmt.Printf("epoch %d, %d steps\n", p.Epoch+1, p.Steps)
			return nil
		},
	}

	file := checkpoint.File{Path: path, Parts: map[string]checkpoint.Part{
		"weights":  checkpoint.Weights(learnables),
		"solver":   solver,
		"random":   source,
		"progress": checkpoint.JSON(&loop.Progress),
	}}
	loop.Save = file.Save
	if _, err := file.Load(); err != nil {
		return nil, err
	}
	if err := loop.Run(context.Background()); err != nil {
		return nil, err
	}
	if err := solver.Finish(gorgonia.NodesToValueGrads(learnables)); err != nil {
		return nil, err
	}
	return w.Value().Data().([]float64), nil
}

// A graph of one's own in the loop, with checkpoints. The second call stands for
// a new process, which picks up where the first stopped.
func Example() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()

	for _, epochs := range []int{2, 3} {
		w, err := fitPlane(filepath.Join(dir, "checkpoint"), epochs)
		if err != nil {
			log.Print(err)
			return
		}
		fmt.Printf("w = %.2f\n", w)
	}
	// Output:
	// epoch 1, 100 steps
	// epoch 2, 200 steps
	// w = [3.00 -2.00]
	// epoch 3, 300 steps
	// w = [3.00 -2.00]
}
