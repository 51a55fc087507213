// Package constrained minimises a simple convex function, such as an l1 norm,
// subject to smooth, strongly convex constraints g_i(x) <= 0, and certifies the answer.
//
// The methods are primal-dual: they use the objective's proximal map and the
// constraints' gradients, and never project on the feasible set. A [Problem] needs
// the constraints' moduli and one strictly feasible point; step sizes and every
// other constant are derived from those. [Minimize] has the shape of
// convex.Minimize. [Quadratic] builds a constraint and [NewPageRank] a whole problem.
package constrained

import (
	"errors"
	"fmt"
	"math"

	"github.com/untuned-go/untuned/optim/prox"
)

// Problem is the problem of minimising Objective(x) subject to g(x) <= 0 for
// every g in Constraints.
type Problem struct {
	// Objective is a convex function with a cheap proximal map, such as
	// prox.L1. It need not be smooth.
	Objective prox.Penalty

	// Constraints holds at least one constraint.
	Constraints []Constraint

	// Feasible is a point at which Objective is finite and every constraint is
	// negative. It gives the dimension, and bounds on the solution and on its
	// multipliers: the more negative they are, the longer the steps. It is not modified.
	Feasible []float64

	// Start is the first point; nil means Feasible. It need not be feasible, and
	// is not modified.
	Start []float64

	// MinSlope is a lower bound on the norm of every subgradient of Objective
	// at the solution, the r of Lin and Deng: the smallest weight of an l1 norm
	// if the origin is infeasible, or |c| for the linear function <c,x>. If it
	// is zero, a valid bound is derived during the run.
	MinSlope float64
}

// Constraint is the condition g(x) <= 0 for a smooth, strongly convex g.
type Constraint struct {
	// Eval returns g(x) and writes its gradient to grad. It must not modify x.
	Eval func(grad, x []float64) float64

	// StrongConvexity and Lipschitz bound the eigenvalues of g's Hessian from
	// below and above, with 0 < StrongConvexity <= Lipschitz. A run that meets
	// a curvature outside this range ends with an error.
	StrongConvexity, Lipschitz float64

	// dim is the length that Eval needs, or zero if that is unknown.
	dim int
}

// validate checks all that can be checked without evaluating a constraint.
func (p Problem) validate() error {
	n := len(p.Feasible)
	switch {
	case p.Objective == nil:
		return errors.New("constrained: Problem.Objective is nil; give a penalty such as prox.L1")
	case len(p.Constraints) == 0:
		return errors.New("constrained: Problem.Constraints is empty; package convex solves problems without constraints")
	case n == 0:
		return errors.New("constrained: Problem.Feasible is empty; give a point at which every constraint is negative")
	case p.Start != nil && len(p.Start) != n:
		return fmt.Errorf("constrained: Problem.Start has %d entries but Problem.Feasible has %d", len(p.Start), n)
	case !allFinite(p.Feasible...) || !allFinite(p.Start...):
		return errors.New("constrained: Problem.Feasible or Problem.Start has a NaN or infinite entry")
	case p.MinSlope < 0 || !allFinite(p.MinSlope):
		return fmt.Errorf("constrained: Problem.MinSlope is %g; give a positive number, or zero to have it derived", p.MinSlope)
	}
	for i, c := range p.Constraints {
		switch {
		case c.Eval == nil:
			return fmt.Errorf("constrained: constraint %d has no Eval function", i)
		case c.StrongConvexity <= 0 || c.StrongConvexity > c.Lipschitz || !allFinite(c.StrongConvexity, c.Lipschitz):
			return fmt.Errorf("constrained: constraint %d has StrongConvexity %g and Lipschitz %g; they must be finite, with 0 < StrongConvexity <= Lipschitz",
				i, c.StrongConvexity, c.Lipschitz)
		case c.dim != 0 && c.dim != n:
			return fmt.Errorf("constrained: constraint %d has %d variables but Problem.Feasible has %d", i, c.dim, n)
		}
	}
	if err := prox.Validate(p.Objective, n); err != nil {
		return err
	}
	if f := p.Objective.Value(p.Feasible); !allFinite(f) {
		return fmt.Errorf("constrained: the objective is %g at Problem.Feasible; choose a point inside its domain", f)
	}
	return nil
}

func allFinite(values ...float64) bool {
	for _, v := range values {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return false
		}
	}
	return true
}
