package convex

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// lineSearch keeps the estimate of the Lipschitz constant. A rejected step
// doubles it, and a method may lower it again between steps.
type lineSearch struct {
	oracle    *Oracle
	lipschitz float64
	fixed     bool    // the user gave the constant
	floor     float64 // keeps steps finite where f is flat
	measured  bool    // the last step was long enough to say something about f
	value     float64 // f at the last point tested
	grad      []float64
}

// lipschitzDecay is the factor that usually lowers the estimate before a step. It costs
// one rejection in seven steps.
const lipschitzDecay = 0.9

func newLineSearch(o *Oracle, x []float64) *lineSearch {
	s := &lineSearch{oracle: o, lipschitz: o.problem.Lipschitz, grad: make([]float64, len(x))}
	s.fixed = s.lipschitz > 0
	if !s.fixed {
		s.lipschitz = estimateLipschitz(o.Gradient, x, o.epsilon)
	}
	s.floor = 1e-40 * s.lipschitz
	return s
}

// estimateLipschitz measures the curvature at x along the gradient, which is a
// lower bound on the Lipschitz constant.
func estimateLipschitz(gradient func(grad, x []float64) float64, x []float64, epsilon float64) float64 {
	grad, nearGrad, near := make([]float64, len(x)), make([]float64, len(x)), slices.Clone(x)
	value := gradient(grad, x)
	norm := floats.Norm(grad, 2)
	length := math.Cbrt(epsilon) * (floats.Norm(x, 2) + min(1, math.Abs(value)/norm))
	if !(norm > 0 && length > 0) {
		return 1
	}
	floats.AddScaled(near, -length/norm, grad)
	gradient(nearGrad, near)
	if guess := floats.Distance(grad, nearGrad, 2) / length; guess > 0 && finite(guess) {
		return guess
	}
	return 1
}

// lower multiplies the estimate by factor, unless rounding hid the last step's curvature.
func (s *lineSearch) lower(factor float64) {
	if !s.fixed && s.measured {
		s.lipschitz = max(s.floor, factor*s.lipschitz)
	}
}

// backtrackUnless doubles the estimate after a failed test, and reports whether the
// step is accepted. Giving up at 1e300 ends the search when f is NaN everywhere.
func (s *lineSearch) backtrackUnless(passed bool) bool {
	if passed || s.lipschitz > 1e300 {
		return true
	}
	s.lipschitz *= 2
	return false
}

// accept tests the step from y, where f has value fy and gradient gy, to x:
//
//	f(x) <= fy + <gy, x-y> + (L/2)|x-y|² + slack.
//
// Near a minimum the two sides differ by less than the rounding of f, and
// trusting them would inflate L without limit. Then the difference of gradients
// decides, which is the same test for a quadratic and stays accurate far longer.
func (s *lineSearch) accept(x, y, gy []float64, fy, slack float64) bool {
	if s.fixed {
		return true
	}
	var slope, step2, size2 float64
	for i, v := range y {
		d := x[i] - v
		slope += gy[i] * d
		step2 += d * d
		size2 += v * v
	}
	rounding := 64 * s.oracle.epsilon
	bound := s.lipschitz/2*step2 + slack
	s.value = s.oracle.Value(x)
	s.measured = true
	if excess := s.value - fy - slope - bound; !(math.Abs(excess) <= rounding*(math.Abs(fy)+s.lipschitz*size2)) {
		return s.backtrackUnless(excess < 0)
	}
	s.measured = step2 > rounding*rounding*size2
	if !s.measured {
		return true
	}
	s.oracle.Gradient(s.grad, x)
	var curvature float64
	for i, g := range s.grad {
		curvature += (g - gy[i]) * (x[i] - y[i])
	}
	noise := rounding * floats.Norm(gy, 2) * math.Sqrt(step2)
	s.measured = bound > noise
	return s.backtrackUnless(curvature/2 <= bound+noise)
}

// acceptGradients is the stronger test that ADG needs: <u, x-y> >= |u|²/L, where
// u is the difference of the gradients at x and y.
func (s *lineSearch) acceptGradients(x, gx, y, gy []float64) bool {
	if s.fixed {
		return true
	}
	var inner, change2, step2 float64
	for i, v := range y {
		d, u := x[i]-v, gx[i]-gy[i]
		inner += u * d
		change2 += u * u
		step2 += d * d
	}
	step := math.Sqrt(step2)
	noise := 16 * s.oracle.epsilon * (s.lipschitz*floats.Norm(y, 2) + floats.Norm(gy, 2))
	s.measured = s.lipschitz*step > 16*noise
	return s.backtrackUnless(finite(change2) && change2/s.lipschitz <= inner+noise*(step+noise/s.lipschitz))
}

// proximalStep sets x to the proximal gradient step from y, backtracking as
// needed, and leaves the gradient at y in gy.
func (s *lineSearch) proximalStep(x, y, gy []float64, slack float64) {
	fy := s.oracle.Gradient(gy, y)
	for {
		s.oracle.descend(x, y, gy, 1/s.lipschitz)
		if s.accept(x, y, gy, fy, slack) {
			return
		}
	}
}

// objective returns F at the point of the last accepted step.
func (s *lineSearch) objective(x []float64) float64 {
	if s.fixed {
		s.value = s.oracle.Value(x)
	}
	return s.value + s.oracle.penalty.Value(x)
}
