package vm

import (
	"errors"
	"fmt"
	"reflect"
	"unsafe"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/internal/gemm"
	"github.com/untuned-go/untuned/internal/pointwise"
	"github.com/untuned-go/untuned/internal/strided"
)

type float = gemm.Float

// A value is a row-major array that is written once in a run. It has no shape, so
// that a reshaped node is the same value.
type value struct {
	size  int
	dtype tensor.Dtype
	data  unsafe.Pointer // nil if nothing needs it in memory

	source   *instruction // nil for a constant
	external *external    // nil for the machine's own memory
	isKept   bool         // its memory is not reused before the next run
	uses     int
}

func elements[T float](v *value) []T {
	if v.data == nil {
		return nil
	}
	return unsafe.Slice((*T)(v.data), v.size)
}

func (v *value) bytes() int { return v.size * int(v.dtype.Size()) }

// isTemporary reports whether v serves one instruction and nobody else.
func (v *value) isTemporary() bool {
	return v.uses == 1 && !v.isKept && v.source != nil && v.external == nil
}

// An instruction computes its results from its arguments. It has a function run, or
// else is element-wise: it reads through a view, or applies op.
type instruction struct {
	node    *gorgonia.Node // to blame for a failure
	args    []*value
	results []*value

	run  func()
	view *view
	op   pointwise.Op

	// canAccumulate says that run adds to its result if there is an addend, whose
	// memory that result then takes over.
	canAccumulate bool
	addend        *value
	// transposed is the shape of the resulting matrices, if all that run does is to
	// transpose each of a batch.
	transposed [2]int
	// sumsRows says that run takes two factors in place of their product, too.
	sumsRows   bool
	isFallback bool
}

// wrap returns v as Gorgonia holds the value of n, in the same memory.
func wrap(v *value, n *gorgonia.Node) gorgonia.Value {
	switch {
	case n.IsScalar() && v.dtype == tensor.Float32:
		return (*gorgonia.F32)(v.data)
	case n.IsScalar() && v.dtype == tensor.Float64:
		return (*gorgonia.F64)(v.data)
	case n.IsScalar():
		return (*gorgonia.I)(v.data)
	}
	backing := reflect.SliceAt(v.dtype.Type, v.data, v.size).Interface()
	return tensor.New(tensor.WithShape(n.Shape()...), tensor.WithBacking(backing))
}

// An external is a value that others own, and may replace between runs: an input,
// or the result of Gorgonia's code.
type external struct {
	node  *gorgonia.Node
	shape tensor.Shape
	held  gorgonia.Value
	// isRead says that the machine needs the elements. Otherwise held only passes
	// to Gorgonia's code, and may be anything.
	isRead  bool
	compact unsafe.Pointer // a copy of a held value that has gaps
}

// hold makes held the content of the external value v.
func (v *value) hold(held gorgonia.Value) error {
	e := v.external
	e.held = held
	switch {
	case held == nil:
		return errors.New("it has no value: give it one with Let")
	case !e.isRead:
		return nil
	case held.Dtype() != v.dtype:
		return fmt.Errorf("it is %v, but its value is %v", v.dtype, held.Dtype())
	case !strided.SameAxes(held.Shape(), e.shape):
		return fmt.Errorf("it has shape %v, but its value has %v", e.shape, held.Shape())
	case v.dtype == tensor.Float32:
		return holdFloats[float32](v)
	case v.dtype == tensor.Float64:
		return holdFloats[float64](v)
	}
	return holdIntegers(v)
}

func holdFloats[T float](v *value) error {
	held := v.external.held
	if sparse, isSparse := held.(tensor.Sparse); isSparse {
		held = sparse.Dense()
	}
	layout, err := strided.Of(held)
	if err != nil {
		return fmt.Errorf("its value %w", err)
	}
	if layout.Strides == nil {
		v.data = unsafe.Pointer(&strided.Memory[T](layout)[:v.size][0])
		return nil
	}
	if v.external.compact == nil {
		v.external.compact = unsafe.Pointer(&make([]T, v.size)[0])
	}
	v.data = v.external.compact
	strided.Runs(layout, func(at int, run []T) { copy(elements[T](v)[at:], run) })
	return nil
}

func holdIntegers(v *value) error {
	switch held := v.external.held.(type) {
	case *gorgonia.I:
		v.data = unsafe.Pointer(held)
	case *tensor.Dense:
		integers := held.Ints()
		if held.RequiresIterator() || held.DataOrder().IsColMajor() {
			integers = make([]int, v.size)
			for i := range integers {
				integers[i] = held.Ints()[strided.Offset(held.Shape(), held.Strides(), i)]
			}
		}
		v.data = unsafe.Pointer(&integers[:v.size][0])
	default:
		return fmt.Errorf("its value is a %T; use a dense tensor", held)
	}
	return nil
}
