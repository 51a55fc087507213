package linear

import "fmt"

// Evaluate applies weights and intercepts, as [Model.ClassWeights] gives them, to
// the model's rows. It returns their mean loss, without any penalty, and their
// outputs, one class's after another's. On a model of other rows than the weights
// were fitted to, that is a validation. The model must have an Intercept unless
// the intercepts are zero.
func (m *Model) Evaluate(weights, intercepts []float64) (meanLoss float64, outputs []float64, err error) {
	if len(weights) != m.penalized || len(intercepts) != m.outputs || !m.config.Intercept && maxAbs(intercepts) > 0 {
		return 0, nil, fmt.Errorf("%d weights and the intercepts %v do not fit the model", len(weights), intercepts)
	}
	x := make([]float64, m.columns.lines())
	copy(x[m.penalized:], intercepts)
	for at, w := range weights {
		if w == 0 {
			continue
		}
		j, class := at%m.features, at/m.features
		if m.config.Intercept {
			x[m.penalized+class] += w * m.shift[j]
		}
		if m.scale != nil {
			w *= m.scale[j]
		}
		x[j*m.outputs+class] = w
	}
	e := m.newEvaluation()
	return m.evaluate(e, x), e.output, nil
}

// Losses returns the loss of each of the model's rows, given the outputs from [Model.Evaluate].
func (m *Model) Losses(outputs []float64) []float64 {
	e := m.newEvaluation()
	copy(e.output, outputs)
	m.applyLoss(e)
	return e.loss
}
