package ops

import (
	"errors"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// layer is the arithmetic of an op, on row-major arrays whose sizes are checked.
type layer[T float] interface {
	// forward sets out from in, for a batch of the given number of rows.
	forward(out []T, in [][]T, rows int) error
	// backward sets those grads that are not nil. It follows a forward of the same in.
	backward(grads [][]T, upstream []T, in [][]T, rows int)
}

// input is an operand of a layer.
type input struct {
	name     string
	node     *gorgonia.Node
	batched  bool // its first dimension counts examples
	constant bool // it has no gradient
}

// checkInputs makes sure of what every layer needs before it looks at shapes.
func checkInputs(inputs []input) error {
	for _, in := range inputs {
		first := inputs[0]
		switch {
		case in.node == nil:
			return fmt.Errorf("%s is nil", in.name)
		case in.node.Dtype() != tensor.Float32 && in.node.Dtype() != tensor.Float64:
			return fmt.Errorf("%s is %v; use float32 or float64", in.name, in.node.Dtype())
		case in.node.Dtype() != first.node.Dtype():
			return fmt.Errorf("%s is %v but %s is %v; use one type", in.name, in.node.Dtype(), first.name, first.node.Dtype())
		case len(in.node.Shape()) == 0 || slices.Min(in.node.Shape()) < 1:
			return fmt.Errorf("%s has shape %v; it must be a tensor with elements", in.name, in.node.Shape())
		}
	}
	return nil
}

// newNode adds a layer to the graph, in the precision of its inputs. Unless
// shape is a scalar's, its first dimension counts examples.
func newNode(name string, inputs []input, shape tensor.Shape, single layer[float32], double layer[float64]) (*gorgonia.Node, error) {
	if inputs[0].node.Dtype() == tensor.Float32 {
		return newOp(name, inputs, shape, single)
	}
	return newOp(name, inputs, shape, double)
}

func newOp[T float](name string, inputs []input, shape tensor.Shape, l layer[T]) (*gorgonia.Node, error) {
	o := &op[T]{
		header: header{name: name, dtype: inputs[0].node.Dtype(), shape: shape.Clone()},
		layer:  l,
		inputs: inputs,
		grads:  make([][]T, len(inputs)),
		pools:  make([]*arrayPool[T], len(inputs)),
	}
	var children gorgonia.Nodes
	for _, in := range inputs {
		children = append(children, in.node)
	}
	return o.apply(o, children...)
}

// op makes a layer a Gorgonia operation.
type op[T float] struct {
	header
	layer  layer[T]
	inputs []input
	rows   int // of the last forward pass, or 0 if it failed
	out    []T
	grads  [][]T
	pools  []*arrayPool[T] // of those grads that ShareMemory shares
}

var (
	_ gorgonia.SDOp        = (*op[float32])(nil)
	_ gorgonia.ADOp        = (*op[float32])(nil)
	_ gorgonia.TrainModeOp = (*op[float32])(nil)
)

func withRows(shape tensor.Shape, rows int) tensor.Shape {
	if len(shape) == 0 || shape[0] == rows {
		return shape
	}
	return append(tensor.Shape{rows}, shape[1:]...)
}

func (in input) shape(rows int) tensor.Shape {
	if in.batched {
		return withRows(in.node.Shape(), rows)
	}
	return in.node.Shape()
}

// read returns the inputs as arrays, having checked their shapes.
func (o *op[T]) read(values []gorgonia.Value, rows int) ([][]T, error) {
	arrays := make([][]T, len(o.inputs))
	for i, in := range o.inputs {
		var err error
		arrays[i], err = elements[T](values[i])
		if err != nil {
			return nil, fmt.Errorf("%s: %w", in.name, err)
		}
		if !sameShape(values[i].Shape(), in.shape(rows)) {
			return nil, fmt.Errorf("%s has shape %v, want %v", in.name, values[i].Shape(), in.shape(rows))
		}
	}
	return arrays, nil
}

func (o *op[T]) Do(values ...gorgonia.Value) (_ gorgonia.Value, err error) {
	defer recoverAs(o.name, &err)
	o.rows = 0
	if i := slices.Index(values, nil); i >= 0 {
		return nil, fmt.Errorf("%s has no value", o.inputs[i].name)
	}
	rows := size(values[0].Shape()) / size(o.inputs[0].node.Shape()[1:])
	if l, ok := o.layer.(interface{ batchRows() int }); ok {
		rows = l.batchRows()
	}
	if rows == 0 {
		return nil, errors.New("the batch is empty")
	}
	in, err := o.read(values, rows)
	if err != nil {
		return nil, err
	}
	shape := withRows(o.shape, rows)
	o.out = resized(o.out, size(shape))
	if err := o.layer.forward(o.out, in, rows); err != nil {
		return nil, err
	}
	o.rows = rows
	return wrap(o.out, shape), nil
}

// SetTraining is called by every new machine, with false under gorgonia.EvalMode.
func (o *op[T]) SetTraining(training bool) error {
	if l, ok := o.layer.(interface{ setTraining(bool) }); ok {
		l.setTraining(training)
	}
	return nil
}
