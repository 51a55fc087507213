package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/untuned-go/untuned/train/run"
)

// Training is the learning curve of one solver: one run, or the mean of several.
type Training struct {
	Name   string
	Epochs []run.Epoch
}

// A quantity is what one axis of a learning curve shows.
type quantity struct {
	axis Axis
	// of returns the quantity's value in a record, or NaN if it has none.
	of func(run.Epoch) float64
}

var (
	gradients    = quantity{Axis{Label: "gradients"}, func(e run.Epoch) float64 { return float64(e.Steps) }}
	seconds      = quantity{Axis{Label: "seconds of training"}, func(e run.Epoch) float64 { return e.Seconds }}
	trainingLoss = quantity{Axis{Label: "loss", Log: true}, func(e run.Epoch) float64 { return e.BatchLoss }}
	heldOutLoss  = quantity{Axis{Label: "loss", Log: true}, func(e run.Epoch) float64 { return scoreOf(e).Loss }}
	accuracy     = quantity{Axis{Label: "accuracy (%)"}, func(e run.Epoch) float64 { return 100 * scoreOf(e).Accuracy }}
	stepSize     = quantity{Axis{Label: "step size", Log: true}, func(e run.Epoch) float64 { return e.StepSize }}
	diameter     = quantity{Axis{Label: "diameter", Log: true}, func(e run.Epoch) float64 { return e.Diameter }}
)

const (
	trainingLossMeaning = "The training loss is the mean over recent batches, each scored before its step."
	diameterMeaning     = "The diameter, D, is a solver's estimate of how far the weights have to travel. It takes the place of a learning rate."
)

func scoreOf(e run.Epoch) run.Score {
	return *cmp.Or(e.Test, e.Validation, &run.Score{Loss: math.NaN(), Accuracy: math.NaN()})
}

// scoredSet names the set whose scores scoreOf finds in the curves.
func scoredSet(curves []Training) string {
	if slices.ContainsFunc(curves, func(c Training) bool { return len(c.Epochs) > 0 && c.Epochs[len(c.Epochs)-1].Test != nil }) {
		return "Test"
	}
	return "Validation"
}

// curveChart plots y against x, with a series for each curve.
func curveChart(title string, curves []Training, x, y quantity) Chart {
	chart := Chart{Title: title, X: x.axis, Y: y.axis}
	for _, curve := range curves {
		series := Series{Name: curve.Name}
		for _, e := range curve.Epochs {
			series.X = append(series.X, x.of(e))
			series.Y = append(series.Y, y.of(e))
		}
		chart.Series = append(chart.Series, series)
	}
	return chart
}

// withoutEmptyCharts drops the charts that have no more than one point to draw, and
// the text with the last of them.
func (s Section) withoutEmptyCharts() Section {
	s.Charts = slices.DeleteFunc(s.Charts, func(c Chart) bool {
		points := 0
		for _, series := range c.Series {
			points += len(c.drawable(series.X, series.Y))
		}
		return points < 2
	})
	if len(s.Charts) == 0 {
		return Section{}
	}
	return s
}

// TrainingSections charts several solvers side by side: accuracy (if the model
// classifies), loss, step size and diameter against gradients, and the main score
// against seconds too. It uses the test scores, or else the validation scores.
func TrainingSections(curves []Training, classifies bool) []Section {
	scored := scoredSet(curves)
	accuracies := Section{Title: "Accuracy"}
	losses := Section{
		Title: "Loss",
		Text: []string{trainingLossMeaning +
			" The other scores are those of the weights that the solver would return, and the clock stops while they are computed."},
		Charts: []Chart{curveChart("Training loss", curves, gradients, trainingLoss), curveChart(scored+" loss", curves, gradients, heldOutLoss)},
	}
	if classifies {
		accuracies.Charts = []Chart{
			curveChart(scored+" accuracy", curves, gradients, accuracy),
			curveChart(scored+" accuracy against time", curves, seconds, accuracy),
		}
	} else {
		losses.Charts = append(losses.Charts, curveChart(scored+" loss against time", curves, seconds, heldOutLoss))
	}
	accuracies.frame(withoutLowAccuracies)
	losses.frame(withoutEarlyLosses)
	stepSizes := Section{
		Title:  "Step size and diameter",
		Text:   []string{"Solvers scale the gradient in different ways, so compare the shapes of the step sizes, not their heights.", diameterMeaning},
		Charts: []Chart{curveChart("Step size", curves, gradients, stepSize), curveChart("Diameter", curves, gradients, diameter)},
	}
	return withContent(accuracies.withoutEmptyCharts(), losses.withoutEmptyCharts(), stepSizes.withoutEmptyCharts())
}
