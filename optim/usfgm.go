package optim

import "math"

// NewUSFGM returns the universal stochastic fast gradient method, the
// accelerated form of [NewUSGM]. From H = 0 and v = x, for a = 1, 2, ... with
// t = 2/(a + 1):
//
//	y  = x + t (v - x)
//	v' = argmin_u a (<g(y), u> + psi(u)) + (H/2) |u - v|^2,   r = |v' - v|
//	x  = x + t (v' - x)
//	H += [a <g(x) - g(y), v' - v> - H r^2/2]+ / (D^2 + r^2/2)
//
// An iteration is two calls of Step: the first takes g(y) and leaves x in the
// nodes, the second takes g(x) and leaves the next y. The answer is x.
//
// With [WithDiameter] or [WithSet] this is the published method, and under the
// assumptions of NewUSGM the expected gap after k iterations is at most
//
//	32 L D^(1+nu) / k^((1+3 nu)/2) + 8 s D / sqrt(3k)
//
// It is much faster than USGM on smooth problems with little noise. Without
// those options D grows and the gradient is clipped as in NewUSGM, and D bounds
// the length of a step of v and its distance from x; no theorem covers that.
//
// The state is four copies of the weights.
func NewUSFGM(options ...Option) *Solver { return newSolver("usfgm", options) }

type usfgm[T float] struct {
	sp        *space[T]
	settings  *settings
	domain    *domain[T]
	curvature *curvature[T]
	x, v      vector[T]
	output    vector[T] // x, or a proximal step from it
	halves    float64   // half-iterations done
	clipper   clipper
}

func newUSFGM[T float](sp *space[T], s *settings) method[T] { return usfgmWith(universalRule, sp, s) }

// newUniFastSgd is USFGM with the AdaGrad rule (Rodomanov, Jiang and Stich,
// arXiv:2406.06398). Their weights are half of these, which gives the same
// iterates.
func newUniFastSgd[T float](sp *space[T], s *settings) method[T] {
	return usfgmWith(adaGradRule, sp, s)
}

func usfgmWith[T float](r rule, sp *space[T], s *settings) method[T] {
	m := &usfgm[T]{sp: sp, settings: s, domain: newDomain(sp, s), x: sp.keepVector(), v: sp.keepVector()}
	m.curvature = newCurvature(sp, r, m.domain.diameter)
	sp.keep(&m.halves, &m.clipper.recent)
	sp.changesEarly(m.x, m.v)
	m.output = m.x
	if s.gamma == lastIterate {
		m.output = sp.keepVector()
		sp.changesEarly(m.output)
	}
	return m
}

func (m *usfgm[T]) step() error {
	sp, c := m.sp, m.curvature
	if m.halves == 0 || m.clipper.startWasOutlier(sp.gg, sp.stats.Steps) {
		m.halves, m.clipper.recent = 0, 0
		m.x.copyFrom(sp.x)
		m.v.copyFrom(sp.x)
		m.output.copyFrom(sp.x)
		if !m.settings.bounded() {
			if sp.gg == 0 {
				return nil // Nothing sets the scale before a gradient that is not zero.
			}
			c.begin(m.settings.initialDistance, math.Sqrt(sp.gg))
		}
	}
	a := math.Floor(m.halves/2) + 1
	atY := math.Mod(m.halves, 2) == 0
	m.halves++
	if atY {
		return m.moveFromY(a)
	}

	c.update(a, m.clipper.trust(sp.gg))
	if !m.settings.bounded() {
		c.grow(sp.stats.Distance)
		m.holdBackV()
	}
	if m.settings.gamma == lastIterate {
		if err := m.stepFromX(); err != nil {
			return err
		}
	}
	c.report(sp.usfgmExtrapolate(sp.x, m.x, m.v, sp.start, 2/(a+2)))
	return nil
}

func (m *usfgm[T]) moveFromY(a float64) error {
	sp, c := m.sp, m.curvature
	t, rate, trust := 2/(a+1), a/c.h, m.clipper.trust(sp.gg)
	if !m.settings.bounded() {
		rate = min(rate*m.clipper.share(sp.gg), c.d/math.Sqrt(sp.gg))
	}
	sp.follow(sp.x, m.x, m.v, t)
	move, err := m.domain.step(m.v, rate)
	if err != nil {
		return err
	}
	var distance float64
	c.slope, c.length, distance = sp.usfgmMove(sp.x, m.x, m.v, move.base, sp.g, sp.start, c.dx, move.rate, move.pull, t)
	c.slope *= trust
	c.remember()
	c.report(distance)
	return nil
}

// holdBackV keeps v within D of x, as a domain would. Left to itself v can get far
// ahead, and x then coasts after it when the gradient has long changed: a GAN's
// generator overshoots until its critic saturates. Short gaps are let be, and so
// is a run straight downhill, or D would grow too slowly.
func (m *usfgm[T]) holdBackV() {
	const shortGap, leastCosine = 0.1, 0.9
	sp := m.sp
	gap := math.Sqrt(sp.squaredDistance(m.v, m.x))
	if gap <= m.curvature.d {
		return
	}
	limit := max(m.curvature.d, sp.initialDistance(sp.start, shortGap))
	descent := sp.dot(sp.g, m.x) - sp.dot(sp.g, m.v)
	if gap > limit && descent <= leastCosine*gap*math.Sqrt(sp.gg) {
		sp.interpolate(m.v, m.x, m.v, limit/gap)
	}
}

// stepFromX gives the output the zeros of a penalty. v has them too, but need
// not converge.
func (m *usfgm[T]) stepFromX() error {
	if m.curvature.h == 0 {
		m.output.copyFrom(m.sp.x)
		return nil
	}
	return m.domain.stepInto(m.output, m.sp.x, 1/m.curvature.h)
}

// readVersion1 reads a state without the clipper, which starts from the next gradient.
func (m *usfgm[T]) readVersion1(d *decoder) {
	readScalars(d, m.sp.scalars[:len(m.sp.scalars)-1])
	readVectors(d, m.sp.vectors)
}

func (m *usfgm[T]) answer() vector[T] { return m.output }

// usfgmMove makes a move from v, and leaves the new x in the nodes.
//
//optim:pass
func usfgmMove[T float](nodes, x, v, base, g, start, dv []T, rate, pull, t T) (slope, length, distance float64) {
	for i := range x {
		next := base[i] - (rate*g[i] + pull*(base[i]-start[i]))
		step := next - v[i]
		mixed := x[i] + t*(next-x[i])
		away := mixed - start[i]
		slope += float64(g[i]) * float64(step)
		length += float64(step) * float64(step)
		distance += float64(away) * float64(away)
		v[i] = next
		dv[i] = step
		x[i] = mixed
		nodes[i] = mixed
	}
	return slope, length, distance
}

// usfgmExtrapolate follows any change that the user made to x in the nodes,
// and leaves the next y there.
//
//optim:pass
func usfgmExtrapolate[T float](nodes, x, v, start []T, t T) (distance float64) {
	for i := range x {
		v[i] += nodes[i] - x[i]
		x[i] = nodes[i]
		y := x[i] + t*(v[i]-x[i])
		away := y - start[i]
		distance += float64(away) * float64(away)
		nodes[i] = y
	}
	return distance
}
