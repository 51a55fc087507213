package linear

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// certifier computes duality gaps. For any u, with g = A'u/n, and with Σ u = 0 if
// there is an intercept,
//
//	F(w) - min F <= (1/n) Σ [loss(z_i) + loss*(u_i) - u_i z_i] + [psi(w) + psi*(-g) + g·w].
//
// Every bracket is non-negative, so nothing large cancels. The u used is the
// losses' slopes at w, which is optimal at the optimum, shrunk as far as needed
// to keep the right side finite. Shrinking never leaves the domain of loss*.
type certifier struct {
	objective *objective

	own                     *evaluation // so that certifying neither helps nor disturbs the method
	dual, grad, quiet, work []float64
	projection              projection
	// share is the part of its slope that u keeps of each group of rows: those
	// with positive and with negative slopes, or those of each class. It is empty
	// if there is no intercept to ask for that.
	share, flow []float64
}

func (c *certifier) gap(x []float64) (value, gap float64) {
	m, e := c.objective.model, c.objective.at
	if !e.holds(x) {
		if c.own == nil {
			c.own = m.newEvaluation()
		}
		e = c.own
		m.evaluate(e, x)
		if !m.config.Intercept && c.objective.penalty != nil {
			m.differentiate(e)
		}
	}
	if c.objective.penalty == nil {
		return e.value, min(e.value, c.projection.gap(m, e)+e.rounding(e.value))
	}
	grad := e.grad
	if m.config.Intercept {
		grad = c.balance(e)
	}
	psi := c.objective.penalty.Value(x)
	return e.value + psi, c.gapAt(e, grad[:m.penalized], psi)
}

// gapAt returns the gap at e, given g and the penalty's value.
func (c *certifier) gapAt(e *evaluation, grad []float64, psi float64) float64 {
	m, x, value := c.objective.model, e.x, e.value+psi
	gap := c.bound(e, grad, psi)

	// In a column of large numbers, the mere rounding of g can exceed a small
	// penalty, and shrinking all of u to make up for it would cost far more than
	// that column's tiny weight justifies. So try also with the rounding taken
	// off g and charged at the weights' own size. That is the exact gap for
	// columns that differ from these by at most maxDoubt of their length.
	slopes := rms(e.slope)
	noise := min(m.gradientNoise(slopes, rms(e.curvature)*e.size), maxDoubt*slopes)
	if noise*m.largestColumn > 1e-11*maxAbs(grad) {
		c.quiet = resize(c.quiet, len(grad))
		var charge float64
		for j, g := range grad {
			off := min(math.Abs(g), noise*math.Sqrt(m.meanSquare[j]))
			c.quiet[j] = g - math.Copysign(off, g)
			charge += off * math.Abs(x[j])
		}
		gap = min(gap, c.bound(e, c.quiet, psi)+charge)
	}
	// No loss or penalty is negative, so F is a bound too.
	return min(value, gap+e.rounding(value))
}

// bound returns the right side above for the better of two scalings of u: the
// one at which psi* vanishes, and none.
func (c *certifier) bound(e *evaluation, grad []float64, psi float64) float64 {
	m := c.objective.model
	config, inner, gap := m.config, floats.Dot(grad, e.x[:len(grad)]), math.Inf(1)
	if config.L1+config.LInf > 0 {
		s := config.absorbed(grad)
		gap = c.slack(e, s) + psi + s*inner
	}
	if config.L2+config.Ball+config.L1Ball > 0 || config.Simplex {
		c.work = resize(c.work, len(grad))
		gap = min(gap, c.slack(e, 1)+psi+inner+config.conjugate(floats.ScaleTo(c.work, -1, grad)))
	}
	return max(gap, 0)
}

// balance shrinks some of the slopes until they all sum to zero, and returns the resulting g.
func (c *certifier) balance(e *evaluation) []float64 {
	m := c.objective.model
	c.dual, c.grad = resize(c.dual, len(e.slope)), resize(c.grad, m.penalized)
	if m.outputs > 1 {
		c.balanceClasses(e)
	} else {
		c.balanceSigns(e.slope)
	}
	m.correlate(c.grad, c.dual)
	return c.grad
}

// balanceSigns shrinks the slopes of the sign that has the larger sum.
func (c *certifier) balanceSigns(slopes []float64) {
	var sums [2]float64
	for _, u := range slopes {
		sums[signIndex(u)] += math.Abs(u)
	}
	c.share = append(c.share[:0], 1, 1)
	for k, sum := range sums {
		if sum > sums[1-k] {
			c.share[k] = sums[1-k] / sum
		}
	}
	for i, u := range slopes {
		c.dual[i] = c.share[signIndex(u)] * u
	}
}

func signIndex(v float64) int { return int(math.Float64bits(v) >> 63) }

// slack returns the losses' part of the gap when the slopes are scaled by s and by their share.
func (c *certifier) slack(e *evaluation, s float64) float64 {
	if s == 1 && len(c.share) == 0 {
		return 0
	}
	m := c.objective.model
	var sum float64
	if square, ok := m.loss.(squareLoss); ok && len(c.share) == 0 {
		for _, value := range e.loss {
			sum += square.slack(value, 0, s)
		}
		return sum / float64(len(e.loss))
	}
	for i, value := range e.loss {
		u, group := e.slope[i], signIndex(e.slope[i])
		if m.outputs > 1 { // as for two classes: the row's own, and all the others
			group = int(m.targets[i])
			u = e.slope[group*len(e.loss)+i]
		}
		t := s
		if len(c.share) > 0 {
			t *= c.share[group]
		}
		if t != 1 {
			sum += m.loss.slack(value, u, t)
		}
	}
	return sum / float64(len(e.loss))
}

// rounding estimates, generously, the error in a computed F or gap: that of the
// sums, and that of the outputs, whose terms may cancel, times the slopes.
func (e *evaluation) rounding(value float64) float64 {
	return epsilon * (16*value + 4*rms(e.slope)*e.size)
}

// gradientNoise estimates the rounding in the gradient for a column of mean
// square one: that of summing the slopes, and what the outputs pass on to them.
func (m *Model) gradientNoise(slopes, passedOn float64) float64 {
	return epsilon * ((4+math.Sqrt(float64(len(m.targets)))/4)*slopes + 2*passedOn)
}

const epsilon = 0x1p-52

// maxDoubt is the share of a column's size within which a gap takes its entries for exact.
const maxDoubt = 2e-13

func rms(v []float64) float64 { return math.Sqrt(floats.Dot(v, v) / float64(len(v))) }

// maxAbs is several times faster than floats.Norm, which shows on wide data.
func maxAbs(v []float64) (largest float64) {
	for _, value := range v {
		if math.Abs(value) > largest {
			largest = math.Abs(value)
		}
	}
	return largest
}
