package constrained

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Quadratic returns the constraint x'Qx/2 + c'x <= bound for a positive definite
// Q, with the moduli taken from Q's eigenvalues. It copies q and c; a nil c is zero.
func Quadratic(q mat.Symmetric, c []float64, bound float64) (Constraint, error) {
	if q == nil || q.SymmetricDim() == 0 {
		return Constraint{}, errors.New("constrained: the matrix of a quadratic constraint is empty")
	}
	n := q.SymmetricDim()
	if c == nil {
		c = make([]float64, n)
	}
	if len(c) != n {
		return Constraint{}, fmt.Errorf("constrained: a quadratic constraint has a %d x %d matrix but a linear term of length %d", n, n, len(c))
	}
	rows, linear := mat.DenseCopyOf(q), slices.Clone(c)
	if !allFinite(rows.RawMatrix().Data...) || !allFinite(linear...) || !allFinite(bound) {
		return Constraint{}, errors.New("constrained: a quadratic constraint has a NaN or infinite coefficient")
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(q, false) {
		return Constraint{}, errors.New("constrained: the eigenvalues of a quadratic constraint did not converge; rescale its matrix")
	}
	values := eigen.Values(nil)
	smallest, largest := values[0], values[n-1]
	if smallest <= 1e-14*largest {
		return Constraint{}, fmt.Errorf("constrained: the matrix of a quadratic constraint has eigenvalues from %.3g to %.3g; it must be positive definite", smallest, largest)
	}
	eval := func(grad, x []float64) float64 {
		for i := range grad {
			grad[i] = floats.Dot(rows.RawRowView(i), x) + linear[i]
		}
		return (floats.Dot(grad, x)+floats.Dot(linear, x))/2 - bound
	}
	return Constraint{Eval: eval, StrongConvexity: smallest, Lipschitz: largest, dim: n}, nil
}
