package optim

import "math"

// An hRule is the estimate H of the universal methods, with the diameter D and
// what the next update of H needs to know of the last step dx.
type hRule struct {
	h, d   float64
	slope  float64 // <g, dx> for the gradient g that made dx
	length float64 // |dx|^2
}

// raise applies the H_k rule to beta = <dg, dx>, with r = |dx|:
//
//	H += [beta - H r^2/2]+ / (D^2 + r^2/2)
func (c *hRule) raise(beta float64) {
	c.h += max(0, beta-c.h*c.length/2) / (c.d*c.d + c.length/2)
}

// resize sets D. H D is kept, so the step changes with D.
func (c *hRule) resize(d float64) {
	c.h *= c.d / d
	c.d = d
}

// grow raises D to distance, if that is more.
func (c *hRule) grow(distance float64) {
	if distance > c.d {
		c.resize(distance)
	}
}

// A curvature is one hRule for all the weights.
type curvature[T float] struct {
	hRule
	sp *space[T]
	dx vector[T]

	previous vector[T] // the gradient that made dx, under the AdaGrad rule; else nil
}

// A rule is a way to update H.
type rule int

const (
	universalRule rule = iota
	adaGradRule
)

func newCurvature[T float](sp *space[T], r rule, diameter float64) *curvature[T] {
	c := &curvature[T]{hRule: hRule{d: diameter}, sp: sp, dx: sp.keepVector()}
	sp.keep(&c.h, &c.d, &c.slope, &c.length)
	if r == adaGradRule {
		c.previous = sp.keepVector()
	}
	return c
}

// update raises H, given the gradient at the end of the last step and the part of
// it that clipping has left. With
// dg = weight (new gradient - old gradient), the AdaGrad rule is
//
//	H = sqrt(H^2 + |dg|^2/D^2)
func (c *curvature[T]) update(weight, trust float64) {
	if c.previous != nil {
		c.h = math.Hypot(c.h, weight*math.Sqrt(c.sp.squaredDistance(c.sp.g, c.previous))/c.d)
	} else {
		c.raise(weight * (trust*c.sp.dot(c.sp.g, c.dx) - c.slope))
	}
}

// remember notes the gradient that made the step just taken.
func (c *curvature[T]) remember() {
	if c.previous != nil {
		c.previous.copyFrom(c.sp.g)
	}
}

// begin starts a growing diameter at D = r0, with a first step of that length.
func (c *curvature[T]) begin(relative, gradientNorm float64) {
	c.d = c.sp.initialDistance(c.sp.start, relative)
	c.h = gradientNorm / c.d
}

// report sets the statistics from H, D and |x - x_0|^2.
func (c *curvature[T]) report(squaredDistance float64) {
	c.sp.stats.H, c.sp.stats.Diameter, c.sp.stats.Distance = c.h, c.d, math.Sqrt(squaredDistance)
}
