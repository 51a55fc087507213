package optim

import "math"

// NewUSGM returns the universal stochastic gradient method. It minimises
// f + psi from unbiased gradients of f, with no learning rate. From H = 0:
//
//	x' = argmin_u <g, u> + psi(u) + (H/2) |u - x|^2,   r = |x' - x|
//	H += [<g' - g, x' - x> - H r^2/2]+ / (D^2 + r^2/2)
//
// where g' is the gradient at x'. The answer is a mean of the iterates,
// polynomial unless [WithAveraging] says otherwise.
//
// With [WithDiameter] or [WithSet] this is the method of Rodomanov, Kavis, Wu,
// Antonakopoulos and Cevher, "Universal Gradient Methods for Stochastic Convex
// Optimization" (2024, https://proceedings.mlr.press/v235/rodomanov24a.html). If
// f is convex, its gradient is Hölder with any exponent nu in [0, 1] and constant
// L, and the noise has variance s^2, the expected gap of the uniform mean after k
// steps is at most
//
//	8 L D^(1+nu) / k^((1+nu)/2) + 4 s D / sqrt(k)
//
// Without them D starts at 1e-4 (1 + |x_0|) and grows with the distance from the
// start, and no gradient counts for more than twice the recent root mean
// square. That rule is this package's own, and no theorem covers it.
//
// The state is three copies of the weights.
func NewUSGM(options ...Option) *Solver { return newSolver("usgm", options) }

type usgm[T float] struct {
	*mean[T]
	sp        *space[T]
	settings  *settings
	domain    *domain[T]
	curvature *curvature[T]
	clipper   clipper
}

func newUSGM[T float](sp *space[T], s *settings) method[T] { return usgmWith(universalRule, sp, s) }

// newUniSgd is USGM with the AdaGrad rule (Rodomanov, Jiang and Stich,
// arXiv:2406.06398).
func newUniSgd[T float](sp *space[T], s *settings) method[T] { return usgmWith(adaGradRule, sp, s) }

func usgmWith[T float](r rule, sp *space[T], s *settings) method[T] {
	m := &usgm[T]{mean: newMean(sp, s.gamma), sp: sp, settings: s, domain: newDomain(sp, s)}
	m.curvature = newCurvature(sp, r, m.domain.diameter)
	sp.keep(&m.clipper.recent)
	return m
}

func (m *usgm[T]) step() error {
	sp, c := m.sp, m.curvature
	share, trust := 1.0, 1.0
	switch {
	case m.settings.bounded():
		if !sp.isFirst() {
			c.update(1, 1)
		}
	case c.d > 0 && !m.clipper.startWasOutlier(sp.gg, sp.stats.Steps):
		trust = m.clipper.trust(sp.gg)
		c.update(1, trust)
		c.grow(sp.stats.Distance)
		share = m.clipper.share(sp.gg)
	case sp.gg > 0:
		c.begin(m.settings.initialDistance, math.Sqrt(sp.gg))
		m.clipper.recent = sp.gg
	default:
		return nil // Nothing sets the scale before a gradient that is not zero.
	}

	move, err := m.domain.step(sp.x, share/c.h)
	if err != nil {
		return err
	}
	var distance float64
	c.slope, c.length, distance = sp.usgmMove(sp.x, move.base, sp.g, sp.start, c.dx, m.average, move.rate, move.pull, m.nextWeight())
	c.slope *= trust
	c.remember()
	c.report(distance)
	return nil
}

// usgmMove makes a move from x, and adds the new x to the mean.
//
//optim:pass
func usgmMove[T float](x, base, g, start, dx, mean []T, rate, pull, weight T) (slope, length, distance float64) {
	for i := range x {
		next := base[i] - (rate*g[i] + pull*(base[i]-start[i]))
		step := next - x[i]
		away := next - start[i]
		slope += float64(g[i]) * float64(step)
		length += float64(step) * float64(step)
		distance += float64(away) * float64(away)
		x[i] = next
		dx[i] = step
		mean[i] += weight * (next - mean[i])
	}
	return slope, length, distance
}
