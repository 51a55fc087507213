// Package prox provides penalties and constraint sets with their proximal maps:
// the psi of a problem "minimise f(x) + psi(x)".
//
// A set is the penalty that is zero inside it and infinite outside, and its
// proximal map is the projection. [InBall] confines any penalty to a ball.
// Every map works in place and is exact to rounding, and none allocates once it
// has seen a vector of the same length.
//
// To use a penalty of your own, implement [Penalty].
package prox

import (
	"fmt"
	"math"
)

// Penalty is a closed convex function psi whose proximal map is cheap.
//
// A Penalty may also have the method
//
//	Validate(n int) error
//
// which solvers call once, with the number of variables, before they start.
type Penalty interface {
	// Value returns psi(x), which is +Inf outside a set.
	Value(x []float64) float64
	// Prox replaces x with the u that minimises psi(u) + |u-x|²/(2t), for t > 0.
	Prox(x []float64, t float64)
}

// Bounded is a penalty that is finite only on a bounded set. The universal
// methods need one: their first step has no quadratic term.
type Bounded interface {
	Penalty
	// Diameter returns an upper bound on the Euclidean distance between two
	// points of the set in n dimensions.
	Diameter(n int) float64
	// MinimizeLinear replaces x with a u that minimises <g,u> + psi(u). If g is
	// zero and x is already such a point, x stays.
	MinimizeLinear(x, g []float64)
}

// Separable is a penalty that is a sum of functions of one coordinate each.
// The coordinate methods need one.
type Separable interface {
	Penalty
	// ProxAt returns coordinate i of the proximal map at a point whose
	// coordinate i is v.
	ProxAt(i int, v, t float64) float64
}

// Validate reports whether p makes sense for n variables. It returns nil for a
// penalty that has no Validate method.
func Validate(p Penalty, n int) error {
	if v, ok := p.(interface{ Validate(n int) error }); ok {
		return v.Validate(n)
	}
	return nil
}

// slack is how far outside a set, relative to its size, a point may lie and
// still count as inside. Averages of feasible points stray by rounding.
const slack = 1e-9

func indicator(inside bool) float64 {
	if inside {
		return 0
	}
	return math.Inf(1)
}

func checkNonNegative(field string, v float64) error {
	if v >= 0 && !math.IsInf(v, 1) {
		return nil
	}
	return fmt.Errorf("prox: %s is %v; it must be finite and not negative", field, v)
}

func checkPositive(field string, v float64) error {
	if v > 0 && !math.IsInf(v, 1) {
		return nil
	}
	return fmt.Errorf("prox: %s is %v; it must be finite and positive", field, v)
}
