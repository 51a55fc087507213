package fastvm_test

import (
	"testing"

	g "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/models/fastvm"
)

// architectures have what the random graphs lack: weights with several uses, formulas that
// Gorgonia rewrites, and operations without a kernel. Each returns its output.
var architectures = map[string]func(n *net) *g.Node{
	"a GRU on embeddings": func(n *net) *g.Node {
		table, h := n.param(11, 4), n.input(3, 5)
		weights := g.Nodes{n.param(9, 5), n.param(9, 5), n.param(9, 5)}
		for step := range 4 {
			x := must(g.ByIndices(table, n.holding(tensor.New(tensor.WithBacking([]int{step, 3, 3}))), 0))
			gate := func(i int, f unary, h *g.Node) *g.Node {
				return must(f(must(g.Mul(must(g.Concat(1, x, h)), weights[i]))))
			}
			update, reset := gate(0, g.Sigmoid, h), gate(1, g.Sigmoid, h)
			candidate := gate(2, g.Tanh, must(g.HadamardProd(reset, h)))
			kept := must(g.HadamardProd(must(g.Sub(n.constant(1), update)), h))
			h = must(g.Add(kept, must(g.HadamardProd(update, candidate))))
		}
		return must(g.Log(must(g.SoftMax(h))))
	},
	"an autoencoder with tied weights": func(n *net) *g.Node {
		x, w := must(g.Sigmoid(n.input(6, 8))), n.param(8, 3)
		code := must(g.Sigmoid(must(g.Mul(x, w))))
		return must(g.BinaryXent(must(g.Sigmoid(must(g.Mul(code, must(g.Transpose(w)))))), x))
	},
	"filters shared by three dilations": func(n *net) *g.Node {
		x, filters := n.param(2, 2, 8, 8), n.param(2, 2, 3, 3)
		convolve := func(x *g.Node, d int) *g.Node {
			return must(g.Conv2d(x, filters, []int{3, 3}, []int{d, d}, []int{1, 1}, []int{d, d}))
		}
		return convolve(must(g.Tanh(must(g.Add(convolve(x, 1), convolve(x, 2))))), 3)
	},
	"operations without a kernel": func(n *net) *g.Node {
		x := must(g.Upsample2D(must(g.Tanh(n.param(2, 4, 3, 3))), 2))
		x = must(g.GroupNorm(x, n.param(1, 4, 1, 1), n.param(1, 4, 1, 1), 2, 4, 1e-5))
		x = must(g.Im2Col(x, []int{2, 2}, []int{1, 1}, []int{2, 2}, []int{1, 1}))
		return must(g.Tensordot([]int{1}, []int{0}, must(g.Reshape(x, []int{32, 16})), n.param(16, 2)))
	},
}

func TestArchitecturesHaveTheGradientsOfFiniteDifferences(t *testing.T) {
	for name, build := range architectures {
		t.Run(name, func(t *testing.T) {
			n := newNet(g.Float64, 1)
			n.finish(build(n))
			checkDifferences(t, n, fastvm.New(n.graph))
		})
	}
}
