package main

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models"
)

// Gorgonia's own operations can overwrite their operands, which would give every
// solver a wrong gradient without an error.
func TestGraphsAgreeWithFiniteDifferences(t *testing.T) {
	const rows = 4
	random := rand.New(rand.NewPCG(1, 0))
	numbers := func(columns int) data.Features {
		x := &data.Dense{Cols: columns}
		for range rows * columns {
			x.Values = append(x.Values, float64(random.IntN(2)))
		}
		return x
	}
	images := &data.Images{Channels: 1, Height: 8, Width: 8, Scale: []float64{255}}
	for range rows * 64 {
		images.Pixels = append(images.Pixels, byte(random.IntN(256)))
	}
	for name, c := range map[string]struct {
		graph models.Graph
		x     data.Features
	}{
		"gru":     {gru, numbers(6 * digitSide)},
		"links":   {factorization, numbers(2)},
		"convnet": {convolutions, images},
		"letters": {residualLanguageModel, numbers(3)},
	} {
		t.Run(name, func(t *testing.T) {
			set := &data.Set{X: c.x, Y: []float64{0, 1, 1, 0}, Classes: []string{"a", "b"}}
			model, err := models.New(models.Config{Graph: c.graph, Input: set.Shape(), Classes: 2, Batch: rows, Float64: true})
			if err != nil {
				t.Fatal(err)
			}
			checkGradient(t, model, data.Batch{Set: set, Rows: []int{0, 1, 2, 3}})
		})
	}
}

// checkGradient checks the second entry of each parameter.
func checkGradient(t *testing.T, model *models.Model, batch data.Batch) {
	lossAndGradient := func() float64 {
		loss, err := model.Backward(batch)
		if err != nil {
			t.Fatal(err)
		}
		return loss
	}
	const step = 1e-7
	for _, node := range model.Learnables() {
		weight := &node.Value().Data().([]float64)[1]
		*weight += step
		above := lossAndGradient()
		*weight -= 2 * step
		below := lossAndGradient()
		*weight += step
		lossAndGradient()
		gradient, err := node.Grad()
		if err != nil {
			t.Fatal(err)
		}
		got, want := gradient.Data().([]float64)[1], (above-below)/(2*step)
		if math.Abs(got-want) > 1e-8+1e-5*math.Abs(want) {
			t.Errorf("%s: the gradient is %g, and the difference %g", node.Name(), got, want)
		}
	}
}
