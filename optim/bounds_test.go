package optim_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/untuned-go/untuned/optim"
)

// TestTheoremsHold checks the published rates on f = |x - c|^(1+nu)/(1+nu), whose
// gradient is Hölder with exponent nu and constant 2^(1-nu): smooth for nu = 1,
// not differentiable for nu = 0.
func TestTheoremsHold(t *testing.T) {
	const diameter = 2.0
	type theorem struct {
		name      string
		options   []optim.Option
		gradients int
		bound     func(l, nu, sigma, k float64) float64
		// certificate is the sharper bound from the method's own H_k.
		certificate func(h, k float64) float64
	}
	theorems := []theorem{
		{"usgm", []optim.Option{optim.WithDiameter(diameter), optim.WithAveraging(0)}, 1, func(l, nu, sigma, k float64) float64 {
			return 8*l*math.Pow(diameter, 1+nu)/math.Pow(k, (1+nu)/2) + 4*sigma*diameter/math.Sqrt(k)
		}, func(h, k float64) float64 { return 2 * diameter * diameter * h / k }},
		{"usfgm", []optim.Option{optim.WithDiameter(diameter)}, 2, func(l, nu, sigma, k float64) float64 {
			return 32*l*math.Pow(diameter, 1+nu)/math.Pow(k, (1+3*nu)/2) + 8*sigma*diameter/math.Sqrt(3*k)
		}, func(h, k float64) float64 { return 2 * diameter * diameter * h / (k * (k + 1) / 2) }},
	}
	direction := randomPoint(10, 8)
	for _, th := range theorems {
		for _, nu := range []float64{1, 0.5, 0} {
			for _, sigma := range []float64{0, 0.5} {
				for _, reach := range []float64{0.7, 1.5} { // |c|, inside the ball and outside
					t.Run(fmt.Sprintf("%s nu=%v sigma=%v reach=%v", th.name, nu, sigma, reach), func(t *testing.T) {
						c := combine(reach/norm(direction), direction, 0, direction)
						f := func(distance float64) float64 { return math.Pow(distance, 1+nu) / (1 + nu) }
						exact := func(x []float64) []float64 {
							d := minus(x, c)
							return combine(math.Pow(max(norm(d), 1e-300), nu-1), d, 0, d)
						}
						checkpoints, seeds := []int{1, 10, 100, 1000}, 1+int(16*sigma)
						gap, h := make([]float64, len(checkpoints)), make([]float64, len(checkpoints))
						for seed := range seeds {
							r, gradient := newRig(named(t, th.name, th.options...), make([]float64, 10)), noisy(exact, sigma, uint64(seed))
							for i, k := range checkpoints {
								r.run(t, gradient, k*th.gradients-r.solver.Stats().Steps)
								gap[i] += (f(norm(minus(r.answer(t), c))) - f(max(0, reach-1))) / float64(seeds)
								// USGM knows H_k only once it has the gradient at x_k.
								h[i] += r.run(t, gradient, 2-th.gradients).solver.Stats().H / float64(seeds)
							}
						}
						for i, k := range checkpoints {
							bound, certificate := th.bound(math.Pow(2, 1-nu), nu, sigma, float64(k)), th.certificate(h[i], float64(k))
							if gap[i] < -1e-12 || !(gap[i] <= certificate+1e-12 && certificate <= bound) {
								t.Errorf("k = %d: want 0 <= gap %g <= certificate %g <= bound %g", k, gap[i], certificate, bound)
							}
						}
					})
				}
			}
		}
	}
}
