package main

import (
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/models"
)

// stockGraph builds the models from Gorgonia's own operations. Shapes are fixed
// here, so a failure is a bug and may panic.
type stockGraph struct {
	graph  *gorgonia.ExprGraph
	params gorgonia.Nodes
}

var must = gorgonia.Must

func (s *stockGraph) input(init gorgonia.InitWFn, shape ...int) *gorgonia.Node {
	return gorgonia.NewTensor(s.graph, tensor.Float32, len(shape), gorgonia.WithShape(shape...),
		gorgonia.WithName(fmt.Sprint("input", len(s.graph.AllNodes()))), gorgonia.WithInit(init))
}

func (s *stockGraph) param(init gorgonia.InitWFn, shape ...int) *gorgonia.Node {
	s.params = append(s.params, s.input(init, shape...))
	return s.params[len(s.params)-1]
}

func (s *stockGraph) dense(x *gorgonia.Node, out int) *gorgonia.Node {
	product := must(gorgonia.Mul(x, s.param(gorgonia.GlorotN(1), x.Shape()[1], out)))
	return must(gorgonia.BroadcastAdd(product, s.param(gorgonia.Zeroes(), 1, out), nil, []byte{0}))
}

func (s *stockGraph) mlp(c models.Config) *gorgonia.Node {
	x := s.input(gorgonia.Gaussian(0, 1), c.Batch, tensor.Shape(c.Input).TotalSize())
	for _, width := range c.Hidden {
		x = must(gorgonia.Rectify(s.dense(x, width)))
	}
	return s.dense(x, c.Classes)
}

func (s *stockGraph) convNorm(x *gorgonia.Node, size, width, stride int) *gorgonia.Node {
	filters := s.param(gorgonia.Gaussian(0, 0.05), width, x.Shape()[1], size, size)
	x = must(gorgonia.Conv2d(x, filters, tensor.Shape{size, size}, []int{size / 2, size / 2}, []int{stride, stride}, []int{1, 1}))
	x, _, _, _, err := gorgonia.BatchNorm(x, s.param(gorgonia.Ones(), 1, width, 1, 1), s.param(gorgonia.Zeroes(), 1, width, 1, 1), 0.1, 1e-5)
	return must(x, err)
}

func (s *stockGraph) resNet(c models.Config) *gorgonia.Node {
	x := s.input(gorgonia.Gaussian(0, 1), append([]int{c.Batch}, c.Input...)...)
	x = must(gorgonia.Rectify(s.convNorm(x, 3, c.Width, 1)))
	for block := range 8 {
		width, stride, shortcut := c.Width<<(block/2), 1, x
		if width != x.Shape()[1] {
			stride, shortcut = 2, s.convNorm(x, 1, width, 2)
		}
		x = s.convNorm(must(gorgonia.Rectify(s.convNorm(x, 3, width, stride))), 3, width, 1)
		x = must(gorgonia.Rectify(must(gorgonia.Add(x, shortcut))))
	}
	// GlobalAveragePool2D has no gradient.
	shape := x.Shape()
	return s.dense(must(gorgonia.Mean(must(gorgonia.Reshape(x, tensor.Shape{shape[0], shape[1], shape[2] * shape[3]})), 2)), c.Classes)
}

// stockStep trains on one fixed batch with Gorgonia's Adam.
func stockStep(c models.Config) (func() error, error) {
	s := &stockGraph{graph: gorgonia.NewGraph()}
	build := s.mlp
	if c.Kind == models.ResNet18 {
		build = s.resNet
	}
	logits, oneHot := build(c), s.input(gorgonia.Zeroes(), c.Batch, c.Classes)
	for i := range c.Batch {
		oneHot.Value().Data().([]float32)[i*c.Classes+i%c.Classes] = -1 / float32(c.Batch)
	}
	loss := must(gorgonia.Sum(must(gorgonia.HadamardProd(oneHot, must(gorgonia.LogSoftMax(logits))))))
	if _, err := gorgonia.Grad(loss, s.params...); err != nil {
		return nil, err
	}
	machine, solver, params := gorgonia.NewTapeMachine(s.graph), gorgonia.NewAdamSolver(), gorgonia.NodesToValueGrads(s.params)
	return func() error {
		defer machine.Reset()
		if err := machine.RunAll(); err != nil {
			return err
		}
		return solver.Step(params)
	}, nil
}
