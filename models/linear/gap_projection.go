package linear

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/models/linear/internal/qp"
)

// maxProjected is the most columns for which plain least squares gets a gap.
const maxProjected = 1000

// hasProjectedGap reports whether the model is plain least squares on few enough columns.
func (m *Model) hasProjectedGap() bool {
	_, square := m.loss.(squareLoss)
	return square && !m.config.penalized() && !m.config.Simplex && m.features <= maxProjected
}

// projection certifies least squares without a penalty, where the dual point
// must have A'u = 0. Taking the residuals' projection on the columns off them
// gives one, and the gap is exactly half that projection's mean square. Unlike
// the gradient's norm, it does not depend on the columns' units.
type projection struct {
	factor     qp.Cholesky // of A'A/n
	dual, grad []float64
	// collinear takes the factor's place once the columns prove too nearly dependent for it.
	collinear *nullSpace
}

// gap returns +Inf if even the repeated projection leaves too much.
func (p *projection) gap(m *Model, e *evaluation) float64 {
	if p.grad == nil {
		p.factorize(m)
	}
	p.dual = append(p.dual[:0], e.slope...)
	noise := m.gradientNoise(rms(e.slope), 0)
	const maxRefinements = 10
	for range maxRefinements {
		m.correlate(p.grad, p.dual)
		orthogonal := true
		for j, g := range p.grad {
			orthogonal = orthogonal && math.Abs(g) <= noise*math.Sqrt(m.meanSquare[j])
		}
		if orthogonal {
			floats.Sub(p.dual, e.slope)
			return math.Pow(rms(p.dual)+noise, 2) / 2
		}
		p.project(m)
	}
	if p.collinear == nil {
		p.collinear = newNullSpace(context.Background(), m.columns.block)
		return p.gap(m, e)
	}
	return math.Inf(1)
}

// project takes from p.dual its projection on the columns, and overwrites p.grad.
func (p *projection) project(m *Model) {
	if p.collinear != nil {
		p.collinear.takeExplained(direction{weights: p.grad, outputs: p.dual})
		return
	}
	p.factor.Solve(p.grad)
	for j, v := range p.grad {
		m.columns.addTo(p.dual, -v, j)
	}
}

func (p *projection) factorize(m *Model) {
	k, gram := m.columns.lines(), m.gram()
	p.factor.Reset(k)
	for a := range k {
		p.factor.Append(gram[a*k:][:a], gram[a*k+a])
	}
	p.grad = make([]float64, k)
}
