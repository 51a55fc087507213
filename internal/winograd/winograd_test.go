package winograd

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// TestAgainstDirectSums covers every instruction set, and the plans that only
// large batches reach.
func TestAgainstDirectSums(t *testing.T) {
	if len(available()) == 0 {
		t.Skip("this processor has no transforms")
	}
	rng := rand.New(rand.NewPCG(1, 2))
	random := func(n int) []float32 {
		x := make([]float32, n)
		for i := range x {
			x[i] = float32(rng.NormFloat64())
		}
		return x
	}
	for _, s := range []struct{ images, height, width, in, out int }{
		{1, 4, 4, 16, 32},
		{3, 7, 10, 16, 16},   // partial tiles
		{19, 24, 28, 16, 16}, // uneven groups of several chunks
		{23, 12, 16, 80, 64}, // one group, whose last chunk is short
	} {
		channels := []int{2, min(s.in, s.out) - 1} // summing for all would take seconds
		pixels := s.images * s.height * s.width
		x, filters, dy := random(pixels*s.in), random(9*s.in*s.out), random(pixels*s.out)
		y, dx, dFilters := make([]float64, len(dy)), make([]float64, len(x)), make([]float64, len(filters))
		for p := range pixels * 9 {
			pixel, tap := p/9, p%9
			row, column := pixel/s.width%s.height+tap/3-1, pixel%s.width+tap%3-1
			if row < 0 || row >= s.height || column < 0 || column >= s.width {
				continue
			}
			under := pixel + (tap/3-1)*s.width + tap%3 - 1
			for _, picked := range channels {
				for c := range s.in {
					i, j, k := under*s.in+c, (tap*s.in+c)*s.out+picked, pixel*s.out+picked
					y[k] += float64(x[i] * filters[j])
					dFilters[j] += float64(dy[k] * x[i])
				}
				for o := range s.out {
					dx[under*s.in+picked] += float64(dy[pixel*s.out+o] * filters[(tap*s.in+picked)*s.out+o])
				}
			}
		}
		for _, set := range available() {
			c := &Conv{transforms: set, height: s.height, width: s.width, in: s.in, out: s.out}
			got := [][]float32{random(len(y)), random(len(dx)), random(len(dFilters))}
			c.Forward(got[0], x, filters)
			c.Backward(got[1], got[2], dy, x, filters)
			for i, want := range [][]float64{y, dx, dFilters} {
				var worst, largest float64
				for j, w := range want {
					if slices.Contains(channels, j%[]int{s.out, s.in, s.out}[i]) {
						worst, largest = max(worst, math.Abs(float64(got[i][j])-w)), max(largest, math.Abs(w))
					}
				}
				if !(worst <= 2e-5*largest) {
					t.Errorf("%+v, %d lanes: result %d has relative error %.2g", s, set.input.lanes, i, worst/largest)
				}
			}
		}
	}
}
