package solve

import (
	"fmt"
	"math"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models/linear"
)

// Tested is how a model does on rows that it was not fitted to.
type Tested struct {
	// Loss is their mean loss, without any penalty, and Losses has each row's.
	Loss   float64
	Losses []float64
	// Truth and Predicted are values, or class numbers.
	Truth, Predicted []float64
	// Scores are the model's outputs if there are two classes, and else nil.
	Scores []float64
}

// Test applies the answer in r to a set with the problem's columns and classes, and sets r.Tested.
func (p *Problem) Test(r *Result, test *data.Set) error {
	model, err := p.scorer(test)
	if err != nil {
		return err
	}
	intercepts := r.Intercepts
	if intercepts == nil {
		intercepts = []float64{r.Intercept}
	}
	loss, outputs, err := model.Evaluate(r.Weights, intercepts)
	if err != nil {
		return fmt.Errorf("%s: %w", test.Name, err)
	}
	if !(loss < math.Inf(1)) {
		return fmt.Errorf("the loss overflows on %s, whose numbers are far beyond those of training", test.Name)
	}
	r.Tested = &Tested{Loss: loss, Losses: model.Losses(outputs), Truth: test.Y, Predicted: outputs}
	if !p.config.Loss.Classifies() {
		return nil
	}
	n := test.Len()
	if len(outputs) == n {
		r.Tested.Scores = outputs
		outputs = append(make([]float64, n), outputs...) // the first class scores zero
	}
	r.Tested.Predicted = make([]float64, n)
	for i := range n {
		best := i
		for at := i + n; at < len(outputs); at += n {
			if outputs[at] > outputs[best] {
				best = at
			}
		}
		r.Tested.Predicted[i] = float64(best / n)
	}
	return nil
}

// scorer returns a model with the problem's loss, for evaluating weights on other rows.
func (p *Problem) scorer(set *data.Set) (*linear.Model, error) {
	c := p.config
	model, err := linear.New(set.X, set.Y, linear.Config{Loss: c.Loss, Delta: c.Delta, Exponent: c.Exponent, Classes: c.Classes, Intercept: true})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", set.Name, err)
	}
	return model, nil
}
