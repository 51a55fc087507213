package linear

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/optim/convex"
)

// isUnpenalizedAt reports whether no penalty or set acts near x.
func (m *Model) isUnpenalizedAt(x []float64) bool {
	c, w := m.config, x[:m.penalized]
	binds := func(radius, norm float64) bool { return radius > 0 && floats.Norm(w, norm) > (1-1e-6)*radius }
	return c.L1+c.L2+c.LInf == 0 && !c.Simplex && !binds(c.Ball, 2) && !binds(c.L1Ball, 1)
}

// takeLeastNorm moves r to the minimiser of least norm, if that passes the same test.
func (m *Model) takeLeastNorm(ctx context.Context, null *nullSpace, r *Result, s convex.Settings) {
	x := slices.Clone(r.X)
	found := m.removeNullPart(ctx, null, x)
	candidates := [][]float64{x}
	if m.isFlatAt(ctx, x) {
		limit := m.ridgeLimit(ctx, x)
		m.removeNullPart(ctx, null, limit)
		candidates = [][]float64{limit, x}
	}
	r.Arbitrary = !found
	for _, candidate := range candidates {
		if slices.Equal(candidate, r.X) {
			return
		}
		other, err := m.certify(ctx, candidate, s)
		if err != nil {
			return
		}
		converged := other.Status == convex.Converged
		if converged || r.Status == convex.Stalled && other.Objective <= r.Objective*(1+1e-12) {
			r.X, r.Objective, r.Certificate = other.X, other.Objective, other.Certificate
			if converged {
				r.Status = convex.Converged
			}
			return
		}
		r.Arbitrary = true
	}
}

// removeNullPart shortens the weights of x as far as it can without changing a
// row's loss. It reports whether it succeeded.
func (m *Model) removeNullPart(ctx context.Context, null *nullSpace, x []float64) bool {
	if m.outputs > 1 { // adding the same to each class's score changes nothing
		for weights := range slices.Chunk(x, m.outputs) {
			center(weights)
		}
	}
	own := make([]float64, m.columns.block.lines())
	for class := range m.outputs {
		for j := range own {
			own[j] = x[j*m.outputs+class]
		}
		part, ok := null.part(ctx, own, m.features)
		if !ok {
			return false
		}
		for j, v := range part {
			x[j*m.outputs+class] -= v
		}
	}
	return true
}

// isFlatAt reports whether x can be shortened by moving only rows on which the
// loss has no curvature: beyond the hinge, or on the Huber loss's straight parts.
func (m *Model) isFlatAt(ctx context.Context, x []float64) bool {
	if m.config.Loss != Huber && m.config.Loss != SquaredHinge {
		return false
	}
	e := m.newEvaluation()
	m.evaluate(e, x)
	var curved []int
	for i, z := range e.output {
		// A row at the joint of two pieces is free to move one way.
		const clearance = 1e-6
		b := m.targets[i]
		if l, ok := m.loss.(huberLoss); ok && math.Abs(z-b) < (1-clearance)*l.delta || !ok && b*z < 1-clearance {
			curved = append(curved, i)
		}
	}
	if len(curved) == len(m.targets) {
		return false
	}
	var rows, columns compressed
	rows.transposeOf(m.columns.block, sequence[int](len(x)))
	columns.transposeOf(&rows, curved)
	part, ok := newNullSpace(ctx, &columns).part(ctx, x, m.features)
	return !ok || floats.Norm(part[:m.features], 2) > 1e-6*floats.Norm(x[:m.features], 2)
}

// ridgeLimit follows the solution as an l2 penalty vanishes, which leads to the
// minimiser of least norm (Tikhonov).
func (m *Model) ridgeLimit(ctx context.Context, x []float64) []float64 {
	smallest := math.Inf(1)
	for _, squares := range m.meanSquare[:m.features] {
		if squares > 0 {
			smallest = min(smallest, squares)
		}
	}
	ridge := &Model{config: m.config.unpenalized(), design: m.design}
	for share := 1e-2; share > 1e-13; share /= 100 {
		ridge.config.L2 = share * smallest
		// By strong convexity, this gap puts the weights right to about six digits.
		gap := 1e-12 * ridge.config.L2 * floats.Dot(x[:m.features], x[:m.features])
		x = ridge.refine(ctx, x, convex.Settings{Tolerance: gap, Absolute: true})
	}
	return slices.Clone(x)
}
