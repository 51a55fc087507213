package linear

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
)

// conjugateGradient minimises the quadratic model by conjugate gradients. With no l1
// penalty the model is smooth, and on wide data with a small ridge this takes a
// hundredth of the passes of coordinate descent.
type conjugateGradient struct {
	residual, direction, product, scaling []float64
	change                                []float64 // of the outputs, along the direction
}

// minimize improves set.x until the residual has shrunk enough, or the steps run
// out. A step costs as much as a sweep of coordinate descent.
func (c *conjugateGradient) minimize(ctx context.Context, m *Model, set *workingSet, curve *curvature, forcing float64, budget int) (steps int, done bool) {
	k, l2 := len(set.columns), m.config.L2
	c.residual, c.direction, c.product, c.change = resize(c.residual, k), resize(c.direction, k), resize(c.product, k), resize(c.change, len(curve.weights))
	c.precondition(m, set, curve.weights)
	floats.ScaleTo(c.residual, -1, set.grad)
	floats.AddScaled(c.residual[:set.penalized], -l2, set.x[:set.penalized])
	clear(c.direction)
	target, previous := 0.0, math.Inf(1)
	for ; steps < budget && ctx.Err() == nil; steps++ {
		size := floats.Dot(c.residual, floats.MulTo(c.product, c.scaling, c.residual))
		if steps == 0 {
			target = forcing * forcing * size
		}
		if size <= target {
			return steps, true
		}
		floats.AddScaledTo(c.direction, c.product, size/previous, c.direction)
		clear(c.change)
		for a, j := range set.columns {
			m.columns.addTo(c.change, c.direction[a], j)
		}
		curve.multiply(c.change)
		for a, j := range set.columns {
			c.product[a] = m.columns.dot(j, c.change)
		}
		floats.AddScaled(c.product[:set.penalized], l2, c.direction[:set.penalized])
		bend := floats.Dot(c.direction, c.product)
		if !(bend > 1e-14*size) { // flat: go some way, and leave the rest to the line search
			floats.Add(set.x, c.direction)
			return steps + 1, true
		}
		floats.AddScaled(set.x, size/bend, c.direction)
		floats.AddScaled(c.residual, -size/bend, c.product)
		previous = size
	}
	return steps, false
}

// precondition scales by the Hessian's diagonal. On wide data it scales only
// columns that are far larger than the rest: unscaled steps stay in the span of
// the rows, and scaled ones stray from it, to be brought back by the ridge alone.
func (c *conjugateGradient) precondition(m *Model, set *workingSet, weights []float64) {
	c.scaling = resize(c.scaling, len(set.columns))
	floor := m.curvatureFloor(weights)
	var logs, common float64
	for a, j := range set.columns {
		c.scaling[a] = max(m.columns.weightedSquares(j, weights), floor*m.meanSquare[j], 1e-300)
		if a < set.penalized {
			c.scaling[a] += m.config.L2
		}
		logs += math.Log(c.scaling[a])
	}
	if len(set.columns) > len(weights) {
		common = 1e4 * math.Exp(logs/float64(len(set.columns)))
	}
	for a, diagonal := range c.scaling {
		c.scaling[a] = 1 / (diagonal + common)
	}
}
