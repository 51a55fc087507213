package linear

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// stepAlongCollinear helps plain least squares where a column is nearly a combination of
// others. The Hessian has half the digits of the data, so along the difference of such
// columns Newton's steps are far too short. An exact line search from the rows is not.
func (n *newton) stepAlongCollinear() (fell bool) {
	const usualSteps = 3 // one solves the problem, and the others make up for rounding
	m, e := n.model, n.at
	n.steps++
	if n.steps == usualSteps {
		n.collinear = newNullSpace(n.ctx, m.columns.block).nearly
	}
	for _, d := range n.collinear {
		step := -floats.Dot(d.outputs, e.slope) / floats.Dot(d.outputs, d.outputs)
		trial := floats.AddScaledTo(slices.Clone(n.x), n.x, step, d.weights)
		n.count(1, 0)
		if value := m.evaluate(e, trial); value < n.value {
			fell = fell || value < n.value-e.rounding(value)
			n.value = value
			copy(n.x, trial)
			copy(n.trial, trial)
		} else {
			m.evaluate(e, n.x)
		}
	}
	return fell
}
