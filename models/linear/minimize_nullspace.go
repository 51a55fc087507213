package linear

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/untuned-go/untuned/models/linear/internal/qp"
)

// nullSpace is the set of vectors that a matrix maps to zero, but for rounding.
// Where the Gram matrix is affordable it holds a basis, and is then exact however
// the columns are scaled. Otherwise it works by conjugate gradients.
type nullSpace struct {
	matrix   *Model // least squares on the matrix
	hasBasis bool
	basis    [][]float64 // without the unit vectors of empty columns
	// The matrix maps these to very little, but more than rounding. Their outputs are
	// orthogonal to each other and to the independent columns.
	nearly []direction

	independent []int       // the columns that are far from any combination of earlier ones
	factor      qp.Cholesky // of their Gram matrix
}

// A direction is a change of the weights, and the change of the outputs that it makes.
type direction struct{ weights, outputs []float64 }

// leastSquaresOn returns a model whose columns are c and whose targets are zero.
func leastSquaresOn(c *compressed) *Model {
	k := c.lines()
	d := &design{
		loss: squareLoss{}, targets: make([]float64, c.length), features: k, outputs: 1, penalized: k,
		columns: blockDiagonal{c, 1}, meanSquare: make([]float64, k),
	}
	for j := range k {
		if _, values := c.line(j); len(values) > 0 {
			d.meanSquare[j] = floats.Dot(values, values) / float64(c.length)
		}
	}
	d.largestColumn = math.Sqrt(slices.Max(d.meanSquare))
	return &Model{design: d}
}

func newNullSpace(ctx context.Context, c *compressed) *nullSpace {
	s := &nullSpace{matrix: leastSquaresOn(c)}
	k := c.lines()
	s.hasBasis = k <= maxProjected+1 || k <= min(maxExact, c.length)
	if s.hasBasis && s.matrix.largestColumn > 0 {
		s.findBasis(ctx)
	}
	return s
}

// findBasis tests each column in turn against the independent ones before it.
func (s *nullSpace) findBasis(ctx context.Context) {
	k, gram := s.matrix.features, s.matrix.gram()
	s.factor.Reset(k)
	var suspects []int
	products, fit := make([]float64, k), make([]float64, k)
	for a, squares := range s.matrix.meanSquare {
		if squares == 0 || ctx.Err() != nil {
			continue
		}
		known := products[:len(s.independent)]
		for at, b := range s.independent {
			known[at] = gram[a*k+b]
		}
		fit = append(fit[:0], known...)
		s.factor.Solve(fit)
		terms := squares
		for at, b := range s.independent {
			terms += fit[at] * fit[at] * s.matrix.meanSquare[b]
		}
		// The Gram matrix has half the digits of the data, so it only finds suspects.
		if squares-floats.Dot(fit, known) < 1e-8*terms {
			if d, isNull := s.unexplained(a); isNull {
				s.basis = append(s.basis, d.weights)
			} else {
				suspects = append(suspects, a)
			}
			continue
		}
		s.factor.Append(known, gram[a*k+a])
		s.independent = append(s.independent, a)
	}
	// What is left of these may be explained by later columns, or by each other.
	for _, a := range suspects {
		if ctx.Err() != nil {
			return
		}
		if d, isNull := s.unexplained(a); isNull {
			s.basis = append(s.basis, d.weights)
		} else {
			s.nearly = append(s.nearly, d)
		}
	}
}

// unexplained returns the direction that takes from column a all that the others explain.
func (s *nullSpace) unexplained(a int) (d direction, isNull bool) {
	const refinements, tolerance = 4, 1e-13
	m := s.matrix
	d = direction{weights: make([]float64, m.features), outputs: m.columns.block.expand(a)}
	d.weights[a] = 1
	s.takeExplained(d) // the factor's damping leaves about the tolerance, so once is never enough
	for range refinements {
		s.takeExplained(d)
		var size float64
		for j, w := range d.weights {
			size += math.Abs(w) * math.Sqrt(m.meanSquare[j])
		}
		if rms(d.outputs) > tolerance*size {
			continue
		}
		// Rounding in the entry of a column of tiny numbers would outweigh the true entries.
		for j, w := range d.weights {
			if j != a && math.Abs(w)*math.Sqrt(m.meanSquare[j]) < tolerance*size {
				d.weights[j] = 0
			}
		}
		return d, true
	}
	return d, false
}

// takeExplained subtracts from d its outputs' least-squares fit by the independent
// columns and the nearly null directions. A repetition removes the rounding.
func (s *nullSpace) takeExplained(d direction) {
	m := s.matrix
	fit := make([]float64, len(s.independent))
	for at, j := range s.independent {
		fit[at] = m.columns.dot(j, d.outputs) / float64(len(d.outputs))
	}
	s.factor.Solve(fit)
	for at, j := range s.independent {
		d.weights[j] -= fit[at]
		m.columns.addTo(d.outputs, -fit[at], j)
	}
	for _, other := range s.nearly {
		share := floats.Dot(d.outputs, other.outputs) / floats.Dot(other.outputs, other.outputs)
		floats.AddScaled(d.weights, -share, other.weights)
		floats.AddScaled(d.outputs, -share, other.outputs)
	}
}

// part returns the null vector n for which the first normed entries of x - n are
// shortest. At most the last entry may be left out, if its column is all ones.
func (s *nullSpace) part(ctx context.Context, x []float64, normed int) (n []float64, ok bool) {
	if !s.hasBasis {
		return s.partByConjugateGradients(ctx, x, normed)
	}
	n = make([]float64, len(x))
	for j, squares := range s.matrix.meanSquare[:normed] {
		if squares == 0 {
			n[j] = x[j]
		}
	}
	if len(s.basis) == 0 {
		return n, true
	}
	basis := mat.NewDense(normed, len(s.basis), nil)
	for d, v := range s.basis {
		basis.SetCol(d, floats.ScaleTo(make([]float64, normed), 1/floats.Norm(v[:normed], 2), v[:normed]))
	}
	var coefficients mat.VecDense
	if err := coefficients.SolveVec(basis, mat.NewVecDense(normed, x[:normed])); err != nil {
		return nil, false
	}
	for d, v := range s.basis {
		floats.AddScaled(n, coefficients.AtVec(d)/floats.Norm(v[:normed], 2), v)
	}
	return n, true
}

// partByConjugateGradients takes from x a combination of the matrix's rows until
// its outputs vanish (CGLS). What is left is the null part.
func (s *nullSpace) partByConjugateGradients(ctx context.Context, x []float64, normed int) (n []float64, ok bool) {
	const maxSteps, tolerance = 5000, 1e-13
	m := s.matrix
	// multiply returns what it takes off the outputs because the last entry is free.
	multiply := func(outputs, v []float64) (mean float64) {
		clear(outputs)
		for j, value := range v[:normed] {
			m.columns.addTo(outputs, value, j)
		}
		if normed < len(x) {
			return center(outputs)
		}
		return 0
	}
	n = slices.Clone(x)
	residual, change := make([]float64, len(m.targets)), make([]float64, len(m.targets))
	grad, direction := make([]float64, normed), make([]float64, normed)
	multiply(residual, n)
	target, previous := tolerance*floats.Norm(residual, 2), math.Inf(1)
	for steps := 0; floats.Norm(residual, 2) > target; steps++ {
		if steps == maxSteps || ctx.Err() != nil {
			return nil, false
		}
		m.correlate(grad, residual)
		size := floats.Dot(grad, grad)
		floats.AddScaledTo(direction, grad, size/previous, direction)
		multiply(change, direction)
		length := size * float64(len(change)) / floats.Dot(change, change)
		if !(length < math.Inf(1)) {
			return nil, false
		}
		floats.AddScaled(n[:normed], -length, direction)
		floats.AddScaled(residual, -length, change)
		previous = size
	}
	if normed < len(x) {
		n[normed] = -multiply(change, n)
	}
	// A part within the error of these steps is none.
	if floats.Norm(n[:normed], 2) < 1e-9*floats.Norm(x[:normed], 2) {
		clear(n)
	}
	return n, true
}
