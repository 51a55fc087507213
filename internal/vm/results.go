package vm

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"unsafe"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/internal/pointwise"
	"github.com/untuned-go/untuned/internal/strided"
)

// An output is the value of a node after a run.
type output struct {
	slot
	value   *value
	wrapped gorgonia.Value
	shape   tensor.Shape
}

func (o *output) get() gorgonia.Value {
	if o.value.external != nil {
		return o.value.external.held
	}
	if o.wrapped == nil || o.isAltered() {
		o.wrapped, o.shape = wrap(o.value, o.node), o.node.Shape()
	}
	return o.wrapped
}

// lasting is get for a value that the next run does not overwrite.
func (o *output) lasting() gorgonia.Value {
	switch v := o.get().(type) {
	case *tensor.Dense, gorgonia.Scalar:
		clone, _ := gorgonia.CloneValue(v) // which knows these types
		return clone
	default: // Only an operation's own code makes these, as it would on a tape.
		return v
	}
}

// isAltered reports whether the program has reshaped or transposed the tensor of the
// last run, or has had Gorgonia recycle it.
func (o *output) isAltered() bool {
	t, isTensor := o.wrapped.(*tensor.Dense)
	return isTensor && (len(t.Raw) == 0 || unsafe.Pointer(&t.Raw[0]) != o.value.data || t.IsMaterializable() || !slices.Equal(t.Shape(), o.shape))
}

// A transfer takes a result of a run to a value that the program owns.
type transfer struct {
	node *gorgonia.Node
	run  func() error
}

// newRead does what gorgonia.Read promises.
func newRead(from *output, into *gorgonia.Value) transfer {
	overwrite := newWriter(from, false)
	return transfer{from.node, func() (err error) {
		switch {
		case *into == nil:
			*into, err = gorgonia.CloneValue(from.get())
		case overwrite(*into) != nil: // it may be of a type or size that only Gorgonia copies
			_, err = gorgonia.Copy(*into, from.get())
		}
		return err
	}}
}

// newAssignment does what gorgonia.Set promises.
func newAssignment(from *output, to *gorgonia.Node) transfer {
	overwrite := newWriter(from, false)
	return transfer{to, func() error { return overwrite(to.Value()) }}
}

// newAccumulation adds a gradient to the dual value of a node, which it makes if need be.
func newAccumulation(gradient *output, of *gorgonia.Node) transfer {
	add, s := newWriter(gradient, true), slotOf(of)
	return transfer{of, func() error {
		if of.Value() == nil {
			return errors.New("it has no value: give it one with Let")
		}
		if !s.isDual() {
			zero, err := zeroLike(of.Value())
			if err != nil {
				return err
			}
			gorgonia.WithGrad(zero)(of)
		}
		sum, err := of.Grad()
		if err != nil {
			return err
		}
		return add(sum)
	}}
}

func zeroLike(v gorgonia.Value) (gorgonia.Value, error) {
	if len(v.Shape()) > 0 {
		return tensor.New(tensor.Of(v.Dtype()), tensor.WithShape(v.Shape()...)), nil
	}
	clone, err := gorgonia.CloneValue(v)
	if err != nil {
		return nil, err
	}
	return gorgonia.ZeroValue(clone), nil
}

// newWriter returns a function that overwrites a value with from, or adds from to it.
func newWriter(from *output, adds bool) func(dst gorgonia.Value) error {
	if from.value.dtype == tensor.Float32 {
		return writerOf[float32](from, adds)
	}
	return writerOf[float64](from, adds)
}

var errMisfit = errors.New("the values differ in type or size")

func writerOf[T float](from *output, adds bool) func(gorgonia.Value) error {
	write := func(dst, x []T) {
		if adds {
			pointwise.AddTo(dst, x)
		} else {
			copy(dst, x)
		}
	}
	var to, x []T
	writeAll := inRanges(from.value.size, 1, func(lo, hi int) { write(to[lo:hi], x[lo:hi]) })
	return func(dst gorgonia.Value) error {
		if from.value.dtype != dst.Dtype() || !isFloat(dst.Dtype()) {
			return errMisfit
		}
		source, errSource := strided.Of(from.get())
		target, errTarget := strided.Of(dst)
		if errSource != nil || errTarget != nil || source.Size != from.value.size || target.Size != source.Size {
			return errMisfit
		}
		to, x = strided.Memory[T](target), strided.Memory[T](source)
		if source.Strides != nil {
			x = make([]T, source.Size)
			strided.Runs(source, func(at int, run []T) { copy(x[at:], run) })
		}
		if target.Strides == nil {
			writeAll()
		} else {
			strided.Runs(target, func(at int, run []T) { write(run, x[at:]) })
		}
		return nil
	}
}

// A standIn is the node that holds the gradient of one input after a run. Without
// dual values, Gorgonia lets several inputs have one node as their gradient, or its
// constant 1, and a solver that zeroes the first would zero the others.
//
// A tape that was compiled without the stand-in writes only the original, and calls
// nothing of ours. So the input must get the original back before such a tape runs.
type standIn struct {
	deriv          **gorgonia.Node // the input's own field
	original, node *gorgonia.Node
}

func newStandIn(input, original, node *gorgonia.Node) standIn {
	return standIn{fieldAddress[*gorgonia.Node](input, "deriv"), original, node}
}

// identityFor returns a node that equals the gradient, and is the input's alone. It is
// part of the graph, so that later tapes compute it. Gorgonia merges equal nodes, so
// the inputs take successive links of a chain, the same ones on every machine.
func identityFor(input, gradient *gorgonia.Node) *gorgonia.Node {
	link := gradient
	for _, of := range gradient.DerivOf() {
		if of.IsVar() {
			link = gorgonia.NewUniqueNode(gorgonia.In(input.Graph()), gorgonia.WithOp(gorgonia.Iop{}), gorgonia.WithChildren(gorgonia.Nodes{link}),
				gorgonia.WithType(gradient.Type()), gorgonia.WithShape(gradient.Shape()...), gorgonia.WithGroupName(gradientGroup))
		}
		if of == input {
			break
		}
	}
	return link
}

// checkFinite does what gorgonia.WithNaNWatch and WithInfWatch promise.
func (o options) checkFinite(v gorgonia.Value) (err error) {
	view, notFloat := strided.Of(v)
	if notFloat != nil {
		return nil //nolint:nilerr // only floats can fail the check
	}
	check := func(x float64) {
		if err == nil && (o.watchNaN && math.IsNaN(x) || o.watchInf && math.IsInf(x, 0)) {
			err = fmt.Errorf("%s found in its value", map[bool]string{true: "NaN", false: "Inf"}[math.IsNaN(x)])
		}
	}
	eachElement[float32](view, check)
	eachElement[float64](view, check)
	return err
}

func eachElement[T float](view strided.View, do func(float64)) {
	strided.Runs(view, func(_ int, run []T) {
		for _, x := range run {
			do(float64(x))
		}
	})
}
