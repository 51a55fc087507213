package linear

import (
	"cmp"
	"math"
)

// backtrack moves towards the model's minimiser until F falls enough (Armijo's
// rule). It reports whether F fell by more than rounding, and the step's length.
func (n *newton) backtrack() (fell bool, length float64) {
	m, e, set := n.model, n.at, &n.set
	noise := e.rounding(n.value)
	var promised float64
	for k, j := range set.columns {
		n.trial[j] = set.x[k]
		d := set.x[k] - set.start[k]
		promised += set.grad[k] * d
		length += m.meanSquare[j] * d * d
	}
	promised = min(0, promised+n.penalty.Value(n.trial)-(n.value-e.value))
	for step := 1.0; step > 1e-30; {
		value := m.evaluate(e, n.trial) + n.penalty.Value(n.trial)
		if value <= n.value+1e-3*step*promised+noise {
			// A quadratic gains half of what its slope promises. More means that the curvature is falling.
			flattening := step == 1 && n.separable && (m.config.Loss == Logistic || m.config.Loss == Power) && value < n.value+0.6*promised-1e6*noise
			fell, n.value = value < n.value-noise, value
			copy(n.x, n.trial)
			n.adjustDamping(step)
			if flattening {
				n.extend()
			}
			return fell, math.Sqrt(length)
		}
		n.count(0.5, 0)
		// The minimum of the parabola through what is known, within reason.
		shorter := -promised * step / (2 * (value - n.value - promised*step))
		if !(shorter > 0.1) {
			shorter = 0.1
		}
		step *= min(shorter, 0.5)
		for k, j := range set.columns {
			n.trial[j] = set.start[k] + step*(set.x[k]-set.start[k])
		}
	}
	copy(n.trial, n.x)
	m.evaluate(e, n.x)
	n.adjustDamping(0)
	return false, math.Inf(1)
}

func (n *newton) adjustDamping(step float64) {
	switch {
	case step < 0.2:
		n.damping = min(1, 10*cmp.Or(n.damping, 1e-4))
	case step == 1:
		n.damping /= 10
	}
}

// extend tries a step of twice the length, with the zeros that the full step found.
func (n *newton) extend() {
	m, set := n.model, &n.set
	for k, j := range set.columns {
		n.trial[j] += set.x[k] - set.start[k]
		if k < set.penalized && m.config.L1 > 0 && n.trial[j]*set.x[k] <= 0 {
			n.trial[j] = 0
		}
	}
	if n.spare == nil {
		n.spare = m.newEvaluation()
	}
	n.count(0.5, 0)
	if value := m.evaluate(n.spare, n.trial) + n.penalty.Value(n.trial); value < n.value {
		n.value, *n.at, *n.spare = value, *n.spare, *n.at
		copy(n.x, n.trial)
	}
	copy(n.trial, n.x)
}
