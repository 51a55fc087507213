package linear

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
)

// orthant is the weights that are not zero, with their signs held. There the l1
// penalty is linear, so conjugate gradients apply. Where thousands of weights
// nearly interpolate the rows, they take a quarter of coordinate descent's passes.
type orthant struct {
	set               workingSet
	conjugateGradient conjugateGradient
	lineSearch        exactLineSearch
}

// stepInOrthant moves towards the minimiser in the orthant of set.x, and returns the steps that this took.
func (d *coordinateDescent) stepInOrthant(ctx context.Context, m *Model, set *workingSet, c *curvature) (steps int) {
	const maxSteps = 200
	o := d.orthant
	d.difference = append(d.difference[:0], d.change...)
	c.multiply(d.difference)
	o.choose(m, set, d.difference)
	steps, _ = o.conjugateGradient.minimize(ctx, m, &o.set, c, usualForcing, maxSteps)

	d.guess = append(d.guess[:0], set.x...)
	found := o.set.x
	for k, x := range set.x {
		if k >= set.penalized || x != 0 {
			d.guess[k], found = found[0], found[1:]
		}
	}
	o.lineSearch.direction = floats.SubTo(resize(o.lineSearch.direction, len(set.x)), d.guess, set.x)
	if d.tryGuess(m, set, c) {
		return steps
	}
	// Too many weights would change their signs, so go part of the way.
	o.lineSearch.search(m, set, c, d.change)
	if m.outputs > 1 {
		c.expect(d.change)
	}
	return steps
}

// choose sets the orthant to that of from.x, where the slopes have changed by the given amounts.
func (o *orthant) choose(m *Model, from *workingSet, slopes []float64) {
	s := &o.set
	s.columns, s.grad, s.x, s.penalized = s.columns[:0], s.grad[:0], s.x[:0], 0
	for k, j := range from.columns {
		x, slope := from.x[k], from.grad[k]
		if k < from.penalized {
			if x == 0 {
				continue
			}
			slope += math.Copysign(m.config.L1, x)
			s.penalized++
		}
		s.columns, s.grad, s.x = append(s.columns, j), append(s.grad, slope+m.columns.dot(j, slopes)), append(s.x, x)
	}
}
