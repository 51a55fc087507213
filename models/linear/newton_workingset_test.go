package linear

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestKthSmallestAgreesWithSorting(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for n := 1; n < 60; n++ {
		v, distinct := make([]float64, n), 1+random.IntN(2*n)
		for i := range v {
			v[i] = float64(random.IntN(distinct))
		}
		for k, want := range slices.Sorted(slices.Values(v)) {
			if got := kthSmallest(slices.Clone(v), k); got != want {
				t.Fatalf("entry %d of %v, once sorted: %v, want %v", k, v, got, want)
			}
		}
	}
}
