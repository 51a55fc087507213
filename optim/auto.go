package optim

import "math"

// NewAuto returns the solver to try first on a neural network.
func NewAuto(options ...Option) *Solver { return newSolver("auto", options) }

const (
	autoInitialDistance = 1e-2
	autoLead            = 0.1
	autoFloor           = 0.01
	autoGrowth          = 1.25
)

type auto[T float] struct {
	sp          *space[T]
	settings    *settings
	curvature   *curvature[T]
	x, z, s     vector[T]
	count, away float64
}

func newAuto[T float](sp *space[T], s *settings) method[T] {
	m := &auto[T]{sp: sp, settings: s, curvature: newCurvature(sp, balanceRule, 0), x: sp.keepVector(), z: sp.keepVector(), s: sp.keepVector()}
	sp.keep(&m.count, &m.away)
	return m
}

func (m *auto[T]) step() error {
	sp, c := m.sp, m.curvature
	if m.count == 0 {
		m.x.copyFrom(sp.x)
		m.z.copyFrom(sp.x)
		if sp.gg == 0 {
			return nil
		}
	}
	roots, slope := sp.autoMoments(m.s, sp.g, c.dx, 0.001)
	scale := float64(sp.size) / (roots * (1 + autoFloor))
	floor := autoFloor / (1 + autoFloor)
	if m.count == 0 {
		c.begin(m.settings.initialDistance, math.Sqrt(sp.autoDualNorm(m.s, sp.g, scale, floor)))
	} else {
		c.balance(slope - c.slope)
		c.grow(autoGrowth * math.Sqrt(m.away))
	}
	m.count++
	var distance float64
	c.slope, m.away, distance = sp.autoMove(sp.x, m.x, m.z, sp.g, m.s, sp.start, c.dx, scale, floor, -1/c.h, polynomialWeight(m.count, 8), autoLead)
	c.length = -c.slope / c.h
	c.report(distance)
	sp.stats.StepSize = 1 / c.h
	return nil
}

func (m *auto[T]) answer() vector[T] { return m.x }

//optim:pass
func autoMoments[T float](s, g, dz []T, share T) (roots, slope float64) {
	for i := range s {
		slope += float64(g[i]) * float64(dz[i])
		s[i] += share * (g[i]*g[i] - s[i])
		roots += float64(sqrt(s[i]))
	}
	return roots, slope
}

//optim:pass
func autoDualNorm[T float](s, g []T, scale, floor T) (sum float64) {
	for i := range s {
		sum += float64(g[i]) * float64(g[i]/(scale*sqrt(s[i])+floor))
	}
	return sum
}

//optim:pass
func autoMove[T float](y, x, z, g, s, start, dz []T, scale, floor, rate, weight, lead T) (slope, away, distance float64) {
	for i := range y {
		edit := y[i] - (x[i] + lead*(z[i]-x[i]))
		w := scale*sqrt(s[i]) + floor
		step := rate * g[i] / w
		fast := z[i] + edit + step
		old := x[i] + edit
		slow := old + weight*(fast-old)
		next := slow + lead*(fast-slow)
		slope += float64(g[i]) * float64(step)
		away += float64(w*(slow-start[i])) * float64(slow-start[i])
		distance += float64(next-start[i]) * float64(next-start[i])
		dz[i] = step
		z[i] = fast
		x[i] = slow
		y[i] = next
	}
	return slope, away, distance
}
