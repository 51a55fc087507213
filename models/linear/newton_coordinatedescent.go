package linear

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/models/linear/internal/qp"
)

// andersonDepth is the number of sweeps between extrapolations.
const andersonDepth = 8

// coordinateDescent minimises the quadratic model by cyclic coordinate descent, without
// forming its Hessian.
type coordinateDescent struct {
	weighted compressed // the working set's columns times the rows' weights, unless the model is multinomial
	diagonal []float64
	change   []float64 // of the model's outputs, from the start to set.x

	iterates       [andersonDepth + 1][]float64
	guess, guessed []float64 // an extrapolated point, and its change
	difference     []float64
	mixing         qp.Cholesky

	// orthant, if not nil, takes over now and then in a long minimisation.
	orthant *orthant
}

// minimize improves set.x until a sweep's steps have shrunk enough, or the sweeps run out.
func (d *coordinateDescent) minimize(ctx context.Context, m *Model, set *workingSet, c *curvature, forcing float64, budget int) (sweeps int, done bool) {
	d.prepare(m, set, c)
	// There is no use in solving well a model that lacks columns.
	shrink := 10 * forcing
	if set.complete {
		shrink = forcing
	}
	var target float64
	var inOrthant int // steps, each of which costs a sweep
	for sweeps = 1; sweeps+inOrthant <= budget && ctx.Err() == nil; sweeps++ {
		if sweeps%andersonDepth == 1 {
			d.iterates[0] = append(d.iterates[0][:0], set.x...)
		}
		moved := d.sweep(m, set, c)
		if sweeps == 1 {
			target = shrink * shrink * moved
		}
		if moved <= target {
			return sweeps + inOrthant, true
		}
		slot := (sweeps-1)%andersonDepth + 1
		d.iterates[slot] = append(d.iterates[slot][:0], set.x...)
		switch {
		case d.orthant != nil && budget >= manySweeps && sweeps%(4*andersonDepth) == 0:
			inOrthant += d.stepInOrthant(ctx, m, set, c)
		case slot == andersonDepth:
			d.extrapolate(set)
			d.tryGuess(m, set, c)
		}
	}
	return sweeps + inOrthant - 1, false
}

func (d *coordinateDescent) prepare(m *Model, set *workingSet, c *curvature) {
	d.diagonal, d.change = resize(d.diagonal, len(set.columns)), resize(d.change, len(c.weights))
	clear(d.change)
	clear(c.mean)
	if m.outputs == 1 {
		d.weigh(m, set, c.weights)
	}
	floor := m.curvatureFloor(c.weights)
	for k, j := range set.columns {
		if m.outputs > 1 {
			d.diagonal[k] = m.columns.weightedSquares(j, c.weights)
		}
		d.diagonal[k] = max(d.diagonal[k], floor*m.meanSquare[j], 1e-300)
	}
}

// weigh fills in d.weighted and d.diagonal.
func (d *coordinateDescent) weigh(m *Model, set *workingSet, weights []float64) {
	w := &d.weighted
	w.length = len(weights)
	w.start, w.index, w.values = resize(w.start, len(set.columns)+1), resize(w.index, set.entries), resize(w.values, set.entries)
	w.start[0] = 0
	for k, j := range set.columns {
		rows, values := m.columns.line(j)
		w.start[k+1] = w.start[k] + len(rows)
		index, weighted := w.line(k)
		copy(index, rows)
		var sum float64
		for at, i := range rows {
			weighted[at] = weights[i] * values[at]
			sum += weighted[at] * values[at]
		}
		d.diagonal[k] = sum
	}
}

// sweep minimises over each coordinate in turn, and returns the sum of the
// squared steps, weighted by their curvatures.
func (d *coordinateDescent) sweep(m *Model, set *workingSet, c *curvature) (moved float64) {
	l1, l2 := m.config.L1, m.config.L2
	for k, j := range set.columns {
		if k == set.penalized {
			l1, l2 = 0, 0
		}
		old, diagonal := set.x[k], d.diagonal[k]
		pull := diagonal*old - set.grad[k]
		if m.outputs == 1 {
			pull -= d.weighted.dot(k, d.change)
		} else {
			pull -= c.slopeAlong(m.columns, j, d.change)
		}
		x := 0.0
		if math.Abs(pull) > l1 {
			x = (pull - math.Copysign(l1, pull)) / (diagonal + l2)
		}
		if x == old {
			continue
		}
		set.x[k] = x
		moved += (diagonal + l2) * (x - old) * (x - old)
		if m.outputs == 1 {
			m.columns.block.addTo(d.change, x-old, j)
		} else {
			c.move(m.columns, j, x-old, d.change)
		}
	}
	return moved
}

// extrapolate guesses the affine combination of the last iterates whose combined step is shortest.
func (d *coordinateDescent) extrapolate(set *workingSet) {
	steps := d.iterates[:andersonDepth]
	for a, step := range steps {
		floats.SubTo(step, d.iterates[a+1], step)
	}
	var mix, products [andersonDepth]float64
	d.mixing.Reset(andersonDepth)
	d.guess = resize(d.guess, len(set.x))
	for a, step := range steps {
		floats.MulTo(d.guess, step, d.diagonal)
		for b, other := range steps[:a+1] {
			products[b] = floats.Dot(d.guess, other)
		}
		d.mixing.Append(products[:a], products[a])
		mix[a] = 1
	}
	d.mixing.Solve(mix[:])
	total := floats.Sum(mix[:])

	// Iterate a+1 is the last one less the steps after it.
	copy(d.guess, set.x)
	var earlier float64
	for a, step := range steps {
		floats.AddScaled(d.guess, -earlier, step)
		earlier += mix[a] / total
	}
}

// tryGuess moves to d.guess if that lowers the model, and reports whether it did.
func (d *coordinateDescent) tryGuess(m *Model, set *workingSet, c *curvature) (moved bool) {
	d.guessed = append(d.guessed[:0], d.change...)
	var rise float64
	for k, j := range set.columns {
		old, x := set.x[k], d.guess[k]
		if k < set.penalized {
			if m.config.L1 > 0 && old*x <= 0 { // stay in the orthant that the sweeps found
				x, d.guess[k] = 0, 0
			}
			rise += m.config.L1*(math.Abs(x)-math.Abs(old)) + m.config.L2/2*(x-old)*(x+old)
		}
		if x != old {
			rise += set.grad[k] * (x - old)
			m.columns.addTo(d.guessed, x-old, j)
		}
	}
	d.difference = floats.SubTo(resize(d.difference, len(d.change)), d.guessed, d.change)
	c.multiply(d.difference)
	for i, z := range d.guessed {
		rise += d.difference[i] / 2 * (z + d.change[i])
	}
	if rise < 0 {
		copy(set.x, d.guess)
		d.change, d.guessed = d.guessed, d.change
	}
	if m.outputs > 1 {
		c.expect(d.change)
	}
	return rise < 0
}
