package strided

import (
	"math/rand/v2"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// The tensor package's own At is the reference, on random slices and transposes.
func TestViewsAgreeWithAt(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		shape := tensor.Shape{3 + rng.IntN(3), 3 + rng.IntN(3), 3 + rng.IntN(3)}
		whole := tensor.New(tensor.WithShape(shape...), tensor.WithBacking(tensor.Range(tensor.Float32, 0, shape.TotalSize())))
		var cuts []tensor.Slice
		for _, length := range shape {
			cuts = append(cuts, gorgonia.S(rng.IntN(2), length))
		}
		sliced, err := whole.Slice(cuts...)
		if err == nil && rng.IntN(2) == 0 {
			err = sliced.T(2, 0, 1)
		}
		if err != nil {
			t.Fatal(err)
		}
		var v View
		// The count is of the whole process, so one run could catch a finalizer's allocation.
		allocations := testing.AllocsPerRun(20, func() { v, err = Of(sliced) })
		if err != nil || allocations > 0 {
			t.Fatalf("Of gives %v, with %v allocations", err, allocations)
		}
		seen := 0
		Runs(v, func(at int, run []float32) {
			for k, got := range run {
				i := at + k
				want, err := sliced.At(i/v.Shape[2]/v.Shape[1], i/v.Shape[2]%v.Shape[1], i%v.Shape[2])
				if err != nil || got != want || v.Float32s[Offset(v.Shape, v.Strides, i)] != want {
					t.Fatalf("shape %v, strides %v: element %d is %v, want %v (%v)", v.Shape, v.Strides, i, got, want, err)
				}
				seen++
			}
		})
		if seen != sliced.Shape().TotalSize() {
			t.Fatalf("shape %v: %d elements were visited", v.Shape, seen)
		}
	}
}

func TestUnusableValues(t *testing.T) {
	for _, value := range []gorgonia.Value{nil, (*tensor.Dense)(nil), gorgonia.NewI(1), tensor.New(tensor.WithBacking([]int{1}))} {
		if _, err := Of(value); err == nil {
			t.Errorf("a %T has a view", value)
		}
	}
}
