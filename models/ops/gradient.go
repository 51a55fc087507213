package ops

import (
	"errors"
	"fmt"

	"gorgonia.org/gorgonia"
)

func (o *op[T]) DiffWRT(int) []bool {
	differentiable := make([]bool, len(o.inputs))
	for i, in := range o.inputs {
		differentiable[i] = !in.constant
	}
	return differentiable
}

// differentiate sets o.grads for the inputs that are wanted.
func (o *op[T]) differentiate(upstream gorgonia.Value, values []gorgonia.Value, wanted func(input) bool) error {
	if o.rows == 0 {
		return errors.New("the forward pass has not run")
	}
	in, err := o.read(values, o.rows)
	if err != nil {
		return err
	}
	g, err := elements[T](upstream)
	if err != nil {
		return err
	}
	if len(g) != len(o.out) {
		return fmt.Errorf("the output has shape %v but its gradient %v", withRows(o.shape, o.rows), upstream.Shape())
	}
	for i := range o.grads {
		switch {
		case !wanted(o.inputs[i]):
			o.grads[i] = nil
		case o.grads[i] == nil && o.pools[i] != nil:
			o.grads[i] = resized(o.pools[i].take(), len(in[i]))
		default:
			o.grads[i] = resized(o.grads[i], len(in[i]))
		}
	}
	o.layer.backward(o.grads, g, in, o.rows)
	return nil
}

// DoDiff adds to the inputs' gradients, for the Lisp machine.
func (o *op[T]) DoDiff(_ gorgonia.ExecutionContext, inputs gorgonia.Nodes, output *gorgonia.Node) (err error) {
	defer recoverAs(o.name, &err)
	upstream, err := output.Grad()
	if err != nil {
		return err
	}
	values := make([]gorgonia.Value, len(inputs))
	for i, n := range inputs {
		values[i] = n.Value()
	}
	if err := o.differentiate(upstream, values, func(in input) bool { return !in.constant }); err != nil {
		return err
	}
	for i, n := range inputs {
		if o.grads[i] == nil {
			continue
		}
		sum, err := n.Grad()
		if err != nil {
			return err
		}
		if err := addTo(sum, o.grads[i]); err != nil {
			return err
		}
	}
	return nil
}

// SymDiff adds one node that computes all the gradients, since they share work,
// and one for each input that hands its gradient on.
func (o *op[T]) SymDiff(inputs gorgonia.Nodes, output, upstream *gorgonia.Node) (_ gorgonia.Nodes, err error) {
	defer recoverAs(o.name, &err)
	all := &backwardOp[T]{header: header{name: o.name + " backward", dtype: o.dtype}, of: o, upstream: upstream}
	// As children, the inputs are safe from being overwritten in place until then.
	done, err := all.apply(all, append(gorgonia.Nodes{upstream, output}, inputs...)...)
	if err != nil {
		return nil, err
	}
	grads := make(gorgonia.Nodes, len(inputs))
	for i, in := range o.inputs {
		if in.constant {
			continue
		}
		one := &gradientOp[T]{header{name: o.name + " d" + in.name, dtype: o.dtype, shape: in.node.Shape().Clone()}, o, i}
		grads[i], err = one.apply(one, done)
		if err != nil {
			return nil, err
		}
	}
	return grads, nil
}

// backwardOp runs a layer's backward pass. Its own value means nothing.
type backwardOp[T float] struct {
	header
	of        *op[T]
	upstream  *gorgonia.Node
	lastReads []*gradientOp[T] // shared gradients that nothing reads after this op
}

func (b *backwardOp[T]) Do(values ...gorgonia.Value) (_ gorgonia.Value, err error) {
	defer recoverAs(b.name, &err)
	// Grad gives a derivative only to nodes between the cost and its parameters.
	err = b.of.differentiate(values[0], values[2:], func(in input) bool { return !in.constant && in.node.Deriv() != nil })
	for _, gradient := range b.lastReads {
		gradient.release()
	}
	return wrap([]T{0}, nil), err
}

// gradientOp returns one of the results of a backwardOp.
type gradientOp[T float] struct {
	header
	of    *op[T]
	index int
}

func (g *gradientOp[T]) Do(values ...gorgonia.Value) (_ gorgonia.Value, err error) {
	defer recoverAs(g.name, &err)
	grad := g.of.grads[g.index]
	if grad == nil { // nothing reads this node
		return values[0], nil
	}
	return wrap(grad, g.of.inputs[g.index].shape(g.of.rows)), nil
}
