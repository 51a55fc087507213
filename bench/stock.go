package main

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/models"
)

type node = *gorgonia.Node

// stockGraph builds graphs from Gorgonia's own operations. Shapes are fixed here,
// so a failure is a bug and may panic.
type stockGraph struct {
	graph  *gorgonia.ExprGraph
	dtype  tensor.Dtype
	params gorgonia.Nodes
}

var must = gorgonia.Must

func (s *stockGraph) name() gorgonia.NodeConsOpt {
	return gorgonia.WithName(fmt.Sprint("input", len(s.graph.AllNodes())))
}

func (s *stockGraph) input(init gorgonia.InitWFn, shape ...int) node {
	return gorgonia.NewTensor(s.graph, s.dtype, len(shape), gorgonia.WithShape(shape...), s.name(), gorgonia.WithInit(init))
}

func (s *stockGraph) noise(shape ...int) node { return s.input(gorgonia.Gaussian(0, 1), shape...) }

func (s *stockGraph) param(init gorgonia.InitWFn, shape ...int) node {
	s.params = append(s.params, s.input(init, shape...))
	return s.params[len(s.params)-1]
}

func (s *stockGraph) weight(fanIn int, shape ...int) node {
	return s.param(gorgonia.Gaussian(0, 1/math.Sqrt(3*float64(fanIn))), shape...)
}

// newDense returns a layer, which may be applied several times.
func (s *stockGraph) newDense(in, out int) func(node) node {
	weight, bias := s.weight(in, in, out), s.param(gorgonia.Zeroes(), 1, out)
	return func(x node) node {
		return must(gorgonia.BroadcastAdd(must(gorgonia.Mul(x, weight)), bias, nil, []byte{0}))
	}
}

func (s *stockGraph) dense(x node, out int) node { return s.newDense(x.Shape()[1], out)(x) }

func (s *stockGraph) mlp(x node, hidden []int, out int) node {
	for _, width := range hidden {
		x = must(gorgonia.Rectify(s.dense(x, width)))
	}
	return s.dense(x, out)
}

func (s *stockGraph) convolve(x node, size, width, stride int) node {
	in := x.Shape()[1]
	filters := s.weight(in*size*size, width, in, size, size)
	return must(gorgonia.Conv2d(x, filters, tensor.Shape{size, size}, []int{size / 2, size / 2}, []int{stride, stride}, []int{1, 1}))
}

func (s *stockGraph) batchNorm(x node) node {
	shape := []int{1, x.Shape()[1], 1, 1}[:x.Dims()]
	x, _, _, _, err := gorgonia.BatchNorm(x, s.param(gorgonia.Ones(), shape...), s.param(gorgonia.Zeroes(), shape...), 0.1, 1e-5)
	return must(x, err)
}

func (s *stockGraph) squaredError(outputs node) node {
	return must(gorgonia.Mean(must(gorgonia.Square(must(gorgonia.Sub(outputs, s.noise(outputs.Shape()...)))))))
}

// crossEntropy is for float32.
func (s *stockGraph) crossEntropy(logits node) node {
	rows, classes := logits.Shape()[0], logits.Shape()[1]
	oneHot := s.input(gorgonia.Zeroes(), rows, classes)
	for i := range rows {
		oneHot.Value().Data().([]float32)[i*classes+i%classes] = -1 / float32(rows)
	}
	return must(gorgonia.Sum(must(gorgonia.HadamardProd(oneHot, must(gorgonia.Log(must(gorgonia.SoftMax(logits))))))))
}

// model returns the loss of the MLP or the ResNet18 that package models would build.
func (s *stockGraph) model(c models.Config) node {
	if c.Kind == models.MLP {
		return s.crossEntropy(s.mlp(s.noise(c.Batch, tensor.Shape(c.Input).TotalSize()), c.Hidden, c.Classes))
	}
	convNorm := func(x node, size, width, stride int) node { return s.batchNorm(s.convolve(x, size, width, stride)) }
	x := must(gorgonia.Rectify(convNorm(s.noise(append([]int{c.Batch}, c.Input...)...), 3, c.Width, 1)))
	for block := range 8 {
		width, stride, shortcut := c.Width<<(block/2), 1, x
		if width != x.Shape()[1] {
			stride, shortcut = 2, convNorm(x, 1, width, 2)
		}
		x = convNorm(must(gorgonia.Rectify(convNorm(x, 3, width, stride))), 3, width, 1)
		x = must(gorgonia.Rectify(must(gorgonia.Add(x, shortcut))))
	}
	// GlobalAveragePool2D has no gradient.
	planes := must(gorgonia.Reshape(x, tensor.Shape{c.Batch, x.Shape()[1], -1}))
	return s.crossEntropy(s.dense(must(gorgonia.Mean(planes, 2)), c.Classes))
}

// stockGraphs return their losses. rival.py has each under the same name.
var stockGraphs = map[string]func(s *stockGraph) node{
	"dense":   (*stockGraph).denseGraph,
	"float64": func(s *stockGraph) node { s.dtype = tensor.Float64; return s.denseGraph() },
	"tiny":    func(s *stockGraph) node { return s.squaredError(s.mlp(s.noise(16, 8), []int{32, 32}, 2)) },
	"rnn": func(s *stockGraph) node {
		h, u, w := s.input(gorgonia.Zeroes(), 16, 64), s.weight(64, 32, 64), s.weight(64, 64, 64)
		for range 20 {
			h = must(gorgonia.Tanh(must(gorgonia.Add(must(gorgonia.Mul(s.noise(16, 32), u)), must(gorgonia.Mul(h, w))))))
		}
		return s.squaredError(s.dense(h, 8))
	},
	"convnet": func(s *stockGraph) node {
		x := s.noise(50, 1, 28, 28)
		for _, width := range []int{32, 64, 128} {
			x = must(gorgonia.Rectify(s.convolve(x, 3, width, 1)))
			x = must(gorgonia.MaxPool2D(x, tensor.Shape{2, 2}, []int{0, 0}, []int{2, 2}))
		}
		return s.squaredError(s.mlp(must(gorgonia.Reshape(x, tensor.Shape{50, -1})), []int{625}, 10))
	},
	"regularized": func(s *stockGraph) node {
		x := s.noise(128, 100)
		for range 3 {
			x = must(gorgonia.Dropout(must(gorgonia.Rectify(s.batchNorm(s.dense(x, 256)))), 0.2))
		}
		return s.crossEntropy(s.dense(x, 10))
	},
	"lstm":      (*stockGraph).lstm,
	"attention": (*stockGraph).attention,
}

func (s *stockGraph) denseGraph() node {
	return s.squaredError(s.mlp(s.noise(256, 784), []int{256, 256}, 10))
}

func (s *stockGraph) lstm() node {
	const batch, steps, words, embedding, width = 32, 25, 5000, 50, 100
	table, layer := s.weight(1, words, embedding), s.newDense(embedding+width, 4*width)
	h, c := s.input(gorgonia.Zeroes(), batch, width), s.input(gorgonia.Zeroes(), batch, width)
	for range steps {
		ids := gorgonia.NodeFromAny(s.graph, tensor.New(tensor.WithBacking(rand.Perm(words)[:batch])), s.name())
		gates := layer(must(gorgonia.Concat(1, must(gorgonia.ByIndices(table, ids, 0)), h)))
		gate := func(i int, activate func(node) (node, error)) node {
			return must(activate(must(gorgonia.Slice(gates, nil, gorgonia.S(i*width, (i+1)*width)))))
		}
		kept := must(gorgonia.HadamardProd(gate(0, gorgonia.Sigmoid), c))
		c = must(gorgonia.Add(kept, must(gorgonia.HadamardProd(gate(1, gorgonia.Sigmoid), gate(2, gorgonia.Tanh)))))
		h = must(gorgonia.HadamardProd(gate(3, gorgonia.Sigmoid), must(gorgonia.Tanh(c))))
	}
	return s.crossEntropy(s.dense(h, 10))
}

// attention is a block of a transformer, without normalisation.
func (s *stockGraph) attention() node {
	const batch, length, heads, width = 16, 50, 4, 96
	x := s.noise(batch*length, width)
	project := func(axes ...int) node {
		return must(gorgonia.Transpose(must(gorgonia.Reshape(s.dense(x, width), tensor.Shape{batch, length, heads, -1})), axes...))
	}
	scores := must(gorgonia.BatchedMatMul(project(0, 2, 1, 3), project(0, 2, 3, 1)))
	weights := must(gorgonia.SoftMax(must(gorgonia.Mul(scores, gorgonia.NewConstant(float32(1/math.Sqrt(width/heads)))))))
	mixed := must(gorgonia.Transpose(must(gorgonia.BatchedMatMul(weights, project(0, 2, 1, 3))), 0, 2, 1, 3))
	x = must(gorgonia.Add(x, s.dense(must(gorgonia.Reshape(mixed, x.Shape())), width)))
	return s.squaredError(must(gorgonia.Add(x, s.mlp(x, []int{4 * width}, width))))
}
