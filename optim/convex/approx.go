package convex

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// APPROX is accelerated, parallel and proximal coordinate descent (Fercoq and
// Richtárik, 2015, arXiv:1312.5799), with the restart of Fercoq and Qu (2016), which converges
// linearly however wrong its Mu is. Without restarts the expected gap falls as
// 1/k². See [CoordinateDescent] for what it needs.
type APPROX struct {
	// Tau is the number of coordinates in a step; zero means 1.
	Tau int
	// Restart is [NoRestart] or a [PeriodicRestart], whose Mu is relative to the
	// coordinates' own curvatures and whose Period counts steps of Tau
	// coordinates. Nil means the doubling schedule.
	Restart Restart
	Seed    uint64
}

// Start implements [Method].
func (m APPROX) Start(o *Oracle, x []float64) (Iterator, error) {
	tau := cmp.Or(m.Tau, 1)
	if tau < 1 || tau > len(x) {
		return nil, fmt.Errorf("convex: Tau is %d; it must lie between 1 and the number of variables, %d", tau, len(x))
	}
	var rule PeriodicRestart
	switch r := m.Restart.(type) {
	case nil:
	case PeriodicRestart:
		rule = r
	case NoRestart:
		rule.Period = math.MaxInt
	default:
		return nil, errors.New("convex: APPROX restarts periodically or not at all")
	}
	c, err := newCoordinates(o, tau, m.Seed)
	if err := cmp.Or(err, rule.validate()); err != nil {
		return nil, err
	}
	a := &approx{
		coordinates: c, theta0: float64(tau) / float64(len(x)), schedule: muSchedule{given: rule.Mu}, fixedPeriod: rule.Period,
		z: c.newPointAndImage(), u: c.newPointAndImage(), x: x, history: make([]float64, len(x)), slopes: make([]float64, tau),
	}
	a.beginPeriod()
	return a, nil
}

// approx keeps y = z + θ² u and x = z + θ_previous² u, so that a step touches
// only its own columns. The weighted sum of past iterates that the restart needs
// is sumZ z + sumU u - history.
type approx struct {
	*coordinates
	theta0, theta, previous float64
	schedule                muSchedule
	fixedPeriod             int
	period, steps           int

	z, u               pointAndImage
	x, history, slopes []float64
	sumZ, sumU         float64
}

// beginPeriod starts afresh from a.x.
func (a *approx) beginPeriod() {
	a.set(a.z, a.x)
	a.set(a.u, nil)
	clear(a.history)
	a.theta, a.sumZ, a.sumU, a.steps = a.theta0, 0, 0, 0
	a.period = cmp.Or(a.fixedPeriod, stepCount((2*math.Sqrt(3+3/a.schedule.mu())-2)/a.theta0+1))
}

func (a *approx) Step() ([]float64, bool) {
	steps := (len(a.x) + a.tau - 1) / a.tau
	for range steps {
		a.advance()
	}
	a.oracle.Count(float64(steps)*a.theta0, 1)
	return a.iterate(), true
}

func (a *approx) iterate() []float64 {
	return floats.AddScaledTo(a.x, a.z.point, a.previous*a.previous, a.u.point)
}

// advance does one step in tau coordinates.
func (a *approx) advance() {
	if a.steps == a.period {
		a.restart()
	}
	theta, theta2 := a.theta, a.theta*a.theta
	if a.steps > 0 {
		weight := theta * (1 - theta/(a.theta0*(1+theta/a.previous))) / theta2
		a.sumZ += weight / (a.previous * a.previous)
		a.sumU += weight
	}
	chosen := a.draw()
	for k, j := range chosen {
		a.slopes[k] = a.partial(j, a.z, theta2, a.u)
	}
	for k, j := range chosen {
		dz := a.descend(j, a.z.point[j], a.slopes[k], theta*a.curvature[j]/a.theta0) - a.z.point[j]
		du := -(1 - theta/a.theta0) / theta2 * dz
		a.move(a.z, j, dz)
		a.move(a.u, j, du)
		a.history[j] += a.sumZ*dz + a.sumU*du
	}
	a.previous, a.theta = theta, nextTheta(theta)
	a.steps++
}

// restart goes on from a mixture of the last iterate and a weighted mean of all
// those of the period.
func (a *approx) restart() {
	mu, previous2 := a.schedule.mu(), a.previous*a.previous
	last := 1/(a.theta0*a.previous) - (1-a.theta0)/(a.theta0*a.theta0)
	total := previous2*a.sumZ + last
	sigma := 1 / (1 + mu*a.theta0*a.theta0*total/(1+mu*(1-a.theta0)))
	for j, x := range a.iterate() {
		past := previous2 * (a.sumZ*a.z.point[j] + a.sumU*a.u.point[j] - a.history[j])
		a.x[j] = sigma*x + (1-sigma)*(past+last*x)/total
	}
	a.schedule.period++
	a.beginPeriod()
}
