package convex

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// ADG is Nesterov's (2013) accelerated dual gradient method. A step costs two
// gradients and two proximal maps. From a distance d, the gap after k steps is
// at most L d²/k², and it shrinks by (1 + √(Alpha/2L))² a step if Alpha > 0.
type ADG struct {
	// Alpha is the strong convexity of the penalty, not relative to L. Zero
	// means that of a prox.Ridge or prox.ElasticNet, and none for the others.
	Alpha float64
}

// Start implements [Method].
func (m ADG) Start(o *Oracle, x []float64) (Iterator, error) {
	d := newDualGradient(o, x)
	d.alpha = m.Alpha
	if net, ok := asElasticNet(o.penalty); ok && m.Alpha == 0 {
		d.alpha = net.L2
		if net.Weights != nil {
			d.alpha *= floats.Min(net.Weights)
		}
	}
	return d, checkNonNegative("Alpha", m.Alpha)
}

// dualGradient is ADG on f + psi + (delta/2)|· - origin|².
type dualGradient struct {
	search       *lineSearch
	alpha, delta float64 // alpha includes delta
	weight       float64 // A, the sum of the steps' weights

	origin, sum     []float64 // sum holds the weighted gradients
	x, v, y, gx, gy []float64
	oldX, work      []float64
}

func newDualGradient(o *Oracle, x []float64) *dualGradient {
	d := &dualGradient{search: newLineSearch(o, x), x: x}
	for _, v := range []*[]float64{&d.origin, &d.sum, &d.v, &d.y, &d.gx, &d.gy, &d.oldX, &d.work} {
		*v = make([]float64, len(x))
	}
	d.reset(x)
	return d
}

// reset begins a fresh run from the given point.
func (d *dualGradient) reset(from []float64) {
	copy(d.origin, from)
	copy(d.x, from)
	copy(d.v, from)
	clear(d.sum)
	d.weight = 0
}

func (d *dualGradient) Step() ([]float64, bool) {
	if d.alpha*d.weight > 1e40 { // the bound is long past rounding, and A would overflow
		d.reset(d.x)
	}
	d.search.lower(lipschitzDecay)
	d.advance()
	return d.x, true
}

// advance does one step, and leaves the gradient at the new x in gx.
func (d *dualGradient) advance() {
	o := d.search.oracle
	d.x, d.oldX = d.oldX, d.x
	var a float64
	for accepted := false; !accepted; {
		q := 2 * (1 + d.alpha*d.weight) / d.search.lipschitz
		a = (q + math.Sqrt(q)*math.Sqrt(q+4*d.weight)) / 2
		interpolate(d.y, d.oldX, d.v, a/(d.weight+a))
		o.Gradient(d.gy, d.y)
		floats.AddScaledTo(d.x, d.y, -1/d.search.lipschitz, d.gy)
		d.prox(d.x, 1/d.search.lipschitz)
		o.Gradient(d.gx, d.x)
		accepted = d.search.acceptGradients(d.x, d.gx, d.y, d.gy)
	}
	d.weight += a
	floats.AddScaled(d.sum, a, d.gx)
	floats.SubTo(d.v, d.origin, d.sum)
	d.prox(d.v, d.weight)
}

func (d *dualGradient) prox(u []float64, t float64) {
	if d.delta > 0 {
		interpolate(u, d.origin, u, 1/(1+t*d.delta))
	}
	d.search.oracle.Prox(u, t/(1+t*d.delta))
}

// mapping returns the norm of the gradient mapping of f + psi at x.
func (d *dualGradient) mapping() float64 {
	return mappingNorm(d.work, d.x, d.gx, d.search.lipschitz, d.search.oracle.Prox)
}

// DualAPG is Nesterov's (2013) restarted [ADG] for an unknown modulus. Each
// period should divide the gap by four. When the gradient mapping shows that it
// has not, the method halves its estimate and goes back to the start; until it
// has improved on the best point so far, that point is its answer.
type DualAPG struct {
	Mu float64 // the first estimate; zero means 0.1
}

// Start implements [Method].
func (m DualAPG) Start(o *Oracle, x []float64) (Iterator, error) {
	d := &dualAPG{inner: newDualGradient(o, x), mu: cmp.Or(m.Mu, initialMu), best: slices.Clone(x)}
	d.start = make([]float64, len(x))
	search := d.inner.search
	search.proximalStep(d.start, x, d.inner.gx, 0)
	d.firstNorm = search.lipschitz * floats.Distance(d.start, x, 2)
	d.bestNorm = d.firstNorm
	d.inner.reset(d.start)
	return d, checkFraction("Mu", m.Mu)
}

type dualAPG struct {
	inner               *dualGradient
	mu                  float64
	periods             int // since the last return to the start
	start, best         []float64
	firstNorm, bestNorm float64
	answerIsBest        bool // the answer is best, and not the last iterate
}

func (d *dualAPG) Step() ([]float64, bool) {
	in := d.inner
	in.advance()
	if in.weight*d.mu*in.search.lipschitz >= 4 {
		d.periods++
		norm := in.mapping()
		d.answerIsBest = norm > d.bestNorm
		if !d.answerIsBest {
			d.bestNorm = norm
			copy(d.best, in.x)
		}
		if norm > math.Ldexp(2*d.firstNorm/math.Sqrt(d.mu), -d.periods) {
			d.mu, d.periods, d.answerIsBest = d.mu/2, 0, true
			in.reset(d.start)
		} else {
			in.reset(in.x)
		}
	}
	if d.answerIsBest {
		return d.best, true
	}
	return in.x, true
}
