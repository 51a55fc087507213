package convex

import (
	"cmp"
	"errors"
	"math"
	"slices"
)

// ErrorBound describes how F grows away from its minimisers: the distance to
// them is at most C gap^Theta wherever the gap is at most InitialGap. Strong
// convexity m gives Theta = 1/2 and C = √(2/m); a lasso also has Theta = 1/2,
// and a regression with the even power p has 1/p.
type ErrorBound struct {
	C     float64 // zero means unknown
	Theta float64 // in (0, 1]; zero means 1/2
	// InitialGap bounds the gap at the start. Zero means F there, which is right
	// if F is never negative. It plays no part when Theta is 1/2.
	InitialGap float64
}

// complete checks the fields and fills in Theta and InitialGap.
func (b ErrorBound) complete(o *Oracle, x []float64) (ErrorBound, error) {
	err := cmp.Or(checkNonNegative("C", b.C), checkFraction("Theta", b.Theta), checkNonNegative("InitialGap", b.InitialGap))
	b.Theta = cmp.Or(b.Theta, 0.5)
	if b.Theta != 0.5 && b.InitialGap == 0 {
		b.InitialGap = o.Value(x) + o.penalty.Value(x)
		if b.InitialGap < 0 {
			err = errors.New("convex: F is negative at the start, so it is no bound on the gap; set InitialGap")
		}
	}
	return b, err
}

// RAPG is the restarted accelerated method of Liu and Yang (2017) for a known
// error bound. A stage that starts with a gap of e lasts 2 C √L e^(Theta-1/2)
// steps, and halves it.
//
// With C unknown it has no guarantee and does not use Theta: it doubles the
// length of its stages whenever one gains more than a third of what the one
// before it did.
type RAPG struct{ Bound ErrorBound }

// Start implements [Method].
func (m RAPG) Start(o *Oracle, x []float64) (Iterator, error) {
	bound, err := m.Bound.complete(o, x)
	return &rapg{
		search: newLineSearch(o, x), bound: bound, x: x, oldX: slices.Clone(x), y: slices.Clone(x), grad: slices.Clone(x),
		length: 8, value: math.Inf(1), gain: math.Inf(1),
	}, err
}

type rapg struct {
	search           *lineSearch
	bound            ErrorBound // its InitialGap is that of this stage
	x, oldX, y, grad []float64
	steps, length    int
	value, gain      float64 // F after the last stage, and its fall during it
}

func (r *rapg) Step() ([]float64, bool) {
	r.x, r.oldX = r.oldX, r.x
	r.search.proximalStep(r.x, r.y, r.grad, 0)
	momentum := float64(r.steps) / float64(r.steps+3)
	r.steps++
	if b := r.bound; b.C > 0 {
		r.length = stepCount(2 * b.C * math.Sqrt(r.search.lipschitz) * math.Pow(b.InitialGap, b.Theta-0.5))
	}
	if r.steps >= r.length {
		momentum = 0
		r.endStage()
	}
	for i, v := range r.x {
		r.y[i] = v + momentum*(v-r.oldX[i])
	}
	return r.x, true
}

func (r *rapg) endStage() {
	r.steps = 0
	r.bound.InitialGap /= 2
	r.search.lower(lipschitzDecay)
	if r.bound.C == 0 {
		value := r.search.objective(r.x)
		gain := r.value - value
		if gain > r.gain/3 {
			r.length *= 2
		}
		r.value, r.gain = value, gain
	}
}

// AdaAGC is the adaptive accelerated gradient converging method of Liu and Yang
// (2017), which needs the error bound's Theta but not its C. Each stage runs
// [ADG] on the problem plus a small quadratic term until the gradient mapping
// has halved; a stage that takes too long raises the guess of C and starts again.
// The answer is the point with the smallest gradient mapping so far.
type AdaAGC struct {
	// Bound holds the first guess of C. Zero means 1/√L, a low one: a guess that
	// is too high is never corrected.
	Bound ErrorBound
	// Gamma multiplies the guess after a failed stage. It must exceed 1; zero means 2.
	Gamma float64
}

// Start implements [Method].
func (m AdaAGC) Start(o *Oracle, x []float64) (Iterator, error) {
	bound, err := m.Bound.complete(o, x)
	m.Gamma = cmp.Or(m.Gamma, 2)
	if !(m.Gamma > 1) {
		err = errors.New("convex: AdaAGC.Gamma must exceed 1; leave it zero for 2")
	}
	a := &adaAGC{inner: newDualGradient(o, x), bound: bound, gamma: m.Gamma, best: slices.Clone(x)}
	a.bound.C = cmp.Or(bound.C, 1/math.Sqrt(a.inner.search.lipschitz))
	o.Gradient(a.inner.gx, x)
	a.stageNorm = a.inner.mapping()
	a.bestNorm = a.stageNorm
	a.beginStage(x)
	return a, err
}

type adaAGC struct {
	inner     *dualGradient
	bound     ErrorBound
	gamma     float64
	stageNorm float64 // bounds the gradient mapping where this stage began
	steps     int
	best      []float64
	bestNorm  float64
}

func (a *adaAGC) beginStage(center []float64) {
	in, c, theta := a.inner, a.bound.C, a.bound.Theta
	delta := 1 / (32 * c * c * math.Pow(a.bound.InitialGap, 2*theta-1))
	if theta < 0.5 {
		delta = math.Pow(math.Pow(a.stageNorm, 1-2*theta)/(c*math.Exp2(theta)), 1/(1-theta)) / 16
	}
	in.delta = min(in.search.lipschitz/32, delta)
	in.alpha = in.delta
	in.reset(center)
	a.steps = 0
}

func (a *adaAGC) Step() ([]float64, bool) {
	in := a.inner
	in.advance()
	a.steps++
	norm := in.mapping()
	if !(norm > a.bestNorm) {
		a.bestNorm = norm
		copy(a.best, in.x)
	}
	l, delta := in.search.lipschitz, in.delta
	switch {
	case norm <= a.stageNorm/2:
		a.stageNorm /= 2
		in.search.lower(0.5)
		a.beginStage(in.x)
	case a.steps >= stepCount(2*math.Sqrt((l+delta)/delta)*math.Log(math.Sqrt(l*(l+delta))/delta)):
		a.bound.C *= a.gamma
		a.beginStage(in.origin)
	}
	return a.best, true
}
