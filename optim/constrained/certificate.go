package constrained

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// dualValue returns a lower bound on the optimal value, for any y >= 0. It is
// the minimum of the Lagrangian with each constraint replaced by its quadratic
// minorant at p, which one proximal map finds. It is tight at a saddle point.
func (s *setup) dualValue(p *point, y []float64) float64 {
	var modulus float64
	for i, c := range s.Constraints {
		modulus += y[i] * c.StrongConvexity
	}
	if modulus == 0 {
		return math.Inf(-1)
	}
	u := s.work
	p.descend(u, y, 1/modulus)
	s.Objective.Prox(u, 1/modulus)
	value := s.Objective.Value(u)
	floats.Sub(u, p.x)
	value += modulus / 2 * floats.Dot(u, u)
	for i, grad := range p.grads {
		value += y[i] * (p.values[i] + floats.Dot(grad, u))
	}
	return value
}

// certificate says how good a point is.
type certificate struct {
	value, gap, violation float64
	// relativeViolation is the largest g_i(x)/max(1, -g_i(Feasible)).
	relativeViolation float64
}

// certify raises the lower bound with (p, y) and then brackets the optimal
// value. The upper end comes from moving p towards the strictly feasible point
// until it is feasible, so the gap covers an infeasible p whose value is too low.
func (s *setup) certify(p *point, y []float64) certificate {
	if value := s.dualValue(p, y); value > s.lower && allFinite(value) {
		s.lower = value
	}
	c := certificate{value: s.Objective.Value(p.x)}
	var towardsFeasible float64
	for i, g := range p.values {
		if slack := -s.feasible.values[i]; g > 0 {
			c.violation = max(c.violation, g)
			c.relativeViolation = max(c.relativeViolation, g/max(1, slack))
			towardsFeasible = max(towardsFeasible, g/(g+slack))
		}
	}
	upper := c.value + towardsFeasible*(s.feasibleValue-c.value)
	c.gap = max(c.value-s.lower, upper-c.value, 0)
	return c
}

func (c certificate) meets(tolerance float64) bool {
	return c.gap <= tolerance*max(1, math.Abs(c.value)) && c.relativeViolation <= tolerance
}
