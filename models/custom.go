package models

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/strided"
	"github.com/untuned-go/untuned/models/fastvm"
)

// Custom is the kind of a model that a [Graph] builds.
const Custom Kind = "custom"

var custom = Architecture{Kind: Custom, Summary: "the caller's own graph", graph: (*network).callerGraph}

// A Graph builds a model of the caller's own, from any of Gorgonia's operations
// and those of package ops. It runs on the machine of package fastvm, and Config.Seed
// decides the choices of gorgonia.Dropout.
//
// The outputs have a row for each example, with a logit for each class or the one
// value. The loss is a scalar, the mean over the examples. If it is nil, the model
// has the loss of the ready-made ones.
//
// Gorgonia's shapes are fixed, so the function is called once for each size of
// batch, and all its graphs share their weights. It must ask for the same
// parameters each time, and keep no other state. A panic, as from gorgonia.Must,
// becomes an error.
type Graph func(b *Builder) (outputs, loss *gorgonia.Node, err error)

// A Builder gives a [Graph] its inputs and its parameters.
type Builder struct {
	// X is a batch: its first axis counts the examples, and the rest are Config.Input.
	X *gorgonia.Node
	// Y has each example's class, from 0, or its value. It has the type of X.
	Y *gorgonia.Node
	// Outputs is the number of classes, or 1 for a value.
	Outputs int
	// Training is false in a graph that only evaluates, which should leave dropout out.
	Training bool

	net *network
}

// Weight adds a parameter of shape (..., in, out), which starts Glorot-uniform, as
// Config.Seed decides. Gorgonia's own initialisers draw from the clock.
func (b *Builder) Weight(name string, shape ...int) *gorgonia.Node {
	b.checkNew(name, shape)
	if len(shape) < 2 {
		b.net.keep(nil, fmt.Errorf("the weight %s has shape %v, but needs at least two axes", name, shape))
		return b.net.input(name, shape...)
	}
	return b.net.glorot(name, shape...)
}

// Bias adds a parameter that starts at zero.
func (b *Builder) Bias(name string, shape ...int) *gorgonia.Node {
	return b.Parameter(name, nil, shape...)
}

// Parameter adds a parameter whose element i, in row-major order, starts at start(i).
func (b *Builder) Parameter(name string, start func(i int) float64, shape ...int) *gorgonia.Node {
	b.checkNew(name, shape)
	node := b.net.input(name, shape...)
	b.net.params = append(b.net.params, param{node: node, start: start})
	return node
}

// checkNew guards against Gorgonia's taking inputs of one name for one node.
func (b *Builder) checkNew(name string, shape []int) {
	if name == "" || len(b.net.graph.ByName(b.net.prefix+name)) > 0 {
		b.net.keep(nil, fmt.Errorf("the name %q is empty or taken: give each parameter its own", name))
	}
	if len(shape) == 0 || slices.Min(shape) < 1 {
		b.net.keep(nil, fmt.Errorf("%s has shape %v: for a single number use the shape (1)", name, shape))
	}
}

func (n *network) callerGraph(c Config) (outputs *gorgonia.Node) {
	defer func() {
		r := recover()
		if r != nil {
			n.keep(nil, fmt.Errorf("the graph cannot be built for %d examples: %v", c.Batch, r))
		}
	}()
	if n.targets == nil { // members share them
		n.targets = n.input("targets", c.Batch)
	}
	outputs, loss, err := c.Graph(&Builder{X: n.x, Y: n.targets, Outputs: n.outputWidth, Training: n.training, net: n})
	switch {
	case err != nil:
	case len(n.params) == 0:
		err = errors.New("the graph has no parameters: make them with the Builder")
	case outputs == nil:
		err = errors.New("the graph has no outputs")
	case !slices.Equal(outputs.Shape(), []int{c.Batch, n.outputWidth}):
		err = fmt.Errorf("the graph's outputs have shape %v, want (%d, %d): take the number of examples from X", outputs.Shape(), c.Batch, n.outputWidth)
	case loss != nil && !loss.IsScalar():
		err = fmt.Errorf("the graph's loss has shape %v, want a scalar", loss.Shape())
	case slices.ContainsFunc(n.graph.AllNodes(), isStockBatchNorm):
		err = errors.New("the statistics of gorgonia.BatchNorm belong to one graph, and can be neither shared nor saved: use train.Loop for such a model")
	}
	n.loss = loss
	return n.keep(outputs, err)
}

func isStockBatchNorm(node *gorgonia.Node) bool {
	_, is := node.Op().(*gorgonia.BatchNormOp)
	return is
}

func newCustom(c Config) (*Model, error) {
	first := variant{c.Batch, gradients}
	p, err := compile(c, func() (*program, error) { return newVariant(c, first) })
	if err != nil {
		return nil, err
	}
	m := &Model{config: c, net: p.net, variants: map[variant]*program{first: p}}
	// The first graph's gradients must exist, for the others to be copied to.
	if err := m.zeroGradients(); err != nil {
		return nil, fmt.Errorf("the graph cannot be run: %w", err)
	}
	return m, nil
}

// A variant is one of the graphs of a custom model.
type variant struct {
	rows int
	goal goal
}

// newVariant compiles the caller's graph for one size of batch and one goal.
func newVariant(c Config, v variant) (*program, error) {
	c.Batch = v.rows
	net, err := newNetwork(c, v.goal == gradients)
	if err != nil {
		return nil, err
	}
	p := &program{net: net}
	switch v.goal {
	case gradients:
		// With another version of Gorgonia, the backward pass may overwrite the loss.
		gorgonia.Read(net.loss, &net.lossCopy)
		if _, err := gorgonia.Grad(net.loss, net.learnables()...); err != nil {
			return nil, fmt.Errorf("the graph has no gradient: %w", err)
		}
		p.machine = fastvm.New(net.graph, gorgonia.BindDualValues(net.learnables()...))
	case lossOnly:
		p.machine = fastvm.New(net.graph)
	case outputsOnly:
		p.machine = fastvm.New(net.graph.SubgraphRoots(net.outputs))
	}
	return p, nil
}

// runCustom runs b through the graph that fits it, at the model's weights.
func (m *Model) runCustom(b data.Batch, p pass) (*network, error) {
	program, err := m.variant(variant{b.Len(), p.goal})
	if err != nil {
		return nil, err
	}
	net := program.net
	for i, own := range net.params {
		if net != m.net {
			if err := gorgonia.Let(own.node, m.net.params[i].node.Value()); err != nil {
				return nil, err
			}
		}
		if p.goal == gradients {
			zeroGradient(own.node) // the machine adds to them
		}
	}
	program.machine.(*fastvm.Machine).Seed(m.dropoutSeed(b))
	if err := program.run(b, p.targets); err != nil {
		return nil, err
	}
	if p.goal != gradients || net == m.net {
		return net, nil
	}
	return net, copyGradients(m.net, net)
}

// dropoutSeed differs from step to step, since the batch or the weights do. It needs
// no state, so a resumed run drops what an unbroken one would.
func (m *Model) dropoutSeed(b data.Batch) uint64 {
	const (
		samples    = 16                 // of each parameter
		multiplier = 0x9e3779b97f4a7c15 // 2⁶⁴ over the golden ratio
	)
	seed := m.config.Seed
	mix := func(x uint64) { seed = bits.RotateLeft64(seed^x, 31) * multiplier }
	for _, row := range b.Rows {
		mix(uint64(row))
	}
	for _, p := range m.net.params {
		weights, _ := strided.Of(p.node.Value()) // the run reports a faulty value
		for i := 0; i < weights.Size; i += weights.Size/samples + 1 {
			if weights.Float32s != nil {
				mix(uint64(math.Float32bits(weights.Float32s[i])))
			} else {
				mix(math.Float64bits(weights.Float64s[i]))
			}
		}
	}
	return seed
}

func (m *Model) variant(v variant) (*program, error) {
	if p, built := m.variants[v]; built {
		return p, nil
	}
	p, err := compile(m.config, func() (*program, error) { return newVariant(m.config, v) })
	if err != nil {
		return nil, err
	}
	alike := func(a, b param) bool {
		return a.node.Name() == b.node.Name() && slices.Equal(a.node.Shape(), b.node.Shape())
	}
	if !slices.EqualFunc(p.net.params, m.net.params, alike) {
		return nil, fmt.Errorf("the graph has other parameters for %d examples, or out of training, than it had at first", v.rows)
	}
	m.variants[v] = p
	return p, nil
}

func copyGradients(to, from *network) error {
	for i, p := range from.params {
		source, errSource := p.node.Grad()
		target, errTarget := to.params[i].node.Grad()
		if err := cmp.Or(errSource, errTarget); err != nil {
			return err
		}
		if _, err := gorgonia.Copy(target, source); err != nil {
			return err
		}
	}
	return nil
}
