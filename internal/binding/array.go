package binding

import (
	"unsafe"

	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/internal/strided"
)

// An Array is a view whose numbers are read and written as float64.
type Array struct{ strided.View }

// ArrayOf returns the numbers of a value. An error completes a sentence about it.
func ArrayOf(value gorgonia.Value) (Array, error) {
	v, err := strided.Of(value)
	return Array{v}, err
}

func (a *Array) offset(i int) int { return strided.Offset(a.Shape, a.Strides, i) }

// At returns element i, counted in row-major order.
func (a *Array) At(i int) float64 {
	if a.Float32s != nil {
		return float64(a.Float32s[a.offset(i)])
	}
	return a.Float64s[a.offset(i)]
}

// Set writes element i, counted in row-major order.
func (a *Array) Set(i int, x float64) {
	if a.Float32s != nil {
		a.Float32s[a.offset(i)] = float32(x)
	} else {
		a.Float64s[a.offset(i)] = x
	}
}

// AppendTo appends the numbers in row-major order.
func (a *Array) AppendTo(dst []float64) []float64 {
	for i := range a.Size {
		dst = append(dst, a.At(i))
	}
	return dst
}

// zero spares the gaps of a view, which belong to its parent.
func (a *Array) zero() {
	switch {
	case a.Strides != nil:
		for i := range a.Size {
			a.Set(i, 0)
		}
	case a.Float32s != nil:
		clear(a.Float32s[:a.Size])
	default:
		clear(a.Float64s[:a.Size])
	}
}

// Address identifies the array's memory.
func (a *Array) Address() unsafe.Pointer {
	if a.Float32s != nil {
		return unsafe.Pointer(unsafe.SliceData(a.Float32s))
	}
	return unsafe.Pointer(unsafe.SliceData(a.Float64s))
}
