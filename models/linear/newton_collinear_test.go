package linear

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/optim/convex"
)

// The columns a and a + ε·b span what a and b do, so both problems have one optimum.
func TestNearlyEqualColumnsReachTheOptimumOfLeastSquaresAtOnce(t *testing.T) {
	const rows = 200
	for _, epsilons := range [][2]float64{{1e-4, 1}, {1e-6, 1}, {1e-7, 1}, {1e-8, 1}, {1e-9, 1}, {1e-10, 1}, {1e-11, 1}, {1e-7, 1e-10}, {1e-9, 1e-9}} {
		for _, signal := range []float64{0, 3} {
			random := rand.New(rand.NewPCG(5, 6))
			near, apart, targets := &data.Dense{Cols: 4}, &data.Dense{Cols: 4}, make([]float64, rows)
			for i := range targets {
				a, b, c, d := random.NormFloat64(), random.NormFloat64(), random.NormFloat64(), random.NormFloat64()
				near.Values = append(near.Values, a, a+epsilons[0]*b, c+b/2, a+c+b/2+epsilons[1]*d)
				apart.Values = append(apart.Values, a, b, c, d)
				targets[i] = a + signal*(b+d) + random.NormFloat64()
			}
			want := answerOf(t, apart, targets, Config{Intercept: true}, convex.Settings{})
			got := answerOf(t, near, targets, Config{Intercept: true}, convex.Settings{})
			// Weights of 1/ε round the outputs by 1e-16/ε, which soon puts the tolerance out of reach.
			reachable := 1e-13 / min(epsilons[0], epsilons[1])
			ended := got.Status == convex.Converged || got.Status == convex.Stalled && reachable > 1e-8
			if !ended || got.Iterations > 100 || math.Abs(got.Objective-want.Objective) > got.Certificate || got.Certificate > reachable {
				t.Errorf("ε %v, signal %v: %v after %d iterations at %v, with a gap of %g; want %v",
					epsilons, signal, got.Status, got.Iterations, got.Objective, got.Certificate, want.Objective)
			}
		}
	}
}
