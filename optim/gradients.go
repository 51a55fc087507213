package optim

import (
	"math"

	"gorgonia.org/gorgonia"
)

// ZeroGradients discards the gradients in model, as a Step that succeeds does.
// Call it to skip a batch after [ErrNotFinite]: on a machine that accumulates
// gradients, a NaN would otherwise stay for ever.
//
// It leaves alone a gradient that the next run replaces, since zeroing one of
// those can corrupt the graph, and passes over a parameter that has none yet.
func ZeroGradients(model []gorgonia.ValueGrad) error {
	for i, source := range model {
		var p parameter
		if err := p.bindWeights(source); err != nil {
			return p.blame(i, err)
		}
		if p.bindGradient(source) == nil {
			p.spendGradient()
		}
	}
	return nil
}

// saveGradients copies the gradients that wait for a Step. An entry is nil if
// the parameter has none.
func saveGradients(parameters []parameter, model []gorgonia.ValueGrad) [][]float64 {
	waiting := make([][]float64, len(model))
	for i, source := range model {
		p := &parameters[i]
		if p.bindGradient(source) != nil || !p.accumulates && p.latest == p.spent {
			continue
		}
		waiting[i] = p.gradient.appendTo(make([]float64, 0, p.gradient.size))
	}
	return waiting
}

// restoreGradients undoes any runs since saveGradients.
func restoreGradients(parameters []parameter, model []gorgonia.ValueGrad, waiting [][]float64) {
	for i, source := range model {
		p := &parameters[i]
		if p.bindGradient(source) != nil {
			continue
		}
		if waiting[i] == nil {
			p.spendGradient()
		}
		for k, g := range waiting[i] {
			// Gorgonia's shared constant must not be written, even with its own value.
			if math.Float64bits(p.gradient.at(k)) != math.Float64bits(g) {
				p.gradient.set(k, g)
			}
		}
	}
}
