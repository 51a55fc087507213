// Package values reads and writes the numbers of a Gorgonia value in row-major
// order, whatever its strides.
package values

import (
	"errors"
	"fmt"
	"math"
	"unsafe"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// Float is the type of a weight.
type Float interface{ float32 | float64 }

// Check returns an error unless the other functions here can handle v.
func Check(v gorgonia.Value) error {
	switch v := v.(type) {
	case *gorgonia.F32, *gorgonia.F64:
		return nil
	case *tensor.Dense:
		if v.Dtype() == tensor.Float32 || v.Dtype() == tensor.Float64 {
			return nil
		}
		return fmt.Errorf("holds %v, not float32 or float64", v.Dtype())
	case nil:
		return errors.New("has no value yet")
	}
	return fmt.Errorf("is a %T, not a float scalar or dense tensor", v)
}

// Len is the number of entries of v; a scalar has one.
func Len(v gorgonia.Value) int {
	n := 1
	for _, size := range v.Shape() {
		n *= size
	}
	return n
}

// Runs calls visit on successive pieces of v's own memory, which together are
// its entries in row-major order. at is the index of a piece's first entry. The
// usual, contiguous value is one piece. A value of the other float type has none.
func Runs[T Float](v gorgonia.Value, visit func(at int, run []T)) {
	memory, strides := storage[T](v)
	if len(memory) == 0 {
		return
	}
	shape := v.Shape()
	if len(strides) != len(shape) { // a vector of shape (n,1) or (1,n) may have one stride
		stride := 1
		if len(strides) > 0 {
			stride = strides[0]
		}
		shape, strides = tensor.Shape{Len(v)}, []int{stride}
	}
	// The trailing axes that lie one after another in memory make up a piece.
	length, outer := 1, len(shape)
	for outer > 0 && (shape[outer-1] == 1 || strides[outer-1] == length) {
		outer--
		length *= shape[outer]
	}
	for at, n := 0, Len(v); at < n; at += length {
		offset := 0
		for axis, rest := outer-1, at/length; axis >= 0; axis, rest = axis-1, rest/shape[axis] {
			offset += rest % shape[axis] * strides[axis]
		}
		visit(at, memory[offset:offset+length])
	}
}

func storage[T Float](v gorgonia.Value) (memory []T, strides []int) {
	var slice any
	switch v := v.(type) {
	case *gorgonia.F32:
		slice = unsafe.Slice((*float32)(v), 1)
	case *gorgonia.F64:
		slice = unsafe.Slice((*float64)(v), 1)
	case *tensor.Dense:
		if strides = v.Strides(); v.Dtype() == tensor.Float32 {
			slice = v.Float32s()
		} else if v.Dtype() == tensor.Float64 {
			slice = v.Float64s()
		}
	}
	memory, _ = slice.([]T)
	return memory, strides
}

// Finite reports whether v is free of NaN and infinities.
func Finite(v gorgonia.Value) bool { return finite[float32](v) && finite[float64](v) }

func finite[T Float](v gorgonia.Value) bool {
	var sum T // x * 0 is NaN unless x is finite
	Runs(v, func(_ int, run []T) {
		for _, x := range run {
			sum += x * 0
		}
	})
	return !math.IsNaN(float64(sum))
}

// Zeros counts the entries of v that are exactly zero.
func Zeros(v gorgonia.Value) int { return zeros[float32](v) + zeros[float64](v) }

func zeros[T Float](v gorgonia.Value) (count int) {
	Runs(v, func(_ int, run []T) {
		for _, x := range run {
			if x == 0 {
				count++
			}
		}
	})
	return count
}
