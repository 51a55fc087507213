package vecmath

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// onEachKernel runs test with each instruction set, and with the Go loops.
func onEachKernel(t *testing.T, test func(t *testing.T)) {
	defer func(best *kernels) { assembly = best }(assembly)
	for i, set := range append(available(), nil) {
		assembly = set
		t.Run(fmt.Sprint("kernel", i), test)
	}
}

func random(n int, spread float64) (narrow []float32, wide []float64) {
	rng := rand.New(rand.NewPCG(uint64(n), math.Float64bits(spread)))
	for range n {
		x := float32(spread * rng.NormFloat64())
		narrow, wide = append(narrow, x), append(wide, float64(x))
	}
	return narrow, wide
}

func checkClose(t *testing.T, what string, got []float32, want []float64, tolerance float64) {
	t.Helper()
	for i, w := range want {
		if !(math.Abs(float64(got[i])-w) <= tolerance*max(1, math.Abs(w))) {
			t.Fatalf("%s: element %d of %d is %v, want %v", what, i, len(want), got[i], w)
		}
	}
}

func TestGELU(t *testing.T) {
	onEachKernel(t, func(t *testing.T) {
		var y []float32
		var values, slopes []float64
		for x := -12.0; x <= 12; x += 1.0 / 1024 {
			below := (1 + math.Erf(x/math.Sqrt2)) / 2
			y, values = append(y, float32(x)), append(values, x*below)
			slopes = append(slopes, below+x*math.Exp(-x*x/2)/math.Sqrt(2*math.Pi))
		}
		slope := make([]float32, len(y))
		GELU(y, slope)
		checkClose(t, "value", y, values, 2e-7)
		checkClose(t, "slope", slope, slopes, 3e-7)

		inf := float32(math.Inf(1))
		y = slices.Repeat([]float32{inf, -inf, 3e38, inf - inf}, 4)
		GELU(y, slope)
		if !slices.Equal(y[:3], []float32{inf, 0, 3e38}) || !slices.Equal(slope[:3], []float32{1, 0, 1}) || !math.IsNaN(float64(y[3])) {
			t.Errorf("at the extremes, values are %v and slopes %v", y[:4], slope[:4])
		}
	})
}

func TestExponentials(t *testing.T) {
	onEachKernel(t, func(t *testing.T) {
		var x []float32
		for v := float32(3); v > -100; v -= 1.0 / 256 {
			x = append(x, v)
		}
		x = append(x, float32(math.Inf(-1)))
		weights := make([]float32, len(x))
		top, sum := Exponentials(weights, x)
		if want := 1 / -math.Expm1(-1.0/256); top != 3 || math.Abs(float64(sum)/want-1) > 1e-4 {
			t.Errorf("top is %v and sum %v, want 3 and %v", top, sum, want)
		}
		for i, w := range weights {
			want := math.Exp(float64(x[i] - 3))
			if want < 0x1p-55 && w != 0 || want > 0x1p-54 && math.Abs(float64(w)/want-1) > 1.5e-7 {
				t.Fatalf("exp(%v) is %v, want %v", x[i]-3, w, want)
			}
		}
		for _, place := range []int{0, 17, 34} {
			x := make([]float32, 35)
			x[place] = float32(math.NaN())
			_, sum := Exponentials(weights[:35], x)
			if !math.IsNaN(float64(sum)) {
				t.Errorf("a NaN at %d gives the sum %v", place, sum)
			}
		}
	})
}

// The float64 loops, which package ops checks against the definitions, are the reference.
func TestSinglePrecisionFollowsDouble(t *testing.T) {
	onEachKernel(t, func(t *testing.T) {
		for _, n := range []int{1, 7, 8, 16, 29, 128, 203} {
			x, x64 := random(n, 3)
			g, g64 := random(n, 1)
			scale, scale64 := random(n, 0.5)
			y, y64 := make([]float32, n), make([]float64, n)
			m, m64 := Normalize(y, x, scale, 1e-5), Normalize(y64, x64, scale64, 1e-5)
			checkClose(t, "normalised", y, y64, 1e-6)
			dScale, dScale64 := random(n, 2)
			NormalizeGradient(y, dScale, g, x, scale, m)
			NormalizeGradient(y64, dScale64, g64, x64, scale64, m64)
			checkClose(t, "dx", y, y64, 1e-6)
			checkClose(t, "dScale", dScale, dScale64, 1e-6)
			Drop(y, x, 0.3, 1<<40+5, 11)
			Drop(y64, x64, 0.3, 1<<40+5, 11)
			checkClose(t, "dropped", y, y64, 2e-7)

			p, p64 := random(n*Columns, 4)
			SoftmaxColumns(p)
			SoftmaxColumns(p64)
			checkClose(t, "softmax", p, p64, 1e-6)
			g, g64 = random(n*Columns, 1)
			SoftmaxColumnsGradient(g, p)
			SoftmaxColumnsGradient(g64, p64)
			checkClose(t, "softmax gradient", g, g64, 1e-6)
		}
	})
}
