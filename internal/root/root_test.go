package root

import (
	"math"
	"testing"
)

func TestFindEndsAtItsResult(t *testing.T) {
	for name, test := range map[string]struct {
		f            func(float64) float64
		below, above float64
		want         float64
		calls        int
	}{
		"line":    {func(x float64) float64 { return 2*x - 1 }, 0, 4, 0.5, 1},
		"falling": {func(x float64) float64 { return 2 - x*x }, 9, 0, math.Sqrt2, 20},
		"steep":   {func(x float64) float64 { return math.Log(x/1e-30 + 1e-3) }, 0, 1, 0.999e-30, 150},
		"jump":    {func(x float64) float64 { return math.Copysign(1, x-0.3) }, 0, 1, 0.3, 150},
	} {
		calls, last := 0, math.NaN()
		got := Find(func(x float64) float64 {
			calls, last = calls+1, x
			return test.f(x)
		}, Point{test.below, test.f(test.below)}, Point{test.above, test.f(test.above)}, 1e-14)
		if math.Abs(got/test.want-1) > 1e-13 || got != last || test.f(got) > 1e-14 || calls > test.calls {
			t.Errorf("%s: %v after %d calls, the last at %v; want %v", name, got, calls, last, test.want)
		}
	}
}
