package convex

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// UGM is Nesterov's (2015) universal primal gradient method. Its line search
// allows an error of Accuracy/2, so f may be non-smooth, with Gradient returning
// a subgradient, and it adapts to whatever Hölder smoothness f has. The answer is
// the best iterate, whose gap is at most Accuracy/2 + d²/(2 Σ 1/M_k).
//
// Problem.Lipschitz is only the first value of M.
type UGM struct {
	// Accuracy is the gap aimed for. Zero suits a smooth f, and only that.
	Accuracy float64
}

// Start implements [Method].
func (m UGM) Start(o *Oracle, x []float64) (Iterator, error) {
	return &ugm{
		search: newUniversalSearch(o, x), accuracy: m.Accuracy, bestValue: math.Inf(1),
		x: x, oldX: slices.Clone(x), grad: slices.Clone(x), best: slices.Clone(x),
	}, checkNonNegative("Accuracy", m.Accuracy)
}

func newUniversalSearch(o *Oracle, x []float64) *lineSearch {
	s := newLineSearch(o, x)
	s.fixed = false
	return s
}

type ugm struct {
	search              *lineSearch
	accuracy, bestValue float64
	x, oldX, grad, best []float64
}

func (u *ugm) Step() ([]float64, bool) {
	u.x, u.oldX = u.oldX, u.x
	u.search.lower(0.5)
	u.search.proximalStep(u.x, u.oldX, u.grad, u.accuracy/2)
	// With no allowance F never rises, and comparing would only compare rounding.
	if value := u.search.objective(u.x); u.accuracy == 0 || !(value > u.bestValue) {
		u.bestValue = value
		copy(u.best, u.x)
	}
	return u.best, true
}

// FastUGM is Nesterov's (2015) universal fast gradient method: [UGM] with
// acceleration, optimal for every degree of Hölder smoothness. It never
// restarts, so on a smooth problem [FISTA] gets the last digits sooner.
type FastUGM struct {
	// Accuracy is the gap aimed for. Zero suits a smooth f, and only that.
	Accuracy float64
}

// Start implements [Method].
func (m FastUGM) Start(o *Oracle, x []float64) (Iterator, error) {
	u := &fastUGM{search: newUniversalSearch(o, x), accuracy: m.Accuracy, y: x}
	for _, v := range []*[]float64{&u.dual, &u.v, &u.x, &u.oldY, &u.grad} {
		*v = slices.Clone(x)
	}
	return u, checkNonNegative("Accuracy", m.Accuracy)
}

type fastUGM struct {
	search              *lineSearch
	accuracy, weight    float64
	dual                []float64 // the start minus the weighted gradients
	v, x, y, oldY, grad []float64
}

func (u *fastUGM) Step() ([]float64, bool) {
	o := u.search.oracle
	copy(u.v, u.dual)
	if u.weight > 0 {
		o.Prox(u.v, u.weight)
	}
	u.y, u.oldY = u.oldY, u.y
	u.search.lower(0.5)
	for {
		m := u.search.lipschitz
		a := (1 + math.Sqrt(1+4*m*u.weight)) / (2 * m)
		t := a / (u.weight + a)
		interpolate(u.x, u.oldY, u.v, t)
		fx := o.Gradient(u.grad, u.x)
		o.descend(u.y, u.v, u.grad, a)
		interpolate(u.y, u.oldY, u.y, t)
		if u.search.accept(u.y, u.x, u.grad, fx, u.accuracy*t/2) {
			u.weight += a
			floats.AddScaled(u.dual, -a, u.grad)
			return u.y, true
		}
	}
}
