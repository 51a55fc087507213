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

	own              *evaluation // so that certifying neither helps nor disturbs the method
	dual, grad, work []float64
}

func (c *certifier) gap(x []float64) (value, gap float64) {
	m, e := c.objective.model, c.objective.at
	if !e.holds(x) {
		if c.own == nil {
			c.own = m.newEvaluation()
		}
		e = c.own
		if m.evaluate(e, x); !m.config.Intercept {
			m.differentiate(e)
		}
	}
	grad, share := e.grad, [2]float64{1, 1}
	if m.config.Intercept {
		grad, share = c.balance(e.slope)
	}
	grad = grad[:m.features]
	psi := c.objective.penalty.Value(x)
	value = e.value + psi
	inner := floats.Dot(grad, x[:m.features])

	gap = value // u = 0, since no loss or penalty is negative
	config := m.config
	if config.L1+config.LInf > 0 {
		s := config.absorbed(grad)
		gap = min(gap, m.slack(e, s, share)+psi+s*inner)
	}
	if config.L2+config.Ball+config.L1Ball > 0 || config.Simplex {
		c.work = resize(c.work, len(grad))
		gap = min(gap, m.slack(e, 1, share)+psi+inner+config.conjugate(floats.ScaleTo(c.work, -1, grad)))
	}
	return value, min(value, max(gap, 0)+m.rounding(e, value))
}

// balance shrinks the slopes of one sign until they all sum to zero. It returns
// the resulting g, and the share that is kept of positive and of negative slopes.
func (c *certifier) balance(slopes []float64) (grad []float64, share [2]float64) {
	var sums [2]float64
	for _, u := range slopes {
		sums[signIndex(u)] += math.Abs(u)
	}
	for k, sum := range sums {
		if share[k] = 1; sum > sums[1-k] {
			share[k] = sums[1-k] / sum
		}
	}
	c.dual, c.grad = resize(c.dual, len(slopes)), resize(c.grad, c.objective.model.features)
	for i, u := range slopes {
		c.dual[i] = share[signIndex(u)] * u
	}
	c.objective.model.correlate(c.grad, c.dual)
	return c.grad, share
}

func signIndex(v float64) uint64 { return math.Float64bits(v) >> 63 }

// slack returns the losses' part of the gap when the slopes are scaled by s and by their share.
func (m *Model) slack(e *evaluation, s float64, share [2]float64) float64 {
	if s == 1 && share == [2]float64{1, 1} {
		return 0
	}
	var sum float64
	for i, u := range e.slope {
		if t := s * share[signIndex(u)]; t != 1 {
			sum += m.loss.slack(e.loss[i], u, t)
		}
	}
	return sum / float64(len(e.slope))
}

// rounding estimates, generously, the error in a computed F or gap: that of the
// sums, and that of the outputs, whose terms may cancel, times the slopes.
func (m *Model) rounding(e *evaluation, value float64) float64 {
	var terms float64
	for j, v := range e.x {
		if v != 0 {
			terms += math.Abs(v) * math.Sqrt(m.meanSquare[j])
		}
	}
	slope := math.Sqrt(floats.Dot(e.slope, e.slope) / float64(len(e.slope)))
	return 0x1p-52 * (16*value + 4*slope*terms)
}
