package constrained

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// point is a location together with the constraints' values and gradients there.
type point struct {
	x      []float64
	values []float64
	grads  [][]float64
	// maxGradientNorm is the largest norm among grads.
	maxGradientNorm float64
}

func newPoint(variables, constraints int) *point {
	p := &point{
		x:      make([]float64, variables),
		values: make([]float64, constraints),
		grads:  make([][]float64, constraints),
	}
	for i := range p.grads {
		p.grads[i] = make([]float64, variables)
	}
	return p
}

// descend sets dst to p.x - t sum_i y_i grad g_i(p.x).
func (p *point) descend(dst, y []float64, t float64) {
	copy(dst, p.x)
	for i, grad := range p.grads {
		if y[i] != 0 {
			floats.AddScaled(dst, -t*y[i], grad)
		}
	}
}

// oracle evaluates the constraints, counts the evaluations and keeps the first
// error, which the driver looks at once per iteration.
type oracle struct {
	constraints []Constraint
	evaluations int
	err         error
}

// evaluate fills in everything in p from p.x.
func (o *oracle) evaluate(p *point) {
	o.evaluations++
	p.maxGradientNorm = 0
	for i, c := range o.constraints {
		p.values[i] = c.Eval(p.grads[i], p.x)
		slope := norm(p.grads[i])
		p.maxGradientNorm = max(p.maxGradientNorm, slope)
		if o.err == nil && !allFinite(p.values[i], slope) {
			o.err = fmt.Errorf("constrained: constraint %d has value %g and a gradient of norm %g; both must be finite everywhere", i, p.values[i], slope)
		}
	}
}

// checkModuli compares the curvature between two points with the stated moduli.
// The certificate rests on them, so a wrong one must not pass in silence.
func (o *oracle) checkModuli(a, b *point) {
	distance, size := floats.Distance(a.x, b.x, 2), norm(a.x)+norm(b.x)
	if distance == 0 || o.err != nil {
		return
	}
	for i, c := range o.constraints {
		var curvature float64
		for j, grad := range a.grads[i] {
			curvature += (grad - b.grads[i][j]) * (a.x[j] - b.x[j])
		}
		curvature /= distance * distance
		// Generous enough for gradients computed in single precision.
		rounding := 1e-6 * (a.maxGradientNorm + b.maxGradientNorm + c.Lipschitz*size) / distance
		if curvature < c.StrongConvexity-rounding || curvature > c.Lipschitz+rounding {
			o.err = fmt.Errorf("constrained: constraint %d has curvature %.6g between two iterates, outside its StrongConvexity %g and Lipschitz %g; correct them, or the gradient",
				i, curvature, c.StrongConvexity, c.Lipschitz)
			return
		}
	}
}

// norm is the Euclidean norm, without the scaling that makes floats.Norm slow.
func norm(x []float64) float64 { return math.Sqrt(floats.Dot(x, x)) }
