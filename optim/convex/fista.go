package convex

import (
	"math"
	"slices"
)

// FISTA is the accelerated proximal gradient method of Beck and Teboulle (2009).
// From z = x and θ = 1, a step is
//
//	y = (1-θ) x + θ z;   x' = prox(y - ∇f(y)/L, 1/L);   z = x + (x' - x)/θ
//
// after which θ shrinks. Without restarts the gap after k steps from a distance
// d is at most 2 L d²/(k+1)²; with them it falls linearly on most problems.
// Backtracking follows Scheinberg, Goldfarb and Bai (2014), so L may also fall.
type FISTA struct {
	// Restart is the restart rule. Nil means [GradientRestart], or none if Mu is set.
	Restart Restart
	// Mu, if positive, selects the form for an f whose strong convexity is known
	// to be Mu L. Its gap is at most (1-√Mu)^(k-1) L d²/2.
	Mu float64
}

// Start implements [Method].
func (m FISTA) Start(o *Oracle, x []float64) (Iterator, error) {
	return startAccelerated(o, x, m, false)
}

// APG is Tseng's (2008) accelerated proximal gradient method. It differs from
// [FISTA] in taking the proximal step from z,
//
//	z = prox(z - ∇f(y)/(θL), 1/(θL));   x = (1-θ) x + θ z
//
// so it has the same bounds and its steps never evaluate f outside the penalty's
// set, but its answer is an average, without exact zeros. Unless
// Problem.Lipschitz is given, the first guess of L evaluates f just beside the
// start, which may be outside; a NaN there does no harm.
type APG struct {
	// Restart and Mu are as in FISTA.
	Restart Restart
	Mu      float64
}

// Start implements [Method].
func (m APG) Start(o *Oracle, x []float64) (Iterator, error) {
	return startAccelerated(o, x, FISTA(m), true)
}

// accelerated is the state of FISTA and APG.
type accelerated struct {
	search *lineSearch
	fromZ  bool // APG
	mu     float64
	// rule runs before every step but the first, and may restart.
	rule func()
	// keepsLipschitz keeps L from falling between restarts: a mu relative to L, or a
	// period derived from one, means nothing otherwise.
	keepsLipschitz bool

	x, z, y, grad []float64
	oldX, oldZ    []float64
	steps         int     // since the last restart
	theta         float64 // of the last step
	gamma         float64 // θ² L of the last step
}

func startAccelerated(o *Oracle, x []float64, m FISTA, fromZ bool) (Iterator, error) {
	if err := checkFraction("Mu", m.Mu); err != nil {
		return nil, err
	}
	if m.Restart == nil {
		m.Restart = (GradientRestart{})
		if m.Mu > 0 {
			m.Restart = NoRestart{}
		}
	}
	a := &accelerated{
		search: newLineSearch(o, x), fromZ: fromZ, mu: m.Mu, keepsLipschitz: m.Mu > 0,
		x: x, z: slices.Clone(x), y: slices.Clone(x), grad: slices.Clone(x), oldX: slices.Clone(x), oldZ: slices.Clone(x),
	}
	var err error
	a.rule, err = m.Restart.attach(a)
	return a, err
}

func (a *accelerated) Step() ([]float64, bool) {
	if a.steps > 0 {
		a.rule()
	}
	if !a.keepsLipschitz || a.steps == 0 {
		a.search.lower(lipschitzDecay)
	}
	a.x, a.oldX = a.oldX, a.x
	a.z, a.oldZ = a.oldZ, a.z
	for accepted := false; !accepted; {
		accepted = a.try()
	}
	a.gamma = a.theta * a.theta * a.search.lipschitz
	a.steps++
	return a.x, true
}

// try takes a step with the present L, and reports whether the line search accepts it.
func (a *accelerated) try() bool {
	o, lipschitz := a.search.oracle, a.search.lipschitz
	theta, towardsZ := 1.0, 0.0
	if a.steps > 0 {
		g := a.gamma / lipschitz
		theta = (a.mu - g + math.Sqrt((g-a.mu)*(g-a.mu)+4*g)) / 2
		towardsZ = theta * g / (g + a.mu*theta)
	}
	a.theta = theta
	interpolate(a.y, a.oldX, a.oldZ, towardsZ)
	fy := o.Gradient(a.grad, a.y)
	if a.fromZ {
		interpolate(a.z, a.oldZ, a.y, a.mu/theta)
		o.descend(a.z, a.z, a.grad, 1/(theta*lipschitz))
		interpolate(a.x, a.oldX, a.z, theta)
	} else {
		o.descend(a.x, a.y, a.grad, 1/lipschitz)
		for i, old := range a.oldX {
			a.z[i] = old + (a.x[i]-old)/theta
		}
	}
	return a.search.accept(a.x, a.y, a.grad, fy, 0)
}

// restartAt drops the momentum and goes on from (1-sigma) x + sigma z.
func (a *accelerated) restartAt(sigma float64) {
	interpolate(a.x, a.x, a.z, sigma)
	copy(a.z, a.x)
	a.steps = 0
}

// nextTheta is the recursion of θ for a constant L.
func nextTheta(theta float64) float64 {
	return theta * (math.Sqrt(theta*theta+4) - theta) / 2
}
