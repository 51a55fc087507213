// Package binding ties the solvers of package optim to Gorgonia. It alone knows
// where a node keeps its weights and gradient, and which gradients may be zeroed.
// Its errors are worded as optim's.
package binding

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/internal/strided"
)

// A Parameter is one entry of the list given to Step.
type Parameter struct {
	node              *gorgonia.Node // nil for any other ValueGrad
	Name              string
	Weights, Gradient Array
	// accumulates is set if the next run adds to the gradient, so that the
	// solver must zero it.
	accumulates bool
	// latest is the value that Gradient views, and spent the one that Step last used.
	latest, spent gorgonia.Value
}

// Blame names the parameter at a position in err.
func (p *Parameter) Blame(position int, err error) error {
	return fmt.Errorf("optim: %s: %w", Label(position, p.Name), err)
}

// BindWeights looks up the name and the weights of source.
func (p *Parameter) BindWeights(source gorgonia.ValueGrad) (err error) {
	if v := reflect.ValueOf(source); !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil() {
		p.node, p.Name = nil, ""
		return errors.New("the entry is nil; remove it from the list")
	}
	// A node without a name allocates to make one up, so ask it only once.
	if node, _ := source.(*gorgonia.Node); node == nil || node != p.node {
		p.node, p.Name = node, ""
		if named, ok := source.(gorgonia.Namer); ok && named.Name() != unnamedNode() {
			p.Name = named.Name()
		}
	}
	p.Weights, err = ArrayOf(source.Value())
	if errors.Is(err, strided.ErrNil) {
		return errors.New("it has no value; give it one with WithInit, WithValue or Let")
	}
	if err != nil {
		return fmt.Errorf("its value %w", err)
	}
	return nil
}

// BindGradient looks up the gradient of source, after BindWeights.
func (p *Parameter) BindGradient(source gorgonia.ValueGrad) error {
	value, err := source.Grad()
	if err != nil {
		return fmt.Errorf("it has no gradient; pass it to gorgonia.Grad and run the machine before Step: %w", err)
	}
	p.Gradient, err = ArrayOf(value)
	if errors.Is(err, strided.ErrNil) {
		return errors.New("its gradient is nil; run the machine before Step")
	}
	if err != nil {
		return fmt.Errorf("its gradient %w", err)
	}
	if p.Gradient.Size != p.Weights.Size || !strided.SameAxes(p.Gradient.Shape, p.Weights.Shape) {
		return fmt.Errorf("its shape is %v but its gradient's is %v", p.Weights.Shape, p.Gradient.Shape)
	}
	p.latest = value
	p.accumulates = !belongsToGraph(source, value) && p.Gradient.Address() != p.Weights.Address()
	return nil
}

// SpendGradient makes sure that the next run does not add to the gradient.
func (p *Parameter) SpendGradient() {
	p.spent = p.latest
	if p.accumulates {
		p.Gradient.zero()
	}
}

// belongsToGraph reports whether a gradient is the value of a node, as it is on
// a tape without BindDualValues. The next run replaces such a gradient, and
// zeroing it can overwrite a constant that every graph in the process uses.
func belongsToGraph(source gorgonia.ValueGrad, gradient gorgonia.Value) bool {
	if n, ok := source.(interface{ Deriv() *gorgonia.Node }); ok {
		return n.Deriv() != nil && n.Deriv().Value() == gradient
	}
	return slices.Contains(sharedOnes(), gradient)
}

// sharedOnes returns the constants that Gorgonia uses as d cost / d cost. They
// are known by address, as a user's own ValueGrad may hide the node.
var sharedOnes = sync.OnceValue(func() (ones []gorgonia.Value) {
	for _, dtype := range []tensor.Dtype{tensor.Float32, tensor.Float64} {
		cost := gorgonia.NewScalar(gorgonia.NewGraph(), dtype)
		if gradients, err := gorgonia.Grad(cost, cost); err == nil {
			ones = append(ones, gradients[0].Value())
		}
	}
	return ones
})

// unnamedNode returns what a node without a name calls itself.
var unnamedNode = sync.OnceValue(func() string { return new(gorgonia.Node).Name() })
