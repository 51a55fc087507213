package optim

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/internal/binding"
	"github.com/untuned-go/untuned/internal/vm"
	"github.com/untuned-go/untuned/optim/convex"
)

// Objective is a Gorgonia cost graph as a [convex.Objective], so that the
// methods of package convex can minimise it. Its variables are the elements of
// the learnables, one node after another, each in row-major order.
//
// Every evaluation writes its point into the nodes and runs the whole graph, so
// the cost must be deterministic: no dropout, and the same inputs throughout.
// Float32 graphs work, to a tolerance of about 1e-5.
type Objective struct {
	machine    gorgonia.VM
	cost       gorgonia.Value // the machine reads the cost into this
	learnables gorgonia.Nodes
	parameters []binding.Parameter
	size       int
	epsilon    float64

	x, grad []float64 // of the last run, which serves both Value and Gradient
	value   float64
	err     error
}

var _ convex.Objective = (*Objective)(nil)

// NewObjective returns the scalar cost as a function of the learnables. It adds
// their gradients to the graph, unless gorgonia.Grad already has, and makes a
// machine of its own, which Close releases. Every input must have a value by the
// first evaluation.
//
// The machine is that of package fastvm, but each evaluation gives the nodes new values,
// so one that the caller keeps stays as it is. It has gorgonia.BindDualValues, so any
// later machine on the graph needs that option too, or it would not refresh the gradients.
func NewObjective(cost *gorgonia.Node, learnables gorgonia.Nodes) (*Objective, error) {
	switch {
	case cost == nil || !cost.IsScalar():
		return nil, errors.New("optim: the cost must be a scalar node; reduce it with gorgonia.Mean or gorgonia.Sum")
	case len(learnables) == 0:
		return nil, errors.New("optim: the list of learnables is empty")
	}
	f := &Objective{learnables: slices.Clone(learnables), parameters: make([]binding.Parameter, len(learnables)), epsilon: 0x1p-52}
	for i, node := range learnables {
		p := &f.parameters[i]
		if err := p.BindWeights(node); err != nil {
			return nil, p.Blame(i, err)
		}
		if node.Graph() != cost.Graph() || slices.Contains(learnables[:i], node) {
			return nil, fmt.Errorf("optim: %s is listed twice, or is not in the cost's graph", binding.Label(i, p.Name))
		}
		f.size += p.Weights.Size
		if p.Weights.Float32s != nil {
			f.epsilon = 0x1p-23
		}
	}
	if err := differentiate(cost, learnables); err != nil {
		return nil, err
	}
	gorgonia.Read(cost, &f.cost)
	f.machine = vm.NewLikeTape(cost.Graph(), gorgonia.BindDualValues(learnables...))
	f.grad = make([]float64, f.size)
	return f, nil
}

// differentiate makes sure that the learnables' gradients are those of cost.
func differentiate(cost *gorgonia.Node, learnables gorgonia.Nodes) (err error) {
	done := func(n *gorgonia.Node) bool { return n.Deriv() != nil }
	if slices.ContainsFunc(learnables, done) {
		if slices.ContainsFunc(learnables, func(n *gorgonia.Node) bool { return !done(n) }) {
			return errors.New("optim: gorgonia.Grad was called for only some of the learnables; pass it all of them, or leave it to NewObjective")
		}
		g := cost.Graph()
		partOfAnother := func(n *gorgonia.Node) bool { return done(n) && g.HasEdgeFromTo(n.ID(), cost.ID()) }
		if !done(cost) || slices.ContainsFunc(g.AllNodes(), partOfAnother) {
			return errors.New("optim: gorgonia.Grad was called for another cost, and a node has only one gradient; build a new graph for this cost")
		}
		return nil
	}
	defer func() {
		if r := recover(); r != nil { // Some of Gorgonia's operations panic for want of a derivative.
			err = fmt.Errorf("optim: differentiating the cost: %v", r)
		}
	}()
	if _, err := gorgonia.Grad(cost, learnables...); err != nil {
		return fmt.Errorf("optim: differentiating the cost: %w", err)
	}
	return nil
}

// Dim returns the number of elements in the learnables.
func (f *Objective) Dim() int { return f.size }

// Weights returns a copy of what the learnables hold, to use as a problem's Start.
func (f *Objective) Weights() []float64 {
	x := make([]float64, 0, f.size)
	for i, node := range f.learnables {
		// A node that has lost its value is the next evaluation's error.
		if p := &f.parameters[i]; p.BindWeights(node) == nil {
			x = p.Weights.AppendTo(x)
		}
	}
	return x
}

// SetWeights writes x into the learnables. Call it with the result's X: the last
// point that was evaluated need not be the answer.
func (f *Objective) SetWeights(x []float64) error {
	if len(x) != f.size {
		return fmt.Errorf("optim: %d numbers were given for %d weights", len(x), f.size)
	}
	f.x = f.x[:0]
	for i, node := range f.learnables {
		p := &f.parameters[i]
		if err := p.BindWeights(node); err != nil {
			return p.Blame(i, err)
		}
		for k := range p.Weights.Size {
			p.Weights.Set(k, x[k])
		}
		x = x[p.Weights.Size:]
	}
	return nil
}

// Value returns the cost at x, or NaN if the graph fails: see [Objective.Err].
func (f *Objective) Value(x []float64) float64 {
	if f.err == nil {
		f.err = f.run(x)
	}
	if f.err != nil {
		return math.NaN()
	}
	return f.value
}

// Gradient writes the gradient at x into grad and returns the cost.
func (f *Objective) Gradient(grad, x []float64) float64 {
	// A line search asks for the value, and then for the gradient at the same
	// point. The run is used once only, in case the inputs change afterwards.
	if f.err != nil || !slices.Equal(f.x, x) {
		f.value = f.Value(x)
	}
	f.x = f.x[:0]
	copy(grad, f.grad)
	return f.value
}

func (f *Objective) run(x []float64) error {
	if err := f.SetWeights(x); err != nil {
		return err
	}
	// Gradients accumulate, and those in the nodes may be left from other training.
	for i, node := range f.learnables {
		if p := &f.parameters[i]; p.BindGradient(node) == nil {
			p.SpendGradient()
		}
	}
	f.machine.Reset()
	if err := f.machine.RunAll(); err != nil {
		return fmt.Errorf("optim: running the cost graph: %w", err)
	}
	cost, err := binding.ArrayOf(f.cost)
	if err != nil {
		return fmt.Errorf("optim: the cost %w", err)
	}
	f.value = cost.At(0)
	grad := f.grad[:0]
	for i, node := range f.learnables {
		p := &f.parameters[i]
		if err := p.BindGradient(node); err != nil {
			return p.Blame(i, err)
		}
		grad = p.Gradient.AppendTo(grad)
		p.SpendGradient()
	}
	f.x = append(f.x, x...)
	return nil
}

// Err returns the first failure of the graph, which convex.Minimize returns too.
func (f *Objective) Err() error { return f.err }

// Epsilon returns the rounding unit of the coarsest learnable, for line searches.
func (f *Objective) Epsilon() float64 { return f.epsilon }

// Close releases the machine.
func (f *Objective) Close() error { return f.machine.Close() }
