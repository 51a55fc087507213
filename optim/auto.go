package optim

import (
	"math"

	"github.com/untuned-go/untuned/internal/gemm"
	"github.com/untuned-go/untuned/internal/rotation"
)

// NewAuto returns the solver to try first on a neural network. It has nothing
// to tune, takes one gradient a step, and its path does not depend on the scale
// of the loss. It is this package's own, and no theorem covers it.
//
// Auto is USGM's rule for H in a norm that is diagonal, as Adam's is, after each
// weight matrix has been rotated so that the 16 leading directions of its
// gradients, on each side, become coordinates. That is SOAP (Vyas et al.,
// arXiv:2409.11321), cut down. The gradient is taken at y, between a fast
// iterate z and its mean x, as in Schedule-Free (Defazio et al.,
// arXiv:2405.15682). D grows with the distance from the start, as in DoG (Ivgi,
// Hinder and Carmon, arXiv:2302.12022). With D = r0 = 0.002 (1 + |x_0|), f = 0.2
// and all else zero, step k = 1, 2, ... is
//
//	shorten g so that mean(g^2) <= max(9/(k - 1), 0.2) S;   S = 0.999 S + mean(g^2)
//	t = Rotate(g);   s = 0.999 s + t^2;   u = sqrt(s/S);   w = u + f;   n^2 = sum t^2/w
//	H = H sqrt((k - 1)/k)                                 while k <= 1000
//	H += [<g - g_old, dz> - H r^2/2]+ / (D^2 + r^2/2)
//	D = max(D, 0.5 sqrt([<m, x - x_0>]+), min(k, 125) r0)   keeping H D
//	H = max(H, n/D);   r = n/H
//	dz = -RotateBack(t/w)/H;   m -= g/H
//	z += dz;   x += 9 (z - x)/(k + 8);   y = x + c (z - x)
//	f = max(1e-8, 0.2 mean(u^(1/4))^4)
//
// c is 0.5, and falls towards 0.1 once z only trembles round a minimum. If the
// starting weights look trained, not random, 20 takes the place of 125. For those
// steps a sparse linear model has up to 1.5 in the place of 0.5 in D's rule.
//
// The answer is x. The nodes hold y, which is nearly as good, so a program need
// not ask for the answer. A program may change the weights between steps, to
// clamp them or to put frozen rows back; Auto follows, and stops rotating a matrix
// that is changed again and again.
//
// The state is six copies of the weights, and 48 numbers for each row and each
// column of a matrix.
func NewAuto(options ...Option) *Solver { return newSolver("auto", options) }

// The constants of Auto, one set for all tasks. docs/measurements/solvers.md says how they
// were chosen.
const (
	autoInitialDistance = 0.002
	// autoGrowth is below 1 because noise inflates the distance.
	autoGrowth = 0.5
	// autoForgetSteps is how long H fades, so that huge first gradients do not
	// set the step for good. It must end, or exact gradients would not converge.
	autoForgetSteps = 1000
	autoMemory      = 0.999
	// autoFloor limits how much a rarely used coordinate is favoured. It is a
	// share of a low power mean, which a few huge coordinates cannot raise.
	autoFloor      = 0.2
	autoLeastFloor = 1e-8
	autoGamma      = 8
)

type auto[T float] struct {
	sp        *space[T]
	settings  *settings
	curvature *curvature[T] // its dx is dz, and within a step holds the rotated gradient
	x, z      vector[T]
	k         float64
	lead      autoLead

	guard    *autoGuard
	norm     *rotatedNorm[T]
	distance *autoDistance[T]

	// A step is three loops over the bands, which leave their sums in totals.
	workers                        *workers
	bands                          []band[T]
	totals                         []autoSums
	readJob, normalizeJob, moveJob job
	admitted                       admission
	decay                          float64
}

// autoSums are a band's terms of the sums in a step.
type autoSums struct {
	slope, length, edits  float64 // <g, dz>, |dz|^2 and |e/c|^2, for the last step's dz and the caller's edit e
	norm, roots           float64 // of rotatedNorm.normalize
	travel, distance, gap float64 // <m, x - x_0>, |y - x_0|^2 and |z - x|^2
}

func newAuto[T float](sp *space[T], s *settings) method[T] {
	m := &auto[T]{sp: sp, settings: s, curvature: newCurvature(sp, universalRule, 0), x: sp.keepVector(), z: sp.keepVector()}
	m.workers, m.bands = newWorkers(sp.size), newBands(sp)
	m.totals = make([]autoSums, len(m.bands))
	m.readJob, m.normalizeJob, m.moveJob = m.read, m.normalize, m.move
	m.guard = &autoGuard{}
	sp.keep(&m.k, &m.guard.sum, &m.lead.share, &m.lead.stride, &m.lead.gap, &m.lead.pace)
	m.distance = newAutoDistance(sp)
	m.norm = newTurnedNorm(sp, m.workers)
	return m
}

func (m *auto[T]) step() error {
	sp, c := m.sp, m.curvature
	meanSquare := sp.gg / float64(sp.size)
	if math.Sqrt(meanSquare)*sp.largest < 1e3 {
		meanSquare = 0 // too small to invert
	}
	if m.k == 0 || m.guard.startWasOutlier(meanSquare, m.k, sp.stats.Steps) {
		m.begin()
		if meanSquare == 0 {
			return nil // Nothing sets the scale before a gradient that is not zero.
		}
	}
	m.k++
	m.admitted = m.guard.admit(meanSquare, m.k)

	m.norm.prepare(m.admitted.keep)
	m.workers.each(len(m.bands), m.readJob)
	m.norm.gather(rotation.Forward)
	m.workers.each(len(m.bands), m.normalizeJob)
	m.norm.gather(rotation.Inverse)
	sums := m.sum()
	m.norm.setFloor(sums.roots)
	undone := m.countEdits()
	m.updateH(m.admitted.share*sums.slope, math.Sqrt(m.guard.sum)*math.Sqrt(sums.norm), undone)
	m.lead.update((1-undone)*sums.length, m.k)

	// rms(g)/H is the learning rate with which AdamW would take such a step.
	m.decay = min(1, m.settings.weightDecay*math.Sqrt(m.guard.meanSquare(m.k))/c.h)
	m.workers.each(len(m.bands), m.moveJob)
	sums = m.sum()
	m.distance.travel, m.lead.gap = sums.travel, sums.gap
	c.report(sums.distance)
	sp.stats.StepSize = 1 / c.h
	return nil
}

// begin starts from the weights in the nodes, and forgets all earlier steps.
func (m *auto[T]) begin() {
	m.k, m.guard.sum, m.lead = 0, 0, autoLead{share: mostLead, pace: leadPace}
	m.x.copyFrom(m.sp.x)
	m.z.copyFrom(m.sp.x)
	m.norm.begin()
	m.distance.begin(m.settings.initialDistance)
	m.curvature.h, m.curvature.d = 0, m.distance.first
}

// updateH takes <g, dz> for the last step, the length n of the next step times H,
// and the share of the last step's square that the caller undid.
func (m *auto[T]) updateH(slope, n, undone float64) {
	c := m.curvature
	if m.k > 1 {
		if m.k <= autoForgetSteps {
			c.h *= math.Sqrt((m.k - 1) / m.k)
		}
		c.length *= 1 - undone
		c.raise(slope - c.slope)
		c.grow(m.distance.estimate(m.k, m.guard.meanSquare(m.k)))
	}
	c.h = max(c.h, n/c.d)
	c.slope, c.length = -n*(n/c.h), (n/c.h)*(n/c.h)
}

func (m *auto[T]) read(i int, work *gemm.Workspace) {
	b, sums, dz := &m.bands[i], &m.totals[i], m.curvature.dx
	sums.edits = m.followEdits(b)
	sums.slope, sums.length = b.autoRead(dz, m.sp.g, m.admitted.unit)
	m.norm.beginRotation(work, b, dz, rotation.Forward)
}

func (m *auto[T]) normalize(i int, work *gemm.Workspace) {
	b, sums, dz := &m.bands[i], &m.totals[i], m.curvature.dx
	m.norm.endRotation(work, b, dz)
	sums.norm, sums.roots = b.autoNormalize(m.norm.s, dz, m.admitted.keep, m.norm.floor)
	m.norm.beginRotation(work, b, dz, rotation.Inverse)
}

func (m *auto[T]) move(i int, work *gemm.Workspace) {
	sp, c, b, sums := m.sp, m.curvature, &m.bands[i], &m.totals[i]
	m.norm.endRotation(work, b, c.dx)
	sums.travel, sums.distance, sums.gap = b.autoMove(sp.x, m.x, m.z, c.dx, m.distance.m, sp.g, sp.start,
		-math.Sqrt(m.guard.sum)/c.h, m.admitted.share/c.h, m.decay, polynomialWeight(m.k, autoGamma), m.lead.share)
}

// sum adds the bands' terms, in their order.
func (m *auto[T]) sum() (total autoSums) {
	for _, t := range m.totals {
		total.slope += t.slope
		total.length += t.length
		total.gap += t.gap
		total.norm += t.norm
		total.roots += t.roots
		total.travel += t.travel
		total.distance += t.distance
	}
	return total
}

func (m *auto[T]) answer() vector[T] { return m.x }

// autoRead puts the scaled gradient in the place of the last step.
//
//optim:bandpass
func autoRead[T float](dz, g []T, unit T) (slope, length float64) {
	for i := range dz {
		slope += float64(g[i]) * float64(dz[i])
		length += float64(dz[i]) * float64(dz[i])
		dz[i] = unit * g[i]
	}
	return slope, length
}

// autoMove scales the direction in dz to a step, and takes it. A weight with m = 0
// has never had a gradient, and the rotation must not move it.
//
//optim:bandpass
func autoMove[T float](y, x, z, dz, m, g, start []T, length, rate, decay, weight, lead T) (travel, distance, gap float64) {
	for i := range y {
		pushed := m[i] - (decay*m[i] + rate*g[i])
		step := length * dz[i] * min(1e30*abs(pushed), 1)
		fast := z[i] + (step - decay*y[i])
		slow := x[i] + weight*(fast-x[i])
		next := slow + lead*(fast-slow)
		travel += float64(pushed) * float64(slow-start[i])
		distance += float64(next-start[i]) * float64(next-start[i])
		gap += float64(fast-slow) * float64(fast-slow)
		m[i] = pushed
		dz[i] = step
		z[i] = fast
		x[i] = slow
		y[i] = next
	}
	return travel, distance, gap
}
