package constrained

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/optim/prox"
)

// ballMargin enlarges the primal ball so that the solution is in its interior.
const ballMargin = 1.01

// setup is a problem with the constants that the methods need, all derived
// from its strictly feasible point.
type setup struct {
	Problem
	oracle
	feasible      *point
	feasibleValue float64

	// The ball X holds the feasible set; inBall is the objective restricted to it.
	center []float64
	radius float64
	inBall prox.Penalty

	dualBound      float64 // of |y*|_1
	dualDiameter   float64 // D_Y, of the set {y >= 0, |y|_1 <= dualBound}
	mu             float64 // the smallest strong convexity
	lipschitz      float64 // L_X, the largest Lipschitz constant of a gradient
	coupling       float64 // L_XY, the Lipschitz constant of the Lagrangian's gradient in x
	valueLipschitz float64 // L_G, the Lipschitz constant of g on X

	lower  float64 // the best lower bound on the optimal value so far
	probes []probe
	work   []float64
}

func newSetup(p Problem) (*setup, error) {
	if err := p.validate(); err != nil {
		return nil, err
	}
	s := &setup{Problem: p, oracle: oracle{constraints: p.Constraints}, work: make([]float64, len(p.Feasible))}
	s.feasible = s.pointAt(p.Feasible)
	if s.err != nil {
		return nil, s.err
	}
	worst := floats.MaxIdx(s.feasible.values)
	slack := -s.feasible.values[worst]
	if slack <= 0 {
		return nil, fmt.Errorf("constrained: Problem.Feasible is not strictly feasible: constraint %d is %g there and must be negative", worst, s.feasible.values[worst])
	}

	tightest := s.encloseFeasibleSet()
	s.lower = s.lowerBoundInBall(tightest)
	s.placeProbes()

	// Slater's bound. Any larger number is valid too, and zero would give no step size.
	s.feasibleValue = p.Objective.Value(p.Feasible)
	s.dualBound = max(s.feasibleValue-s.lower, 1e-12*math.Abs(s.feasibleValue), 1e-100) / slack
	s.dualDiameter = s.dualBound
	if len(p.Constraints) > 1 {
		s.dualDiameter *= math.Sqrt2
	}

	s.mu = math.Inf(1)
	atCenter := s.pointAt(s.center)
	for i, c := range p.Constraints {
		s.mu = min(s.mu, c.StrongConvexity)
		s.lipschitz = max(s.lipschitz, c.Lipschitz)
		s.valueLipschitz = math.Hypot(s.valueLipschitz, norm(atCenter.grads[i])+c.Lipschitz*s.radius)
	}
	s.coupling = s.dualBound * s.lipschitz
	if s.err == nil && !allFinite(s.coupling, s.valueLipschitz, s.balancedDualStep()) {
		return nil, errors.New("constrained: the step sizes overflow; rescale the problem, or give a Feasible point at which the constraints are more negative")
	}
	return s, s.err
}

func (s *setup) pointAt(x []float64) *point {
	p := newPoint(len(x), len(s.Constraints))
	copy(p.x, x)
	s.evaluate(p)
	return p
}

// encloseFeasibleSet sets X. By strong convexity each constraint confines x to
// a ball; it takes the smallest and returns that constraint's index.
func (s *setup) encloseFeasibleSet() (tightest int) {
	s.radius = math.Inf(1)
	for i, c := range s.Constraints {
		offset := norm(s.feasible.grads[i]) / c.StrongConvexity
		if r := math.Sqrt(offset*offset - 2*s.feasible.values[i]/c.StrongConvexity); r < s.radius {
			tightest, s.radius = i, r
		}
	}
	s.radius *= ballMargin
	s.center = make([]float64, len(s.Feasible))
	floats.AddScaledTo(s.center, s.Feasible, -1/s.Constraints[tightest].StrongConvexity, s.feasible.grads[tightest])
	s.inBall = prox.InBall(s.Objective, s.center, s.radius)
	return tightest
}

// lowerBoundInBall bounds the objective from below on the ball of constraint i. The
// dual bound is concave in the one multiplier and valid for any value of it, so
// a search by factors of two is enough.
func (s *setup) lowerBoundInBall(i int) float64 {
	const maxDoublings = 200
	y := make([]float64, len(s.Constraints))
	start := -1 / s.feasible.values[i]
	y[i] = start
	best := s.dualValue(s.feasible, y)
	for _, factor := range []float64{2, 0.5} {
		y[i] = start
		for range maxDoublings {
			y[i] *= factor
			value := s.dualValue(s.feasible, y)
			if value < best || !allFinite(value) {
				break
			}
			best = value
		}
	}
	return best
}

// balancedDualStep is the sigma at which both terms of primalStep are equal.
func (s *setup) balancedDualStep() float64 { return s.coupling / (s.valueLipschitz * s.valueLipschitz) }

// primalStep is the largest tau that the theory allows beside the dual step sigma.
func (s *setup) primalStep(sigma float64) float64 {
	return 1 / (s.coupling + s.valueLipschitz*s.valueLipschitz*sigma)
}

// probe is a point u with a low objective. Any subgradient d at the solution has
// |d| |x* - u| >= f* - f(u), which turns a lower bound on f* into one on |d|.
type probe struct {
	value    float64 // f(u)
	distance float64 // a bound on |x* - u|
}

// placeProbes takes proximal steps of many lengths from the centre of X.
func (s *setup) placeProbes() {
	if s.MinSlope > 0 {
		return
	}
	for exponent := -60; exponent <= 60; exponent += 2 {
		copy(s.work, s.center)
		s.Objective.Prox(s.work, math.Ldexp(s.radius, exponent))
		p := probe{s.Objective.Value(s.work), floats.Distance(s.work, s.center, 2) + s.radius}
		if allFinite(p.value, p.distance) {
			s.probes = append(s.probes, p)
		}
	}
}

// minSlope returns MinSlope, or the best bound that can be derived so far. That
// stays zero if a minimiser of the objective is feasible.
func (s *setup) minSlope() float64 {
	slope := s.MinSlope
	for _, p := range s.probes {
		slope = max(slope, (s.lower-p.value)/p.distance)
	}
	return slope
}
