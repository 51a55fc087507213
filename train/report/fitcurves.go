package report

import (
	"fmt"
	"strconv"

	"github.com/untuned-go/untuned/train/run"
)

// foldCurves returns the records of a run, with one curve for each fold. The
// curve of a run with a single model has no name.
func foldCurves(result *run.Result) []Training {
	if len(result.Kept) == 0 {
		return []Training{{Epochs: result.Epochs}}
	}
	curves := make([]Training, len(result.Kept))
	for _, e := range result.Evaluations {
		curve := &curves[max(e.Fold, 1)-1]
		if result.Settings.Folds > 1 {
			curve.Name = fmt.Sprint("fold ", e.Fold)
		}
		curve.Epochs = append(curve.Epochs, e)
	}
	return curves
}

// stepsAxis is logarithmic for a run that stops by itself, whose best step can be the tenth.
func stepsAxis(result *run.Result) quantity {
	return quantity{Axis{Label: "steps", Log: result.Settings.Folds > 0}, gradients.of}
}

// criterionName names what validation measures, as run.Epoch.Criterion does.
func criterionName(result *run.Result) string {
	if len(result.Kept) > 0 && result.Kept[0].Temperature > 0 {
		return "Brier score"
	}
	return "loss"
}

// stoppingSection shows which weights were kept, and where training ended.
func stoppingSection(result *run.Result) Section {
	if len(result.Kept) == 0 {
		return Section{}
	}
	criterion, curves := criterionName(result), foldCurves(result)
	s := Section{
		Title: "Where training stopped",
		Text: []string{"Some training examples are set aside for validation, and the weights with the best validation " +
			criterion + " are kept. The test set has no say."},
		Table: Table{Header: []string{"Fold", "Kept step", "Its validation " + criterion, "Last step"}},
	}
	if result.Settings.Folds == 0 {
		s.Title = "Which weights were kept" // Such a run has a set length.
	}
	if criterion != "loss" {
		s.Footnotes = []string{"The Brier score is the squared error of the predicted probabilities, summed over the classes and averaged over the examples."}
	}
	marks := Series{Name: "kept", Highlight: true}
	for fold, kept := range result.Kept {
		marks.X = append(marks.X, float64(kept.Steps))
		marks.Y = append(marks.Y, kept.Criterion())
		last := curves[fold].Epochs[len(curves[fold].Epochs)-1]
		s.Table.Rows = append(s.Table.Rows, []string{strconv.Itoa(fold + 1), strconv.Itoa(kept.Steps), fmt.Sprintf("%.4g", kept.Criterion()), strconv.Itoa(last.Steps)})
	}
	if result.Settings.Folds <= 1 {
		s.Table = Table{Header: s.Table.Header[1:], Rows: [][]string{s.Table.Rows[0][1:]}}
	} else {
		s.Text[0] += " Each fold validates on different examples, and their predictions are averaged."
	}
	chart := curveChart("Validation "+criterion, curves, stepsAxis(result), quantity{Axis{Label: criterion, Log: true}, run.Epoch.Criterion})
	chart.Series = append(chart.Series, marks)
	s.Charts = []Chart{chart}
	return s
}

// learningSection charts the losses and the accuracy, without what stoppingSection shows.
func learningSection(result *run.Result, classifies bool) Section {
	curves, steps := foldCurves(result), stepsAxis(result)
	scored := scoredSet(curves)
	s := Section{
		Title:  "Learning curves",
		Text:   []string{trainingLossMeaning},
		Charts: []Chart{curveChart("Training loss", curves, steps, trainingLoss)},
	}
	if len(result.Kept) == 0 {
		s.Charts = append(s.Charts, curveChart(scored+" loss", curves, steps, heldOutLoss))
	}
	if classifies {
		s.Charts = append(s.Charts, curveChart(scored+" accuracy", curves, steps, accuracy))
	}
	return s.withoutEmptyCharts()
}

func stepSizeSection(result *run.Result) Section {
	curves, steps := foldCurves(result), stepsAxis(result)
	s := Section{
		Title:  "The solver",
		Charts: []Chart{curveChart("Step size", curves, steps, stepSize), curveChart("Diameter", curves, steps, diameter)},
	}.withoutEmptyCharts()
	if len(s.Charts) == 2 {
		s.Text = []string{diameterMeaning}
	}
	return s
}
