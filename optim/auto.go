package optim

import "math"

// NewAuto returns the solver to try first on a neural network. It has nothing
// to tune, takes one gradient a step, and its path does not depend on the scale
// of the loss. It is this package's own, and no theorem covers it.
//
// Auto is USGM's rule for H in a diagonal norm |d|_w^2 = sum w d^2, where w is
// the root mean square of each coordinate's recent gradients, as in Adam. The
// gradient is taken at y, between a fast iterate z and its mean x, as in
// Schedule-Free (Defazio et al., 2024). D grows with the distance from the
// start, as in DoG (Ivgi, Hinder and Carmon, 2023). With r0 = 0.01 (1 + |x_0|),
// from H = D = 0 and f = 0.2, step k = 1, 2, ... is
//
//	H = H sqrt((k - 1)/k)                            while k <= 1000
//	H += [<g - g_old, dz> - H |dz|_w^2/2]+ / (D^2 + |dz|_w^2/2)
//	D = max(D, 0.75 |x - x_0|_w, min(k, 25) r0)      keeping H D
//	s = 0.999 s + g^2;   u = sqrt(s/mean(s));   w = u + f
//	H = max(H, |g/w|_w/D)                            so that |dz|_w <= D
//	dz = -g/(H w);   z += dz;   x += 9 (z - x)/(k + 8);   y = x + 0.1 (z - x)
//	f = max(1e-8, 0.2 mean(u^(1/4))^4)
//
// The answer is x. The nodes hold y, which is nearly as good, so a program need
// not ask for the answer.
//
// D reaches a quarter of the weights' norm in 25 steps. That suits training from
// scratch; to fine-tune, pass a smaller [WithInitialDistance], such as 1e-4.
//
// The state is five copies of the weights.
func NewAuto(options ...Option) *Solver { return newSolver("auto", options) }

// The constants of Auto, one set for all tasks. docs/comparison.md says how they
// were chosen.
const (
	autoInitialDistance = 0.01
	// autoRampSteps lifts D early. Where gradients are noisy from the start, as
	// in a ResNet, the distance alone grows too slowly.
	autoRampSteps = 25
	// autoGrowth is below 1 because noise inflates the distance.
	autoGrowth = 0.75
	// autoForgetSteps is how long H fades, so that huge first gradients do not
	// set the step for good. It must end, or exact gradients would not converge.
	autoForgetSteps = 1000
	autoMemory      = 0.999
	// autoFloor limits how much a rarely used coordinate is favoured. It is a
	// share of a low power mean, which a few huge coordinates cannot raise.
	autoFloor      = 0.2
	autoLeastFloor = 1e-8
	autoGamma      = 8
	autoLead       = 0.1
)

type auto[T float] struct {
	sp        *space[T]
	settings  *settings
	curvature *curvature[T]
	x, z      vector[T]
	// The vector holds s/mean(s), which can neither overflow nor vanish.
	s     vector[T]
	meanS float64
	floor float64
	k, r0 float64
	away  float64 // |x - x_0|_w^2
}

func newAuto[T float](sp *space[T], s *settings) method[T] {
	m := &auto[T]{sp: sp, settings: s, curvature: newCurvature(sp, balanceRule, 0), x: sp.keepVector(), z: sp.keepVector(), s: sp.keepVector(), floor: autoFloor}
	sp.keep(&m.meanS, &m.floor, &m.k, &m.r0, &m.away)
	return m
}

func (m *auto[T]) step() error {
	sp, c := m.sp, m.curvature
	slope, norm, nextFloor := m.updateNorm()
	if m.k == 0 {
		m.x.copyFrom(sp.x)
		m.z.copyFrom(sp.x)
		if norm == 0 {
			return nil // Nothing sets the scale before a gradient that is not zero.
		}
		c.begin(m.settings.initialDistance, norm)
		m.r0 = c.d
	}
	if m.k++; m.k > 1 {
		if m.k <= autoForgetSteps {
			c.h *= math.Sqrt((m.k - 1) / m.k)
		}
		c.balance(slope - c.slope)
		c.grow(max(autoGrowth*math.Sqrt(m.away), min(m.k, autoRampSteps)*m.r0))
		c.h = max(c.h, norm/c.d)
	}

	var distance float64
	c.slope, m.away, distance = sp.autoMove(sp.x, m.x, m.z, sp.g, m.s, sp.start, c.dx, -1/c.h, polynomialWeight(m.k, autoGamma), m.floor, autoLead)
	m.floor = nextFloor
	c.length = -c.slope / c.h // |dz|_w^2
	c.report(distance)
	sp.stats.StepSize = 1 / c.h
	return nil
}

// updateNorm adds g to s, and returns <g, dz>, |g/w|_w and the next step's f.
// A gradient that is zero, or too small to invert, leaves s as it is.
func (m *auto[T]) updateNorm() (slope, norm, nextFloor float64) {
	sp := m.sp
	keep, unit := 1.0, 0.0
	if meanSquare := sp.gg / float64(sp.size); math.Sqrt(meanSquare)*sp.largest > 1e3 {
		old := autoMemory * m.meanS
		m.meanS = old + meanSquare
		keep, unit = old/m.meanS, 1/math.Sqrt(m.meanS)
	}
	slope, sum, roots := sp.autoMoments(m.s, sp.g, m.curvature.dx, keep, unit, m.floor)
	return slope, math.Sqrt(m.meanS) * math.Sqrt(sum), max(autoLeastFloor, autoFloor*math.Pow(roots/float64(sp.size), 4))
}

func (m *auto[T]) answer() vector[T] { return m.x }

//optim:pass
func autoMoments[T float](s, g, dz []T, keep, unit, floor T) (slope, sum, roots float64) {
	for i := range s {
		slope += float64(g[i]) * float64(dz[i])
		scaled := unit * g[i]
		s[i] = keep*s[i] + scaled*scaled
		u := sqrt(s[i])
		sum += float64(scaled) * float64(scaled/(u+floor))
		roots += float64(sqrt(sqrt(u)))
	}
	return slope, sum, roots
}

// autoMove steps z, x and y, after following any change that the user made to y.
//
//optim:pass
func autoMove[T float](y, x, z, g, s, start, dz []T, rate, weight, floor, lead T) (slope, away, distance float64) {
	for i := range y {
		edit := y[i] - (x[i] + lead*(z[i]-x[i]))
		w := sqrt(s[i]) + floor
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
