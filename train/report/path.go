package report

import (
	"fmt"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models/linear"
	"github.com/untuned-go/untuned/train/solve"
)

// pathSection charts the validation loss and the weights against the penalty.
func pathSection(result *solve.Result, config linear.Config, set *data.Set) Section {
	path, name := result.Path, "l1"
	if path.Ridge {
		name = "l2"
	}
	strengths := make([]float64, len(path.Points))
	for k := range strengths {
		strengths[k] = path.Strength(k)
	}
	axis, chosen := Axis{Label: name, Log: true}, path.Strength(path.Chosen)
	weights := Chart{Title: "Weights along the path", X: axis, Y: Axis{Label: "weight"}}
	if config.Standardize {
		weights.Y.Label = "weight × standard deviation"
	}
	marks := Series{Name: "chosen", Highlight: true}
	for _, curve := range path.Curves {
		weights.Series = append(weights.Series, Series{Name: weightName(result, set, curve.Column, curve.Class), X: strengths, Y: curve.Weights})
		marks.X = append(marks.X, chosen)
		marks.Y = append(marks.Y, curve.Weights[path.Chosen])
	}
	weights.Series = append([]Series{marks}, weights.Series...)

	s := Section{Title: "Choosing the penalty", Text: []string{fmt.Sprintf("The path has %d values of the penalty, and the model is the one at %s = %.6g.", len(strengths), name, chosen)}}
	if path.Folds > 0 {
		s.Text = append(s.Text, fmt.Sprintf("The validation loss is that of %d folds, with a band of one standard error on each side.", path.Folds))
		s.Charts = append(s.Charts, validationChart(path, axis, strengths))
	}
	if len(path.Curves) > 0 {
		s.Text = append(s.Text, fmt.Sprintf("The chart of weights shows the first %d that become non-zero as the penalty falls.", len(path.Curves)))
		s.Charts = append(s.Charts, weights)
	}
	return s
}

func validationChart(path *solve.PathResult, axis Axis, strengths []float64) Chart {
	curve := Series{Name: "validation loss ± standard error", X: strengths}
	for _, point := range path.Points {
		loss, spread := *point.ValidationLoss, *point.StandardError
		curve.Y = append(curve.Y, loss)
		curve.Low = append(curve.Low, loss-spread)
		curve.High = append(curve.High, loss+spread)
	}
	chosen := Series{Name: "chosen", X: []float64{strengths[path.Chosen]}, Y: []float64{curve.Y[path.Chosen]}, Highlight: true}
	return Chart{Title: "Validation loss", X: axis, Y: Axis{Label: "mean loss"}, Series: []Series{chosen, curve}}
}
