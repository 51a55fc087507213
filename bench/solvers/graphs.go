package main

import (
	"fmt"

	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/models/ops"
)

// The models that train does not have. A models.Graph may panic, so they use must.
var must = gorgonia.Must

// dense adds a layer with weights and biases of its own.
func dense(b *models.Builder, name string, x *gorgonia.Node, width int, act ops.Activation) *gorgonia.Node {
	inputs := x.Shape()[1:].TotalSize()
	return must(ops.Dense(x, b.Weight(name+".weight", inputs, width), b.Bias(name+".bias", width), act))
}

func layerNorm(b *models.Builder, name string, x *gorgonia.Node) *gorgonia.Node {
	width := x.Shape()[x.Dims()-1]
	scale := b.Parameter(name+".scale", func(int) float64 { return 1 }, width)
	return must(ops.LayerNorm(x, scale, b.Bias(name+".shift", width)))
}

// gru is the gated recurrent unit of Cho et al. (2014). It reads an image two rows
// at a time.
func gru(b *models.Builder) (outputs, loss *gorgonia.Node, err error) {
	const inputs, width = 2 * digitSide, 32
	newGate := func(name string) func(x, state *gorgonia.Node) *gorgonia.Node {
		fromInput := b.Weight(name+".input.weight", inputs, width)
		fromState := b.Weight(name+".state.weight", width, width)
		bias := b.Bias(name+".bias", width)
		return func(x, state *gorgonia.Node) *gorgonia.Node {
			sum := must(ops.Linear(x, fromInput, bias, nil, ops.Identity))
			if state == nil { // The first state is zero.
				return sum
			}
			return must(ops.Linear(state, fromState, nil, sum, ops.Identity))
		}
	}
	updateGate, resetGate, candidateGate := newGate("update"), newGate("reset"), newGate("candidate")

	var state *gorgonia.Node
	for first := 0; first < b.X.Shape()[1]; first += inputs {
		x := must(gorgonia.Slice(b.X, nil, gorgonia.S(first, first+inputs)))
		update := must(gorgonia.Sigmoid(updateGate(x, state)))
		if state == nil {
			state = must(gorgonia.HadamardProd(update, must(gorgonia.Tanh(candidateGate(x, nil)))))
			continue
		}
		reset := must(gorgonia.Sigmoid(resetGate(x, state)))
		candidate := must(gorgonia.Tanh(candidateGate(x, must(gorgonia.HadamardProd(reset, state)))))
		change := must(gorgonia.HadamardProd(update, must(gorgonia.Sub(candidate, state))))
		state = must(gorgonia.Add(state, change))
	}
	return dense(b, "output", state, b.Outputs, ops.Identity), nil, nil
}

// factorization scores a pair of people by their embeddings and the product of those,
// as in neural collaborative filtering (He et al., 2017).
func factorization(b *models.Builder) (outputs, loss *gorgonia.Node, err error) {
	const width = 16
	embed := func(name string, column int) *gorgonia.Node {
		ids := must(gorgonia.Slice(b.X, nil, gorgonia.S(column)))
		return must(ops.Embedding(ids, b.Weight(name+".embedding", people, width), nil))
	}
	sender, recipient := embed("sender", 0), embed("recipient", 1)
	sum := dense(b, "product", must(gorgonia.HadamardProd(sender, recipient)), 4*width, ops.Identity)
	sum = must(ops.Linear(sender, b.Weight("sender.weight", width, 4*width), nil, sum, ops.Identity))
	hidden := must(ops.Linear(recipient, b.Weight("recipient.weight", width, 4*width), nil, sum, ops.ReLU))
	return dense(b, "output", hidden, b.Outputs, ops.Identity), nil, nil
}

// convolutions halves an image three times, with layer normalisation and GELU.
func convolutions(b *models.Builder) (outputs, loss *gorgonia.Node, err error) {
	x := must(ops.ChannelsLast(b.X))
	for i, channels := range []int{16, 32, 32} {
		name := fmt.Sprint("stage", i+1)
		x = must(ops.Conv2D(x, b.Weight(name+".filters", 3, 3, x.Shape()[3], channels), 2, 1))
		x = must(ops.Activate(layerNorm(b, name, x), ops.GELU))
	}
	return dense(b, "output", x, b.Outputs, ops.Identity), nil, nil
}

// residualLanguageModel embeds a window of letters, as in Bengio et al. (2003), and
// passes it through two residual blocks.
func residualLanguageModel(b *models.Builder) (outputs, loss *gorgonia.Node, err error) {
	const width = 64
	letters := must(ops.Embedding(b.X, b.Weight("letters.embedding", b.Outputs, 16), nil))
	x := dense(b, "input", letters, width, ops.Identity)
	for _, name := range []string{"block1", "block2"} {
		hidden := dense(b, name+".expand", layerNorm(b, name, x), 2*width, ops.GELU)
		x = must(ops.Linear(hidden, b.Weight(name+".contract.weight", 2*width, width), nil, x, ops.Identity))
	}
	return dense(b, "output", layerNorm(b, "norm", x), b.Outputs, ops.Identity), nil, nil
}
