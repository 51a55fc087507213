// Spirals is a plain Gorgonia program that learns to tell two interleaved spirals
// apart. It uses nothing of this module: the first tutorial changes that.
package main

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

const (
	batch = 128
	width = 32
	steps = 1000
)

var random = rand.New(rand.NewPCG(1, 2))

func main() {
	g := gorgonia.NewGraph()
	x := gorgonia.NewMatrix(g, tensor.Float64, gorgonia.WithShape(batch, 2), gorgonia.WithName("x"))
	y := gorgonia.NewMatrix(g, tensor.Float64, gorgonia.WithShape(batch, 1), gorgonia.WithName("y"))
	var learnables gorgonia.Nodes
	dense := func(in *gorgonia.Node, name string, outputs int) *gorgonia.Node {
		w := parameter(g, name+".weight", in.Shape()[1], outputs)
		b := parameter(g, name+".bias", 1, outputs)
		learnables = append(learnables, w, b)
		return gorgonia.Must(gorgonia.BroadcastAdd(gorgonia.Must(gorgonia.Mul(in, w)), b, nil, []byte{0}))
	}
	hidden := gorgonia.Must(gorgonia.Tanh(dense(x, "first", width)))
	hidden = gorgonia.Must(gorgonia.Tanh(dense(hidden, "second", width)))
	residual := gorgonia.Must(gorgonia.Sub(dense(hidden, "output", 1), y))
	cost := gorgonia.Must(gorgonia.Mean(gorgonia.Must(gorgonia.Square(residual))))
	var loss gorgonia.Value
	gorgonia.Read(cost, &loss)
	_, err := gorgonia.Grad(cost, learnables...)
	check(err)

	vm := gorgonia.NewTapeMachine(g, gorgonia.BindDualValues(learnables...))
	solver := gorgonia.NewAdamSolver(gorgonia.WithLearnRate(0.001))

	for step := 1; step <= steps; step++ {
		points, labels := drawBatch()
		check(gorgonia.Let(x, points))
		check(gorgonia.Let(y, labels))
		check(vm.RunAll())
		check(solver.Step(gorgonia.NodesToValueGrads(learnables)))
		vm.Reset()
		if step%250 == 0 {
			fmt.Printf("step %4d: loss %.3f\n", step, loss.Data())
		}
	}
}

// parameter returns a matrix of random weights.
func parameter(g *gorgonia.ExprGraph, name string, rows, columns int) *gorgonia.Node {
	values := make([]float64, rows*columns)
	for i := range values {
		values[i] = random.NormFloat64() / math.Sqrt(float64(rows))
	}
	return gorgonia.NodeFromAny(g, tensor.New(tensor.WithShape(rows, columns), tensor.WithBacking(values)), gorgonia.WithName(name))
}

// drawBatch returns new points on the two spirals, and their labels, 1 or -1.
func drawBatch() (points, labels *tensor.Dense) {
	var xs, ys []float64
	for i := range batch {
		label := float64(i%2*2 - 1)
		radius := 0.2 + 2*random.Float64()
		xs = append(xs, label*radius*math.Cos(6*radius), label*radius*math.Sin(6*radius))
		ys = append(ys, label)
	}
	return tensor.New(tensor.WithShape(batch, 2), tensor.WithBacking(xs)), tensor.New(tensor.WithShape(batch, 1), tensor.WithBacking(ys))
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
