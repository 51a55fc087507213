package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/score"
	"github.com/untuned-go/untuned/train/run"
)

// Fit returns the page of one run, finished or not, on the training set train. It
// opens with what a user of the model needs, and the solver's curves follow.
func Fit(result *run.Result, train *data.Set) Page {
	d := Details{Target: result.Target, Notes: slices.Concat(result.InputNotes, result.Notes), Warnings: result.Warnings, Folder: result.Dir}
	if result.Model == nil {
		d.Folder = "" // It holds no model to predict with.
	}
	return Page{
		Title: d.title(train),
		Facts: []Fact{d.targetFact(train), dataFact(train), answerFact(result)},
		Sections: withContent(
			fitQuality(result, train),
			d.warningsSection(train),
			importanceSection(result),
			sampleSection(result, train),
			d.notesSection(train),
			d.predictSection(train),
			errorsSection(result.Tested, train, d.Target),
			trainingSection(result, train),
			stoppingSection(result),
			learningSection(result, train.Classes != nil),
			stepSizeSection(result),
		),
	}
}

func keptLinear(result *run.Result) bool { return result.Linear != nil && result.Linear.Kept }

// answerFact describes the model that the run returns.
func answerFact(result *run.Result) Fact {
	if linear := result.Linear; keptLinear(result) {
		return Fact{"Model", fmt.Sprintf("%s, a linear model with the penalty %.3g, which validated better than the networks", linear.Name, linear.Penalty)}
	}
	return modelFact(result.Settings)
}

// linearTrial says how the best linear model did beside the networks, if one was tried.
func linearTrial(result *run.Result) []string {
	linear := result.Linear
	if linear == nil {
		return nil
	}
	text := fmt.Sprintf("Linear models were tried too. The best, %s, had a validation %s of %.4g, and the networks had %.4g. ",
		linear.Name, criterionName(result), linear.Validation, linear.Networks)
	if linear.Kept {
		return []string{text + "The losses in this table are the linear model's. The sections below it show the networks, which were not kept."}
	}
	return []string{text + "The networks were kept."}
}

// fitQuality says how well the model predicts, or why that is not known.
func fitQuality(result *run.Result, train *data.Set) Section {
	switch {
	case result.Model == nil:
		return Section{Title: "Unfinished", Text: []string{unfinished(result)}, Alert: true}
	case result.Tested != nil:
		return qualitySection(result.Tested, train)
	case result.Test == nil:
		return Section{Title: qualityTitle, Text: []string{noTestSet}}
	}
	text := fmt.Sprintf("On the test set, which had no part in training, the loss is %.4g.", result.Test.Loss)
	if isText(train) {
		text = fmt.Sprintf("On the test text, which had no part in training, the loss is %.4g nats a byte. "+
			"Guessing each byte by its frequency gives %.4g.", result.Test.Loss, result.FrequencyLoss)
	}
	return Section{Title: qualityTitle, Text: []string{text}}
}

func unfinished(result *run.Result) string {
	epochs, _, _ := result.Total()
	switch s := result.Settings; {
	case s.Folds > 0:
		return fmt.Sprintf("The run stopped after %d of its %d folds.", len(result.Epochs), s.Folds)
	case s.Steps > 0:
		return fmt.Sprintf("The run stopped before the last of its %d steps.", s.Steps)
	default:
		return fmt.Sprintf("The run stopped after %d of its %d epochs.", epochs, s.Epochs)
	}
}

// trainingSection gives the settings of training, and the model's loss on each set.
func trainingSection(result *run.Result, train *data.Set) Section {
	settings := result.Settings
	solver := settings.Solver
	for _, key := range slices.Sorted(maps.Keys(settings.Options)) {
		solver += ":" + key + "=" + settings.Options[key]
	}
	_, steps, seconds := result.Total()
	s := Section{
		Title: "Training",
		Facts: []Fact{
			{"Solver", solver}, lengthFact(settings, criterionName(result)), batchFact(settings, train),
			{"Seed", strconv.FormatUint(settings.Seed, 10)},
			{"Work", fmt.Sprintf("%d steps in %.3g s", steps, seconds)},
		},
		Text:  linearTrial(result),
		Table: lossTable(result, train.Classes != nil),
	}
	if train.Classes == nil && settings.Graph == nil {
		s.Footnotes = []string{"The loss is half the mean squared error."}
	}
	if keptLinear(result) {
		s.Facts = slices.Insert(s.Facts, 0, Fact{"Networks", modelFact(settings).Value})
	}
	return s
}

func lossTable(result *run.Result, classifies bool) Table {
	table := Table{Header: []string{"Set", "Loss"}}
	if classifies {
		table.Header = append(table.Header, "Accuracy")
	}
	addRow := func(cells ...string) { table.Rows = append(table.Rows, cells[:len(table.Header)]) }
	addScore := func(set string, s *run.Score) {
		if s != nil {
			addRow(set, fmt.Sprintf("%.3g", s.Loss), fmt.Sprintf("%.1f%%", 100*s.Accuracy))
		}
	}
	if result.Model != nil {
		addScore("training", &result.Train)
	}
	answer := result.Last()
	if len(result.Kept) == 1 {
		answer = result.Kept[0]
	}
	if len(result.Kept) < 2 && !keptLinear(result) {
		addScore("validation", answer.Validation)
	}
	if lines := result.Scores.Lines(); result.Tested != nil && len(lines) > 0 {
		// These have only the digits that their uncertainty warrants.
		addRow("test", score.LossLine(result.Tested.Losses).Value, lines[0].Value)
	} else {
		addScore("test", cmp.Or(result.Test, answer.Test))
	}
	return table
}
