package fastvm_test

import (
	"fmt"
	"math/rand/v2"
	"slices"

	g "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

var must = g.Must

// A net is a graph under construction. The same seed gives the same one in both
// precisions.
type net struct {
	graph  *g.ExprGraph
	dtype  tensor.Dtype
	random *rand.Rand
	params g.Nodes
	built  g.Nodes
	cost   *g.Node
	// hasBug says that the graph has an operation that Gorgonia gets wrong.
	hasBug bool
}

func newNet(dtype tensor.Dtype, seed uint64) *net {
	return &net{graph: g.NewGraph(), dtype: dtype, random: rand.New(rand.NewPCG(seed, 1))}
}

// valueOf returns a scalar or a tensor that holds the numbers.
func (n *net) valueOf(numbers []float64, shape ...int) g.Value {
	narrow := make([]float32, len(numbers))
	for i, x := range numbers {
		narrow[i] = float32(x)
	}
	switch {
	case len(shape) == 0 && n.dtype == tensor.Float32:
		return g.NewF32(narrow[0])
	case len(shape) == 0:
		return g.NewF64(numbers[0])
	case n.dtype == tensor.Float32:
		return tensor.New(tensor.WithShape(shape...), tensor.WithBacking(narrow))
	}
	return tensor.New(tensor.WithShape(shape...), tensor.WithBacking(slices.Clone(numbers)))
}

func (n *net) noise(shape ...int) g.Value {
	numbers := make([]float64, size(shape))
	for i := range numbers {
		numbers[i] = float64(float32(0.7 * n.random.NormFloat64()))
	}
	return n.valueOf(numbers, shape...)
}

func (n *net) holding(v g.Value) *g.Node {
	return g.NodeFromAny(n.graph, v, g.WithName(fmt.Sprint("input", len(n.graph.AllNodes()))))
}

func (n *net) input(shape ...int) *g.Node { return n.holding(n.noise(shape...)) }

func (n *net) param(shape ...int) *g.Node {
	n.params = append(n.params, n.input(shape...))
	return n.params[len(n.params)-1]
}

func (n *net) constant(x float64) *g.Node { return g.NewConstant(n.valueOf([]float64{x}).Data()) }

// finish takes a random mixture of the outputs as the cost, and differentiates it.
func (n *net) finish(outputs ...*g.Node) {
	var terms g.Nodes
	for _, y := range outputs {
		terms = append(terms, must(g.Sum(must(g.HadamardProd(y, n.input(y.Shape()...))))))
	}
	n.cost = must(g.ReduceAdd(terms))
	if _, err := g.Grad(n.cost, n.params...); err != nil {
		panic(err)
	}
}

func size(shape []int) int {
	if len(shape) == 0 {
		return 1
	}
	return tensor.Shape(shape).TotalSize()
}

func oneOf[T any](n *net, choices ...T) T { return choices[n.random.IntN(len(choices))] }

func (n *net) length() int { return oneOf(n, 2, 2, 3, 3, 4, 5, 7, 17) }

func (n *net) shape(dims int) (shape []int) {
	for range dims {
		shape = append(shape, n.length())
	}
	if dims > 1 && n.random.IntN(6) == 0 {
		shape[n.random.IntN(dims)] = 1
	}
	return shape
}

// reuse returns an earlier node that fits, or else a new parameter of the given shape.
func (n *net) reuse(fits func(*g.Node) bool, shape ...int) *g.Node {
	candidates := slices.DeleteFunc(slices.Concat(n.built, n.built, n.params), func(x *g.Node) bool { return !fits(x) || size(x.Shape()) > 3000 })
	if len(candidates) == 0 || n.random.IntN(8) == 0 {
		return n.param(shape...)
	}
	return oneOf(n, candidates...)
}

func (n *net) withDims(lo, hi int) *g.Node {
	fits := func(x *g.Node) bool { return x.Dims() >= lo && x.Dims() <= hi && (lo == 0 || size(x.Shape()) > 1) }
	return n.reuse(fits, n.shape(lo+n.random.IntN(hi-lo+1))...)
}

func (n *net) withShape(shape ...int) *g.Node {
	return n.reuse(func(x *g.Node) bool { return slices.Equal(x.Shape(), shape) }, shape...)
}

func (n *net) image() *g.Node {
	fits := func(x *g.Node) bool { return x.Dims() == 4 && x.Shape()[2] >= 3 && x.Shape()[3] >= 3 }
	return n.reuse(fits, oneOf(n, 1, 2, 3), oneOf(n, 1, 2, 3), oneOf(n, 5, 6, 8), oneOf(n, 5, 7))
}

// bounded keeps values where finite differences and float32 are accurate.
func bounded(x *g.Node) *g.Node { return must(g.Sin(x)) }

func (n *net) positive(x *g.Node) *g.Node { return must(g.Add(bounded(x), n.constant(1.5))) }

// untied keeps ties and zeros, which have no derivative, from kinks.
func (n *net) untied(x *g.Node) *g.Node { return must(g.Add(x, n.input(x.Shape()...))) }

func (n *net) someAxes(dims int) []int {
	axes := n.random.Perm(dims)[:1+n.random.IntN(dims)]
	slices.Sort(axes)
	return axes
}

type (
	unary  = func(*g.Node) (*g.Node, error)
	binary = func(_, _ *g.Node) (*g.Node, error)
)

// operations has a row for each family of operations that the machine covers.
var operations = []func(n *net) (*g.Node, error){
	func(n *net) (*g.Node, error) {
		return oneOf[unary](n, g.Sin, g.Cos, g.Neg, g.Tanh, g.Sigmoid, g.Softplus, g.Mish)(n.withDims(0, 4))
	},
	func(n *net) (*g.Node, error) {
		return oneOf[unary](n, g.Exp, g.Expm1, g.Square, g.Cube, g.Log, g.Log1p, g.Sqrt, g.Inverse)(n.positive(n.withDims(0, 4)))
	},
	func(n *net) (*g.Node, error) {
		n.hasBug = true
		return oneOf[unary](n, g.Log2, g.InverseSqrt)(n.positive(n.withDims(0, 4)))
	},
	func(n *net) (*g.Node, error) {
		leaky := func(x *g.Node) (*g.Node, error) { return g.LeakyRelu(x, 0.1) }
		return oneOf[unary](n, g.Rectify, g.Abs, leaky)(n.untied(n.withDims(1, 4)))
	},
	func(n *net) (*g.Node, error) {
		x := n.withDims(1, 4)
		return g.HadamardProd(x, must(oneOf[unary](n, g.Sign, g.Ceil, g.Floor)(n.input(x.Shape()...))))
	},
	func(n *net) (*g.Node, error) {
		x := n.withDims(0, 4)
		operands := g.Nodes{x, n.withShape(oneOf(n, x.Shape(), x.Shape(), nil)...)}
		first := n.random.IntN(2)
		return oneOf[binary](n, g.Add, g.Add, g.Sub, g.HadamardProd)(operands[first], operands[1-first])
	},
	func(n *net) (*g.Node, error) {
		x := n.withDims(0, 4)
		return oneOf[binary](n, g.HadamardDiv, g.Pow)(n.positive(x), n.positive(n.withShape(oneOf(n, x.Shape(), nil)...)))
	},
	func(n *net) (*g.Node, error) {
		x := n.withDims(1, 4)
		compare := oneOf(n, g.Lt, g.Gt, g.Lte, g.Gte, g.Eq, g.Ne)
		return g.HadamardProd(must(compare(x, n.input(x.Shape()...), true)), x)
	},
	func(n *net) (*g.Node, error) {
		x := n.withDims(1, 4)
		return oneOf[binary](n, g.MinBetween, g.MaxBetween)(n.untied(x), n.withShape(x.Shape()...))
	},
	func(n *net) (*g.Node, error) {
		x := n.withDims(2, 4)
		shape, pattern := x.Shape(), []byte{}
		for _, axis := range n.someAxes(x.Dims()) {
			shape[axis], pattern = 1, append(pattern, byte(axis))
		}
		n.hasBug = n.hasBug || x.Dims() == 4
		broadcast := oneOf(n, g.BroadcastAdd, g.BroadcastSub, g.BroadcastHadamardProd)
		if n.random.IntN(2) == 0 {
			return broadcast(n.withShape(shape...), x, pattern, nil)
		}
		return broadcast(x, n.withShape(shape...), nil, pattern)
	},
	func(n *net) (*g.Node, error) {
		x := n.withDims(1, 4)
		n.hasBug = n.hasBug || x.Dims() == 4
		return oneOf(n, g.Sum, g.Mean, g.Max)(n.untied(x), n.someAxes(x.Dims())...)
	},
	func(n *net) (*g.Node, error) {
		x := n.withDims(1, 2)
		depth := x.Shape()[x.Dims()-1]
		return g.Mul(x, n.withShape(oneOf(n, []int{depth, n.length()}, []int{depth, depth}, []int{depth, 1}, []int{depth})...))
	},
	func(n *net) (*g.Node, error) {
		n.hasBug = true
		x := n.withDims(1, 1)
		other := func() *g.Node { return n.withShape(x.Shape()...) }
		product := must(g.OuterProd(x, other()))
		switch n.random.IntN(3) { // the terms of a sum share their gradient
		case 0:
			return g.Add(product, must(g.OuterProd(x, other())))
		case 1:
			return g.Add(product, must(g.OuterProd(other(), x)))
		}
		return product, nil
	},
	func(n *net) (*g.Node, error) {
		x, transposeLeft, transposeRight := n.withDims(3, 4), oneOf(n, false, true), oneOf(n, false, true)
		shape, last := x.Shape(), x.Dims()-1
		depth := shape[last]
		if transposeLeft {
			depth = shape[last-1]
		}
		shape[last-1], shape[last] = depth, n.length()
		if transposeRight {
			shape[last-1], shape[last] = shape[last], depth
		}
		return g.BatchedMatMul(x, n.withShape(shape...), transposeLeft, transposeRight)
	},
	func(n *net) (*g.Node, error) {
		x := n.withDims(1, 4)
		first, all := x.Shape()[0], size(x.Shape())
		return g.Reshape(x, oneOf(n, []int{all}, []int{first, all / first}, []int{all / first, 1, first}))
	},
	func(n *net) (*g.Node, error) {
		x := n.withDims(2, 4)
		return g.Transpose(x, n.random.Perm(x.Dims())...)
	},
	func(n *net) (*g.Node, error) {
		x := n.withDims(1, 4)
		axis := n.random.IntN(x.Dims())
		length := x.Shape()[axis]
		start := n.random.IntN(length)
		choices := []tensor.Slice{g.S(start), g.S(start, start+1+n.random.IntN(length-start))}
		if length >= 4 {
			choices = append(choices, g.S(length%2, length, 2))
		}
		return g.Slice(x, append(make([]tensor.Slice, axis), oneOf(n, choices...))...)
	},
	func(n *net) (*g.Node, error) {
		x := n.withDims(1, 4)
		axis, shape := n.random.IntN(x.Dims()), x.Shape()
		shape[axis] = n.length()
		return g.Concat(axis, x, n.withShape(shape...), n.withShape(x.Shape()...))
	},
	func(n *net) (*g.Node, error) {
		n.hasBug = true // with repeated indices, and along inner axes
		x := n.withDims(1, 3)
		axis, indices := n.random.IntN(x.Dims()), make([]int, 2*n.length())
		for i := range indices {
			indices[i] = n.random.IntN(x.Shape()[axis])
		}
		rows := n.holding(tensor.New(tensor.WithShape(2, len(indices)/2), tensor.WithBacking(indices)))
		return g.ByIndices(x, must(g.Slice(rows, g.S(1))), axis)
	},
	func(n *net) (*g.Node, error) {
		x := bounded(n.untied(n.withDims(1, 4)))
		n.hasBug = n.hasBug || x.Shape().IsColVec() // its gradient takes the other axis
		return oneOf(n, g.SoftMax, g.LogSoftMax)(x, oneOf(n, -1, n.random.IntN(x.Dims())))
	},
	func(n *net) (*g.Node, error) {
		n.hasBug = true
		return g.Dropout(n.withDims(1, 4), oneOf(n, 0, 0.2, 0.7))
	},
	func(n *net) (*g.Node, error) {
		x := n.reuse(func(x *g.Node) bool { return x.Dims()%2 == 0 && x.Dims() > 0 && x.Shape()[0] > 3 }, 5, 3)
		shape := slices.Repeat([]int{1}, x.Dims())
		shape[1] = x.Shape()[1]
		y, _, _, _, err := g.BatchNorm(n.untied(x), n.withShape(shape...), n.withShape(shape...), 0.1, 1e-3)
		return y, err
	},
	func(n *net) (*g.Node, error) {
		x, window := n.image(), tensor.Shape{oneOf(n, 1, 2, 3), oneOf(n, 1, 3)}
		pad, stride, dilation := []int{oneOf(n, 0, 1, 2), 1}, []int{oneOf(n, 1, 2), oneOf(n, 1, 3)}, []int{1, oneOf(n, 1, 2)}
		out := oneOf(n, 1, 2, 3)
		convolve := func(x *g.Node) *g.Node {
			return must(g.Conv2d(x, n.withShape(out, x.Shape()[1], window[0], window[1]), window, pad, stride, dilation))
		}
		if n.random.IntN(2) == 0 {
			return g.Add(convolve(x), convolve(n.withShape(x.Shape()...)))
		}
		return convolve(x), nil
	},
	func(n *net) (*g.Node, error) {
		pool := g.MaxPool2D
		if n.random.IntN(3) == 0 {
			pool, n.hasBug = g.AveragePool2D, true
		}
		pad := oneOf(n, []int{0, 0}, []int{0, 0}, []int{1, 1}, []int{0, 1, 1, 0})
		return pool(n.untied(n.image()), tensor.Shape{oneOf(n, 2, 2, 3), 2}, pad, []int{oneOf(n, 1, 2), 2})
	},
}

// randomNet returns an error if Gorgonia cannot build or differentiate the graph.
func randomNet(dtype tensor.Dtype, seed uint64) (n *net, err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("%v", r)
		}
	}()
	n = newNet(dtype, seed)
	for range 1 + n.random.IntN(7) {
		n.built = append(n.built, must(oneOf(n, operations...)(n)))
	}
	n.finish(n.built...)
	return n, nil
}
