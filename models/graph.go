package models

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/models/ops"
)

// network is a model's graph. Its methods add layers; after an error they do
// nothing, and err holds the first.
type network struct {
	graph *gorgonia.ExprGraph
	dtype tensor.Dtype
	// training is false for a graph that will never be differentiated.
	training bool
	err      error

	x       *gorgonia.Node // or sparse
	sparse  *ops.SparseBatch
	targets *gorgonia.Node
	outputs *gorgonia.Node
	// outputWidth is the number of outputs that an example needs.
	outputWidth int
	loss        *gorgonia.Node
	// lossCopy, if not nil, is the value of loss, safe from being overwritten.
	lossCopy gorgonia.Value

	encodings []Encoding

	prefix string // of the names of the member being added
	params []param
	norms  map[string]*ops.Statistics
}

// param is a learnable node, whose elements start uniform within center ± radius,
// or as start says.
type param struct {
	node           *gorgonia.Node
	center, radius float64
	start          func(i int) float64
}

// newNetwork builds the forward graph, and allocates no weights. It returns a
// network that is too large with the error, so that its size can be told.
func newNetwork(c Config, training bool) (*network, error) {
	n := &network{graph: gorgonia.NewGraph(), dtype: tensor.Float32, training: training, norms: map[string]*ops.Statistics{}}
	n.outputWidth, n.encodings = c.outputs(), c.Encodings
	if c.Float64 {
		n.dtype = tensor.Float64
	}
	if c.Sparse {
		n.sparse = &ops.SparseBatch{Rows: make([]ops.SparseRow, c.Batch)}
	} else {
		n.x = n.input("x", append([]int{c.Batch}, c.inputShape()...)...)
	}
	n.outputs = n.members(c)
	if n.targets == nil {
		n.targets = n.input("targets", c.Batch)
	}
	switch {
	case n.err != nil:
	case n.loss != nil && (c.Members > 1 || c.ClassWeights != nil):
		n.err = errors.New("a model with a loss of its own can have neither members nor class weights")
	case n.loss != nil:
	case c.ClassWeights != nil:
		n.loss = n.keep(ops.WeightedCrossEntropy(n.outputs, n.targets, c.ClassWeights))
	case c.Classes == 0:
		n.loss = n.keep(ops.SquaredError(n.outputs, n.targets))
	default:
		n.loss = n.keep(ops.CrossEntropy(n.outputs, n.targets))
	}
	if n.err == nil && n.bytes() > maxBytes {
		return n, fmt.Errorf("the model would take about %.0f GiB to train, and the limit is %d: use smaller layers or batches", n.bytes()/(1<<30), maxBytes>>30)
	}
	return n, n.err
}

// members adds the layers of each member, and returns the mean of their outputs.
func (n *network) members(c Config) *gorgonia.Node {
	graph := c.architecture().graph
	if c.Members < 2 {
		return graph(n, c)
	}
	outputs := make([]*gorgonia.Node, c.Members)
	for i := range outputs {
		n.prefix = fmt.Sprintf("member%d.", i+1)
		outputs[i] = graph(n, c)
	}
	n.prefix = ""
	return n.keep(ops.Mean(outputs...))
}

func (n *network) keep(node *gorgonia.Node, err error) *gorgonia.Node {
	if n.err == nil {
		n.err = err
	}
	return node
}

func (n *network) input(name string, shape ...int) *gorgonia.Node {
	return gorgonia.NewTensor(n.graph, n.dtype, len(shape), gorgonia.WithShape(shape...), gorgonia.WithName(n.prefix+name))
}

// constant adds a parameter whose elements all start at value.
func (n *network) constant(name string, value float64, size int) *gorgonia.Node {
	node := n.input(name, size)
	n.params = append(n.params, param{node: node, center: value})
	return node
}

// glorot adds a weight of shape (..., in, out), which starts as in Glorot and
// Bengio, "Understanding the difficulty of training deep feedforward neural
// networks" (2010).
func (n *network) glorot(name string, shape ...int) *gorgonia.Node {
	node, last := n.input(name, shape...), len(shape)-1
	fans := count(shape[:last-1]) * float64(shape[last-1]+shape[last])
	n.params = append(n.params, param{node: node, radius: math.Sqrt(6 / fans)})
	return node
}

// dense adds a layer on x, or on the sparse input if x is nil.
func (n *network) dense(name string, x *gorgonia.Node, in, out int, act ops.Activation) *gorgonia.Node {
	weight, bias := n.glorot(name+".weight", in, out), n.constant(name+".bias", 0, out)
	if x == nil {
		return n.keep(ops.SparseDense(n.sparse, weight, bias, act))
	}
	return n.keep(ops.Dense(x, weight, bias, act))
}

func (n *network) learnables() gorgonia.Nodes {
	nodes := make(gorgonia.Nodes, len(n.params))
	for i, p := range n.params {
		nodes[i] = p.node
	}
	return nodes
}

// bytes estimates the memory of training: every node has a value and a gradient,
// and a solver keeps up to six more copies of the parameters.
func (n *network) bytes() float64 {
	var elements float64
	for _, node := range n.graph.AllNodes() {
		elements += 2 * count(node.Shape())
	}
	for _, p := range n.params {
		elements += 6 * count(p.node.Shape())
	}
	return elements * float64(n.dtype.Size())
}

// hasCollision reports whether two nodes share a 32-bit hash, which Gorgonia's
// compiler would take for one node.
func (n *network) hasCollision() bool {
	hashes := map[uint32]bool{}
	for _, node := range n.graph.AllNodes() {
		hashes[node.Hashcode()] = true
	}
	return len(hashes) < len(n.graph.AllNodes())
}

// initialize draws the starting weights, the same ones in both precisions.
func initialize[T float](params []param, seed uint64) error {
	rng := rand.New(rand.NewPCG(seed, 0))
	for _, p := range params {
		values := make([]T, p.node.Shape().TotalSize())
		for i := range values {
			values[i] = T(p.center)
			if p.start != nil {
				values[i] = T(p.start(i))
			}
			if p.radius > 0 {
				values[i] = T(p.center + float64(p.radius*(2*rng.Float64()-1)))
			}
		}
		if err := gorgonia.Let(p.node, newTensor(values, p.node.Shape()...)); err != nil {
			return err
		}
	}
	return nil
}

func newTensor[T float](values []T, shape ...int) *tensor.Dense {
	return tensor.New(tensor.WithShape(shape...), tensor.WithBacking(values))
}
