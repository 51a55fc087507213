package models_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/models"
)

// stockMLP is the MLP of one hidden layer, from Gorgonia's own operations. Its loss
// of a regression overwrites the outputs.
func stockMLP(b *models.Builder) (outputs, loss *gorgonia.Node, err error) {
	rows := b.X.Shape()[0]
	layer := func(name string, x *gorgonia.Node, width int) *gorgonia.Node {
		product := must(gorgonia.Mul(x, b.Weight(name+".weight", x.Shape()[1], width)))
		return must(gorgonia.BroadcastAdd(product, b.Bias(name+".bias", 1, width), nil, []byte{0}))
	}
	x := must(gorgonia.Reshape(b.X, []int{rows, 128}))
	outputs = layer("layer2", must(gorgonia.Rectify(layer("layer1", x, 7))), b.Outputs)
	if b.Outputs == 1 {
		miss := must(gorgonia.Sub(outputs, must(gorgonia.Reshape(b.Y, []int{rows, 1}))))
		loss = must(gorgonia.Mul(must(gorgonia.Mean(must(gorgonia.Square(miss)))), gorgonia.NewConstant(0.5)))
	}
	return outputs, loss, nil
}

func TestOwnGraphAgreesWithTheMLPAtEverySize(t *testing.T) {
	for _, classes := range []int{10, 0} {
		c := models.Config{Input: []int{2, 8, 8}, Classes: classes, Batch: 6, Float64: true, Seed: 3, Graph: stockMLP}
		own := must(models.New(c))
		c.Graph, c.Hidden = nil, []int{7}
		ready := must(models.New(c))
		for _, rows := range []int{4, 6, 6, 1, 0, 4} {
			b, what := smallBatch(c).Slice(0, rows), fmt.Sprintf("%d classes, %d rows", classes, rows)
			checkClose(t, what+": gradient", gradient(own, b), gradient(ready, b), 1e-12)
			checkClose(t, what+": predictions", must(own.Predict(b)), must(ready.Predict(b)), 1e-12)
			got, want := must(own.Evaluate(b)), must(ready.Evaluate(b))
			checkClose(t, what+": score", []float64{got.Loss, float64(got.Correct)}, []float64{want.Loss, float64(want.Correct)}, 1e-12)
			for _, m := range []*models.Model{own, ready} {
				gradient(m, b)
				if err := gorgonia.NewVanillaSolver(gorgonia.WithLearnRate(0.01)).Step(gorgonia.NodesToValueGrads(m.Learnables())); err != nil {
					t.Fatal(err)
				}
			}
		}
	}
}

func TestFaultyGraphsAreRefused(t *testing.T) {
	type node = *gorgonia.Node
	for want, outputs := range map[string]func(b *models.Builder) node{
		"no parameters":   func(b *models.Builder) node { return b.X },
		"no outputs":      func(b *models.Builder) node { b.Bias("b", 1); return nil },
		"want (4, 2)":     func(b *models.Builder) node { return must(gorgonia.Mul(b.X, b.Weight("w", 3, 5))) },
		"cannot be built": func(b *models.Builder) node { return must(gorgonia.Mul(b.X, b.Weight("w", 9, 2))) },
		"taken":           func(b *models.Builder) node { b.Weight("w", 3, 2); return must(gorgonia.Mul(b.X, b.Weight("w", 3, 2))) },
		"no gradient":     func(b *models.Builder) node { b.Bias("unused", 2); return must(gorgonia.Mul(b.X, b.Weight("w", 3, 2))) },
	} {
		graph := func(b *models.Builder) (node, node, error) { return outputs(b), nil, nil }
		_, err := models.New(models.Config{Input: []int{3}, Classes: 2, Batch: 4, Graph: graph})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error about %q", err, want)
		}
	}
}

func TestDropoutInAnOwnGraphFollowsTheSeed(t *testing.T) {
	graph := func(b *models.Builder) (outputs, loss *gorgonia.Node, err error) {
		x := must(gorgonia.Dropout(must(gorgonia.Reshape(b.X, []int{b.X.Shape()[0], 128})), 0.3))
		return must(gorgonia.Mul(x, b.Weight("w", 128, b.Outputs))), nil, nil
	}
	c := models.Config{Input: []int{2, 8, 8}, Classes: 10, Batch: 1, Float64: true, Seed: 3, Graph: graph}
	first, second, b := must(models.New(c)), must(models.New(c)), smallBatch(c).Slice(0, 1)
	dropped := func(m *models.Model) (isZero []bool) {
		for _, x := range gradient(m, b) {
			isZero = append(isZero, x == 0)
		}
		return isZero
	}
	before := dropped(first)
	if !slices.Equal(before, dropped(second)) {
		t.Error("two models of one seed dropped different inputs")
	}
	if err := gorgonia.NewVanillaSolver().Step(gorgonia.NodesToValueGrads(second.Learnables())); err != nil {
		t.Fatal(err)
	}
	if slices.Equal(before, dropped(second)) {
		t.Error("the next step dropped the same inputs")
	}
}
