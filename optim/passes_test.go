package optim

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/untuned-go/untuned/internal/binding"
)

// Each kernel must give every element the bits that the Go loop gives it.
func TestKernelsEqualTheirLoops(t *testing.T) {
	if len(kernelSets) == 0 {
		t.Skip("no assembly runs on this processor")
	}
	random := rand.New(rand.NewPCG(1, 2))
	for set, kernels := range kernelSets {
		for which, run := range kernels {
			for _, signs := range []bool{false, true} {
				n := kernelLanes * (1 + random.IntN(20))
				var got, want piece[float32]
				for k := range got.vectors {
					got.vectors[k] = make([]float32, n+1) // The last element must stay.
					for i := range got.vectors[k] {
						got.vectors[k][i] = random.Float32() + 0.01
						if signs && k == 1 {
							got.vectors[k][i] -= 0.5
						}
					}
					want.vectors[k] = slices.Clone(got.vectors[k])[:n]
				}
				for k := range got.scalars {
					got.scalars[k] = random.Float32()
				}
				want.scalars = got.scalars
				run(&got, n)
				want.finish(pass(which), 0)
				for k := range got.vectors {
					if !slices.Equal(got.vectors[k], want.vectors[k][:n+1]) {
						t.Errorf("set %d, pass %d: vector %d differs", set, which, k)
					}
				}
				for k := range got.sums {
					if !(math.Abs(got.sums[k]-want.sums[k]) <= 1e-12*(1+math.Abs(want.sums[k]))) {
						t.Errorf("set %d, pass %d: sum %d is %v, want %v", set, which, k, got.sums[k], want.sums[k])
					}
				}
			}
		}
	}
}

func TestSumsDoNotOverflowFloat32(t *testing.T) {
	sp := newSpace(single, binding.Layout{{Shape: []int{100}}})
	v := sp.newVector()
	for _, x := range []float32{1e30, 1e-30} {
		for i := range v[0] {
			v[0][i] = x
		}
		if got, want := sp.squaredNorm(v), 100*float64(x)*float64(x); math.Abs(got/want-1) > 1e-14 {
			t.Errorf("got %g, want %g", got, want)
		}
	}
}
