package binding

import (
	"math"

	"gorgonia.org/gorgonia"
)

// ZeroGradients discards the gradients in model, as a Step that succeeds does.
func ZeroGradients(model []gorgonia.ValueGrad) error {
	for i, source := range model {
		var p Parameter
		if err := p.BindWeights(source); err != nil {
			return p.Blame(i, err)
		}
		if p.BindGradient(source) == nil {
			p.SpendGradient()
		}
	}
	return nil
}

// SaveGradients copies the gradients that wait for a Step. An entry is nil if
// the parameter has none.
func SaveGradients(parameters []Parameter, model []gorgonia.ValueGrad) [][]float64 {
	waiting := make([][]float64, len(model))
	for i, source := range model {
		p := &parameters[i]
		if p.BindGradient(source) != nil || !p.accumulates && p.latest == p.spent {
			continue
		}
		waiting[i] = p.Gradient.AppendTo(make([]float64, 0, p.Gradient.Size))
	}
	return waiting
}

// RestoreGradients undoes any runs since SaveGradients.
func RestoreGradients(parameters []Parameter, model []gorgonia.ValueGrad, waiting [][]float64) {
	for i, source := range model {
		p := &parameters[i]
		if p.BindGradient(source) != nil {
			continue
		}
		if waiting[i] == nil {
			p.SpendGradient()
		}
		for k, g := range waiting[i] {
			// Gorgonia's shared constant must not be written, even with its own value.
			if math.Float64bits(p.Gradient.At(k)) != math.Float64bits(g) {
				p.Gradient.Set(k, g)
			}
		}
	}
}
