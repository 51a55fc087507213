package optim

import "math"

// A curvature is the estimate H of the universal methods, with the diameter D
// and what the next update of H needs to know of the last step.
type curvature[T float] struct {
	sp   *space[T]
	h, d float64

	dx     vector[T] // the last step
	slope  float64   // <g, dx> for the gradient g that made it
	length float64   // |dx|^2

	previous vector[T] // that gradient, under the AdaGrad rule; else nil
}

// A rule is a way to update H.
type rule int

const (
	universalRule rule = iota
	adaGradRule
)

func newCurvature[T float](sp *space[T], r rule, diameter float64) *curvature[T] {
	c := &curvature[T]{sp: sp, d: diameter, dx: sp.keepVector()}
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

// raise applies the H_k rule to beta = <dg, dx>, with r = |dx|:
//
//	H += [beta - H r^2/2]+ / (D^2 + r^2/2)
func (c *curvature[T]) raise(beta float64) {
	c.h += max(0, beta-c.h*c.length/2) / (c.d*c.d + c.length/2)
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

// grow raises D to distance. H D is kept, so the step grows with D.
func (c *curvature[T]) grow(distance float64) {
	if distance > c.d {
		c.h *= c.d / distance
		c.d = distance
	}
}

// report sets the statistics from H, D and |x - x_0|^2.
func (c *curvature[T]) report(squaredDistance float64) {
	c.sp.stats.H, c.sp.stats.Diameter, c.sp.stats.Distance = c.h, c.d, math.Sqrt(squaredDistance)
}
