// Package models has ready-made Gorgonia graphs: an MLP, ResNet18, logistic
// regression and least squares. They are built of the layers in package ops and
// train with any gorgonia.Solver.
//
// A classifier's loss is the mean cross-entropy, and a regression's half the
// mean squared error. Weights start Glorot-uniform and biases at zero.
package models

import (
	"errors"
	"fmt"
	"iter"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/data"
)

// Model is a graph with its weights and the machines that run it. It serves one
// goroutine at a time, and itself uses up to GOMAXPROCS threads; their number
// does not change its results.
type Model struct {
	config            Config
	net               *network
	inputs            feeder
	forward, backward gorgonia.VM
}

// New builds a model and draws its weights. It refuses, before allocating it,
// a model that would take more than 16 GiB to train.
func New(c Config) (*Model, error) {
	c = c.withDefaults()
	if err := c.check(); err != nil {
		return nil, err
	}
	for range 5 { // the layers get new hashes each time
		m, err := compile(c)
		if err != nil {
			return nil, err
		}
		if m.net.hasCollision() {
			continue
		}
		bindAs := bind[float32]
		if c.Float64 {
			bindAs = bind[float64]
		}
		if m.inputs, err = bindAs(m.net, c.Seed); err != nil {
			return nil, err
		}
		return m, nil
	}
	return nil, errors.New("two of the model's inputs have the same hash, and Gorgonia would merge them: change a size by one")
}

func compile(c Config) (*Model, error) {
	net, err := newNetwork(c)
	if err != nil {
		return nil, err
	}
	if net.bytes() > maxBytes {
		return nil, fmt.Errorf("the model would take about %.0f GiB to train, and the limit is %d: use smaller layers or batches", net.bytes()/(1<<30), maxBytes>>30)
	}
	// Compiled before Grad extends the graph, this machine stops at the loss.
	m := &Model{config: c, net: net, forward: gorgonia.NewTapeMachine(net.graph)}
	if _, err := gorgonia.Grad(net.loss, m.Learnables()...); err != nil {
		return nil, err
	}
	m.backward = gorgonia.NewTapeMachine(net.graph)
	return m, nil
}

// Config returns the model's configuration, with the defaults filled in.
func (m *Model) Config() Config { return m.config.withDefaults() }

// Learnables returns the parameters, from the input's side to the output's. Each
// has a unique name, such as "layer1.weight", and holds a row-major
// *tensor.Dense that may be written to. Dense weights are (in, out) and filters
// (height, width, in, out).
func (m *Model) Learnables() gorgonia.Nodes {
	nodes := make(gorgonia.Nodes, len(m.net.params))
	for i, p := range m.net.params {
		nodes[i] = p.node
	}
	return nodes
}

// State returns by name what predictions depend on besides the parameters: the
// means and variances of batch normalisation, in float64. Writing to the tensors
// changes the model.
func (m *Model) State() map[string]*tensor.Dense {
	state := map[string]*tensor.Dense{}
	for name, stats := range m.net.norms {
		state[name+".mean"] = newTensor(stats.Mean, len(stats.Mean))
		state[name+".variance"] = newTensor(stats.Variance, len(stats.Variance))
	}
	return state
}

// Backward returns the mean loss of b, and replaces the gradients of the
// Learnables with its gradient. An empty batch has zero loss and gradients.
func (m *Model) Backward(b data.Batch) (meanLoss float64, err error) {
	if b.Len() == 0 {
		return 0, m.zeroGradients()
	}
	if err := m.run(m.backward, b, pass{targets: true}); err != nil {
		return 0, err
	}
	return m.loss(), nil
}

// zeroGradients runs the graph on a blank example, so that there are gradients to clear.
func (m *Model) zeroGradients() error {
	blank := &data.Set{X: &data.Dense{Cols: m.config.features(), Values: make([]float64, m.config.features())}}
	if err := m.run(m.backward, data.Batch{Set: blank, Rows: []int{0}}, pass{frozen: true}); err != nil {
		return err
	}
	for _, p := range m.net.params {
		grad, err := p.node.Grad()
		if err != nil {
			return err
		}
		gorgonia.ZeroValue(grad)
	}
	return nil
}

// Calibrate replaces the statistics of batch normalisation with their averages
// over batches, at the current weights. Training only keeps a running estimate,
// which lags and does not fit a solver's averaged answer. Gradients never depend
// on the statistics, so Calibrate does not disturb training. A thousand training
// examples are enough; a model without batch normalisation reads none.
func (m *Model) Calibrate(batches iter.Seq[data.Batch]) error {
	if len(m.net.norms) == 0 {
		return nil
	}
	seen := 0
	for b := range batches {
		if b.Len() == 0 {
			continue
		}
		seen += b.Len()
		if err := m.run(m.forward, b, pass{momentum: float64(b.Len()) / float64(seen)}); err != nil {
			return err
		}
	}
	if seen == 0 {
		return errors.New("batch normalisation needs at least one example to calibrate on")
	}
	return nil
}

// pass says how to run a batch. frozen and momentum are those of ops.Statistics.
type pass struct {
	targets, frozen bool
	momentum        float64
}

func (m *Model) run(machine gorgonia.VM, b data.Batch, p pass) error {
	if err := m.config.checkBatch(b, p.targets); err != nil {
		return err
	}
	for _, stats := range m.net.norms {
		stats.Frozen, stats.Momentum = p.frozen, p.momentum
	}
	m.inputs.feed(b, p.targets)
	defer machine.Reset()
	return machine.RunAll()
}

func (m *Model) loss() float64 {
	if loss, ok := m.net.loss.Value().Data().(float32); ok {
		return float64(loss)
	}
	return m.net.loss.Value().Data().(float64)
}
