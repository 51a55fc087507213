package ops

import (
	"fmt"
	"iter"
	"slices"
	"unsafe"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/internal/gemm"
)

type float = gemm.Float

// resized returns n elements of arbitrary content, in buffer's memory if it can.
func resized[E any](buffer []E, n int) []E {
	if cap(buffer) < n {
		return make([]E, n)
	}
	return buffer[:n]
}

func size(shape []int) int {
	n := 1
	for _, d := range shape {
		n *= d
	}
	return n
}

// sameShape ignores dimensions of length 1, which Gorgonia adds and drops freely.
func sameShape(a, b []int) bool {
	isOne := func(d int) bool { return d == 1 }
	return slices.Equal(a, b) || slices.Equal(slices.DeleteFunc(slices.Clone(a), isOne), slices.DeleteFunc(slices.Clone(b), isOne))
}

// view is the memory behind a Gorgonia value.
type view[T float] struct {
	raw            []T
	shape, strides []int
}

func viewOf[T float](value gorgonia.Value) (view[T], error) {
	var v view[T]
	var ok bool
	switch value := value.(type) {
	case *gorgonia.F32:
		v.raw, ok = scalar[T]((*float32)(value))
	case *gorgonia.F64:
		v.raw, ok = scalar[T]((*float64)(value))
	case *tensor.Dense:
		v.shape, v.strides = value.Shape(), value.Strides()
		switch value.Dtype() {
		case tensor.Float32:
			v.raw, ok = any(value.Float32s()).([]T)
		case tensor.Float64:
			v.raw, ok = any(value.Float64s()).([]T)
		}
		if len(v.strides) != len(v.shape) { // a row or column may have one stride
			v.shape = []int{size(v.shape)}
			v.strides = append(slices.Clone(v.strides), 1)[:1]
		}
	}
	if !ok {
		return v, fmt.Errorf("got a %T that is no dense %T value", value, T(0))
	}
	return v, nil
}

// scalar views *p as an array of one T, if it is a T.
func scalar[T, S float](p *S) ([]T, bool) {
	raw, ok := any(unsafe.Slice(p, 1)).([]T)
	return raw, ok
}

func (v view[T]) rowMajor() bool {
	stride := 1
	for d, n := range slices.Backward(v.shape) {
		if n > 1 && v.strides[d] != stride {
			return false
		}
		stride *= n
	}
	return true
}

// offsets yields each element's row-major index and its place in raw.
func (v view[T]) offsets() iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		plain := v.rowMajor()
		for i := range size(v.shape) {
			offset := i
			if !plain {
				offset = 0
				for d, rest := len(v.shape)-1, i; d >= 0; d, rest = d-1, rest/v.shape[d] {
					offset += rest % v.shape[d] * v.strides[d]
				}
			}
			if !yield(i, offset) {
				return
			}
		}
	}
}

// elements returns the value in row-major order, copying it only if it must.
func elements[T float](value gorgonia.Value) ([]T, error) {
	v, err := viewOf[T](value)
	if err != nil {
		return nil, err
	}
	if v.rowMajor() {
		return v.raw[:size(v.shape)], nil
	}
	flat := make([]T, size(v.shape))
	for i, offset := range v.offsets() {
		flat[i] = v.raw[offset]
	}
	return flat, nil
}

// addTo adds the row-major x to value.
func addTo[T float](value gorgonia.Value, x []T) error {
	v, err := viewOf[T](value)
	if err != nil {
		return err
	}
	if size(v.shape) != len(x) {
		return fmt.Errorf("a gradient of %d elements does not fit shape %v", len(x), v.shape)
	}
	for i, offset := range v.offsets() {
		v.raw[offset] += x[i]
	}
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
