package convex

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/optim/prox"
)

// APCG is the accelerated proximal coordinate gradient method of Lin, Lu and
// Xiao (2014) for strongly convex problems. Each coordinate step multiplies its
// bound on the expected gap by 1 - √Mu/n. The ridge term of a prox.Ridge or
// prox.ElasticNet counts as part of f. See [CoordinateDescent] for what it needs.
type APCG struct {
	// Mu is the strong convexity of f relative to the coordinates' own
	// curvatures. Zero means what the ridge term guarantees; with no such term
	// the method restarts on the doubling schedule of [PeriodicRestart], and has
	// no guarantee.
	Mu   float64
	Seed uint64
}

// Start implements [Method].
func (m APCG) Start(o *Oracle, x []float64) (Iterator, error) {
	c, err := newCoordinates(o, 1, m.Seed)
	if err := cmp.Or(err, checkFraction("Mu", m.Mu)); err != nil {
		return nil, err
	}
	a := &apcg{coordinates: c, s: c.newPointAndImage(), u: c.newPointAndImage(), x: x, ridge: make([]float64, len(x))}
	a.schedule.given = cmp.Or(m.Mu, a.absorbRidge())
	a.beginPeriod()
	return a, nil
}

// apcg keeps x = s + scale u, and the paper's z = s - scale u.
type apcg struct {
	*coordinates
	schedule     muSchedule
	alpha, scale float64
	stepsLeft    int
	s, u         pointAndImage
	x, ridge     []float64
}

// absorbRidge moves the penalty's ridge term into f and returns the modulus it gives.
func (a *apcg) absorbRidge() float64 {
	net, ok := asElasticNet(a.penalty)
	if !ok {
		return 0
	}
	a.penalty = prox.L1{Lambda: net.L1, Weights: net.Weights}
	mu := 1.0
	for j := range a.ridge {
		a.ridge[j] = net.L2
		if net.Weights != nil {
			a.ridge[j] *= net.Weights[j]
		}
		a.curvature[j] += a.ridge[j]
		mu = min(mu, a.ridge[j]/a.curvature[j])
	}
	return mu
}

// beginPeriod starts afresh from a.x.
func (a *apcg) beginPeriod() {
	a.set(a.s, a.x)
	a.set(a.u, nil)
	a.alpha, a.scale = math.Sqrt(a.schedule.mu())/float64(len(a.x)), 1
	a.stepsLeft = math.MaxInt
	if a.schedule.given == 0 {
		a.stepsLeft = stepCount(3 / a.alpha)
	}
}

func (a *apcg) Step() ([]float64, bool) {
	for range a.x {
		a.advance()
	}
	a.oracle.Count(1, 1)
	return a.iterate(), true
}

func (a *apcg) iterate() []float64 { return floats.AddScaledTo(a.x, a.s.point, a.scale, a.u.point) }

// advance does one coordinate step.
func (a *apcg) advance() {
	if a.stepsLeft == 0 {
		a.iterate()
		a.schedule.period++
		a.beginPeriod()
	}
	a.stepsLeft--
	a.scale *= (1 - a.alpha) / (1 + a.alpha)
	if a.scale < 1e-50 {
		floats.Scale(a.scale, a.u.point)
		floats.Scale(a.scale, a.u.image)
		a.scale = 1
	}
	j := a.draw()[0]
	rootMu := float64(len(a.x)) * a.alpha
	y, z := a.s.point[j]+a.scale*a.u.point[j], a.s.point[j]-a.scale*a.u.point[j]
	slope := a.partial(j, a.s, a.scale, a.u) + a.ridge[j]*y
	change := a.descend(j, z, slope, rootMu*a.curvature[j]) - z
	a.move(a.u, j, -(1-rootMu)*change/(2*a.scale))
	a.move(a.s, j, (1+rootMu)*change/2)
}
