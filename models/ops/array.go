package ops

import (
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/internal/gemm"
	"github.com/untuned-go/untuned/internal/pointwise"
	"github.com/untuned-go/untuned/internal/strided"
)

type float = gemm.Float

// resized returns n elements of arbitrary content, in buffer's memory if it can.
func resized[E any](buffer []E, n int) []E {
	if cap(buffer) < n {
		return make([]E, n)
	}
	return buffer[:n]
}

func size(shape []int) int { return strided.Size(shape) }

func sameShape(a, b []int) bool { return strided.SameAxes(a, b) }

// viewOf returns the view of a value that holds T.
func viewOf[T float](value gorgonia.Value) (strided.View, error) {
	v, err := strided.Of(value)
	if err != nil {
		return v, fmt.Errorf("the value %w", err)
	}
	if strided.Memory[T](v) == nil {
		return v, fmt.Errorf("the value holds %v, not %T", value.Dtype(), T(0))
	}
	return v, nil
}

// elements returns the value in row-major order, copying it only if it must.
func elements[T float](value gorgonia.Value) ([]T, error) {
	v, err := viewOf[T](value)
	if err != nil {
		return nil, err
	}
	if v.Strides == nil {
		return strided.Memory[T](v)[:v.Size], nil
	}
	flat := make([]T, v.Size)
	strided.Runs(v, func(at int, run []T) { copy(flat[at:], run) })
	return flat, nil
}

// addTo adds the row-major x to value.
func addTo[T float](value gorgonia.Value, x []T) error {
	v, err := viewOf[T](value)
	if err != nil {
		return err
	}
	if v.Size != len(x) {
		return fmt.Errorf("a gradient of %d elements does not fit shape %v", len(x), v.Shape)
	}
	strided.Runs(v, func(at int, run []T) { pointwise.AddTo(run, x[at:]) })
	return nil
}

// wrap makes a new header on every run, since Gorgonia's operations reshape and
// transpose their operands in place.
func wrap[T float](data []T, shape []int) gorgonia.Value {
	if len(shape) > 0 {
		return tensor.New(tensor.WithShape(shape...), tensor.WithBacking(data))
	}
	if x, ok := any(data[0]).(float32); ok {
		return gorgonia.NewF32(x)
	}
	return gorgonia.NewF64(float64(data[0]))
}
