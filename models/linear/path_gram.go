package linear

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/models/linear/internal/qp"
	"github.com/untuned-go/untuned/optim/convex"
)

// gramSolver solves a path of least squares on tall data without looking at
// the rows again. The Cholesky factor of the Gram matrix of the centred columns
// and targets is a data set of one row for each column, and one more, with the
// same objective. That squares the condition number, so its rounding is added to
// each gap, and if it comes near the tolerance the rows take over.
type gramSolver struct {
	model         *Model
	small, onRows *pathSolver
	tolerance     float64

	means      []float64 // of the columns and then the targets, or zeros without an intercept
	inflation  []float64 // what the factor's diagonal has beyond each mean square
	targetSize float64   // the root mean square of the centred targets
	x          []float64
}

// suitsGram reports whether the factor is smaller than the data.
func (m *Model) suitsGram() bool {
	_, square := m.loss.(squareLoss)
	return square && m.features > 0 && m.features <= maxProjected && 2*m.features*m.features < len(m.columns.block.values)
}

// newGramSolver takes the evaluation of withoutWeights, whose slopes are the centred targets, negated.
func newGramSolver(ctx context.Context, m *Model, start *evaluation, p Path) *gramSolver {
	k, lines, gram := m.features, m.columns.lines(), m.gram()
	g := &gramSolver{
		model: m, tolerance: cmp.Or(p.Tolerance, 1e-8), x: slices.Clone(start.x),
		means: make([]float64, k+1), inflation: make([]float64, k), targetSize: math.Sqrt(2 * start.value),
	}
	if m.config.Intercept {
		copy(g.means, gram[k*lines:][:k])
		g.means[k] = start.x[k]
	}
	var factor qp.Cholesky
	factor.Reset(k + 1)
	for j := range k {
		row := gram[j*lines:][:j+1]
		g.inflation[j] = math.Abs(row[j]-m.meanSquare[j]) + qp.Damping*row[j]
		floats.AddScaled(row, -g.means[j], g.means[:j+1])
		factor.Append(row[:j], row[j])
	}
	factor.Append(floats.ScaleTo(make([]float64, k), -1, start.grad[:k]), 2*start.value)

	// The loss is a mean over the rows, so the entries grow by the root of their number.
	rows := k + 1
	values := make([]float64, rows*rows)
	columns := &compressed{length: rows, start: make([]int, rows), index: sequence[int32](rows), values: values[:k*rows]}
	for j := range rows {
		columns.start[j] = j * rows
		floats.ScaleTo(values[j*rows:][:j+1], math.Sqrt(float64(rows)), factor.Row(j))
	}
	small := leastSquaresOn(columns)
	small.targets, small.objectiveScale = values[k*rows:], m.objectiveScale
	p.Tolerance = g.tolerance / 2
	g.small = newPathSolver(ctx, small, small.withoutWeights(), p)
	return g
}

func (g *gramSolver) solve(l1, l2 float64) (result convex.Result, loss float64) {
	m := g.model
	if g.onRows != nil {
		return g.onRows.solve(l1, l2)
	}
	result, loss = g.small.solve(l1, l2)
	copy(g.x, result.X)
	if m.config.Intercept {
		g.x[m.features] = g.means[m.features] - floats.Dot(g.means[:m.features], result.X)
	}
	result.X = g.x
	result.Certificate += g.rounding()
	if result.Certificate <= g.tolerance*max(cmp.Or(m.objectiveScale, 1), result.Objective) {
		result.Status = convex.Converged
		return result, loss
	}
	start, p := m.newEvaluation(), g.small.path
	m.evaluate(start, g.x)
	m.differentiate(start)
	p.Tolerance = g.tolerance
	g.onRows = newPathSolver(g.small.ctx, m, start, p)
	return g.onRows.solve(l1, l2)
}

// rounding estimates, generously, twice the difference between the two objectives at g.x.
func (g *gramSolver) rounding() float64 {
	m := g.model
	size, onDiagonal := g.targetSize, qp.Damping*g.targetSize*g.targetSize
	for j, w := range g.x[:m.features] {
		size += math.Abs(w) * math.Sqrt(m.meanSquare[j])
		onDiagonal += w * w * g.inflation[j]
	}
	centring := epsilon * math.Abs(g.means[m.features])
	return onDiagonal + epsilon*math.Sqrt(float64(len(m.targets)))*size*size + 4*centring*(size+centring)
}
