package linear

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// exactLineSearch minimises the quadratic model and the penalty exactly along a line.
type exactLineSearch struct {
	direction       []float64
	outputs, slopes []float64 // their change along it
	breakpoints     []breakpoint
}

// breakpoint is the step at which a weight passes through zero.
type breakpoint struct {
	step     float64
	variable int
}

// search moves set.x along l.direction, forwards or back, and keeps the change of
// the outputs in line. Weights that are zero stay so.
func (l *exactLineSearch) search(m *Model, set *workingSet, c *curvature, change []float64) {
	l1, l2 := m.config.L1, m.config.L2
	l.outputs = resize(l.outputs, len(change))
	clear(l.outputs)
	var slope, secondDerivative float64
	for k, j := range set.columns {
		if k < set.penalized && set.x[k] == 0 {
			l.direction[k] = 0
			continue
		}
		d := l.direction[k]
		m.columns.addTo(l.outputs, d, j)
		slope += set.grad[k] * d
		if k < set.penalized {
			slope += (math.Copysign(l1, set.x[k]) + l2*set.x[k]) * d
			secondDerivative += l2 * d * d
		}
	}
	l.slopes = append(l.slopes[:0], l.outputs...)
	c.multiply(l.slopes)
	slope += floats.Dot(l.slopes, change)
	secondDerivative += floats.Dot(l.slopes, l.outputs)
	if !(secondDerivative > 0 && secondDerivative < math.Inf(1)) {
		return
	}
	sign := -math.Copysign(1, slope)
	step, blocked := l.firstMinimum(set, sign, -math.Abs(slope), secondDerivative, l1)
	floats.AddScaled(set.x, sign*step, l.direction)
	floats.AddScaled(change, sign*step, l.outputs)
	if blocked >= 0 {
		set.x[blocked] = 0
	}
}

// firstMinimum returns the step at which the slope turns positive, and the variable at
// whose breakpoint that is, or -1.
func (l *exactLineSearch) firstMinimum(set *workingSet, sign, slope, secondDerivative, l1 float64) (step float64, blocked int) {
	l.breakpoints = l.breakpoints[:0]
	for k, x := range set.x[:set.penalized] {
		if at := -x / (sign * l.direction[k]); at > 0 && at < -slope/secondDerivative {
			l.breakpoints = append(l.breakpoints, breakpoint{at, k})
		}
	}
	slices.SortFunc(l.breakpoints, func(a, b breakpoint) int { return cmp.Compare(a.step, b.step) })
	for _, next := range l.breakpoints {
		if slope+secondDerivative*next.step >= 0 {
			break
		}
		slope += 2 * l1 * math.Abs(l.direction[next.variable])
		if slope+secondDerivative*next.step >= 0 {
			return next.step, next.variable
		}
	}
	return -slope / secondDerivative, -1
}
