package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/score"
	"github.com/untuned-go/untuned/train/run"
)

const qualityTitle = "How good it is"

// noTestSet opens the section on quality of a run that had no test set.
const noTestSet = "No test set was given, so there is no independent score. --hold-out 0.2 sets a fifth of the rows aside for one."

// qualitySection scores the predictions for the test set, beside those of guessing.
func qualitySection(tested *run.Tested, train *data.Set) Section {
	scores := score.Of(train.Classes != nil, tested.Predicted, tested.Probability, tested.Truth, train.Y)
	s := Section{
		Title: qualityTitle,
		Text: []string{fmt.Sprintf("These scores are from %d test examples, which had no part in training. "+
			"The interval shows how far the score on new examples may differ.", len(tested.Truth))},
		Table: Table{Header: []string{"Score", "The model", "95% interval", "Always " + scores.Baseline()}},
	}
	for _, line := range scores.Lines() {
		s.Table.Rows = append(s.Table.Rows, []string{line.Name, line.Value, line.Interval, line.Baseline})
		if meaning, ok := meanings[line.Name]; ok {
			s.Footnotes = append(s.Footnotes, meaning)
		}
	}
	return s
}

// meanings explains the scores that a reader may not know.
var meanings = map[string]string{
	"balanced accuracy": "Balanced accuracy is the mean of the accuracies within each class, so a rare class counts as much as a common one.",
	"AUC":               "AUC is the chance that a positive example is ranked above a negative one: 0.5 is guessing, and 1 is perfect.",
	"R²":                "R² is the share of the target's variance that the model explains: 0 is guessing, and 1 is perfect.",
	"RMS error":         "The RMS error is the root of the mean squared error, in the units of the target.",
}

// errorsSection shows where the predictions for the test set go wrong.
func errorsSection(tested *run.Tested, train *data.Set, target string) Section {
	switch {
	case tested == nil:
		return Section{}
	case train.Classes != nil:
		return confusionSection(tested, train.Classes)
	}
	return Section{Title: "Errors on the test set", Charts: []Chart{predictedAgainstTrue(tested, cmp.Or(target, "value"))}}
}

// mostClasses is the largest confusion matrix that a reader can take in.
const mostClasses = 25

func confusionSection(tested *run.Tested, classes []string) Section {
	counts := map[[2]int]int{}
	for i, truth := range tested.Truth {
		counts[[2]int{int(truth), int(tested.Predicted[i])}]++
	}
	if len(classes) > mostClasses {
		return commonestMistakes(counts, classes)
	}
	s := Section{
		Title: "Confusion matrix",
		Text:  []string{"This counts the test examples, with a row for each true class and a column for each predicted one."},
		Table: Table{Header: append([]string{"True class"}, classes...)},
	}
	for truth, name := range classes {
		row := []string{name}
		for predicted := range classes {
			row = append(row, strconv.Itoa(counts[[2]int{truth, predicted}]))
		}
		s.Table.Rows = append(s.Table.Rows, row)
	}
	return s
}

func commonestMistakes(counts map[[2]int]int, classes []string) Section {
	var mistakes [][2]int
	for pair := range counts {
		if pair[0] != pair[1] {
			mistakes = append(mistakes, pair)
		}
	}
	slices.SortFunc(mistakes, func(a, b [2]int) int { return cmp.Or(counts[b]-counts[a], a[0]-b[0], a[1]-b[1]) })
	s := Section{
		Title: "Confusion matrix",
		Text:  []string{fmt.Sprintf("With %d classes, only its largest entries off the diagonal are shown.", len(classes))},
		Table: Table{Header: []string{"True class", "Predicted class", "Examples"}},
	}
	for _, pair := range mistakes[:min(len(mistakes), mostClasses)] {
		s.Table.Rows = append(s.Table.Rows, []string{classes[pair[0]], classes[pair[1]], strconv.Itoa(counts[pair])})
	}
	return s
}

// mostDots keeps the page small.
const mostDots = 1000

func predictedAgainstTrue(tested *run.Tested, target string) Chart {
	dots := Series{Name: "test examples", Dots: true}
	for i := 0; i < len(tested.Truth); i += len(tested.Truth)/(mostDots+1) + 1 {
		dots.X = append(dots.X, tested.Truth[i])
		dots.Y = append(dots.Y, tested.Predicted[i])
	}
	ends := []float64{slices.Min(dots.X), slices.Max(dots.X)}
	return Chart{
		Title:  "Predicted against true values",
		X:      Axis{Label: "true " + target},
		Y:      Axis{Label: "predicted " + target},
		Series: []Series{dots, {Name: "no error", X: ends, Y: ends}},
	}
}
