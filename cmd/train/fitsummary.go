package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/score"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/optim"
	"github.com/untuned-go/untuned/train/run"
)

// fitSummary is the result of fit. Losses and accuracies are those of the answer.
type fitSummary struct {
	Target        string   `json:"target,omitempty"`
	TrainLoss     float64  `json:"train_loss"`
	TrainAccuracy *float64 `json:"train_accuracy,omitempty"`
	TestLoss      *float64 `json:"test_loss"`
	score.Scores
	NonZeros     int     `json:"nonzeros"`
	Epochs       int     `json:"epochs"`
	Steps        int     `json:"steps"`
	BestSteps    []int   `json:"best_steps,omitempty"`
	Stopped      string  `json:"stopped,omitempty"`
	TrainSeconds float64 `json:"train_seconds"`
	Out          string  `json:"out"`

	// Model is the kind of the answer, and Linear the best lasso or ridge that was tried.
	Model             models.Kind      `json:"model"`
	Linear            *run.LinearTrial `json:"linear,omitempty"`
	Importances       []run.Importance `json:"importances,omitempty"`
	ImportanceMeasure string           `json:"importance_measure,omitempty"`
	Warnings          []string         `json:"warnings,omitempty"`

	result *run.Result
}

func newFitSummary(result *run.Result, training *data.Set) fitSummary {
	s := fitSummary{
		Target: result.Target, TrainLoss: result.Train.Loss, Scores: result.Scores, NonZeros: result.NonZeros,
		Stopped: result.Stopped, Out: result.Dir, Model: result.Model.Config().Kind, Linear: result.Linear,
		Importances: result.Importances, ImportanceMeasure: result.ImportanceMeasure, Warnings: result.Warnings,
		result: result,
	}
	s.Epochs, s.Steps, s.TrainSeconds = result.Total()
	for _, kept := range result.Kept {
		s.BestSteps = append(s.BestSteps, kept.Steps)
	}
	if result.Test != nil {
		s.TestLoss = &result.Test.Loss
	}
	if training.Classes != nil {
		s.TrainAccuracy = &result.Train.Accuracy
	}
	return s
}

func (s fitSummary) print(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	if s.Target != "" {
		fmt.Fprintf(table, "target\t%s\n", printable(s.Target))
	}
	printScores(table, s.Scores)
	switch {
	case s.result.Tested != nil:
		printLine(table, score.LossLine(s.result.Tested.Losses), "")
	case s.TestLoss != nil:
		fmt.Fprintf(table, "test loss\t%.3g nats a byte (guessing by each byte's frequency: %.3g)\n", *s.TestLoss, s.result.FrequencyLoss)
	}
	if s.TrainAccuracy != nil {
		fmt.Fprintf(table, "train accuracy\t%.2f%%\n", 100**s.TrainAccuracy)
	} else {
		fmt.Fprintf(table, "train RMS error\t%.5g\n", math.Sqrt(2*s.TrainLoss))
	}
	fmt.Fprintf(table, "train loss\t%.5g\n", s.TrainLoss)
	if _, given := s.result.Settings.Options["l1"]; given {
		fmt.Fprintf(table, "non-zero weights\t%d of %d\n", s.NonZeros, s.result.Weights)
	}
	if columns := s.mainColumns(); columns != "" {
		fmt.Fprintf(table, "main columns\t%s (fall in %s when shuffled)\n", columns, s.ImportanceMeasure)
	}
	fmt.Fprintf(table, "steps\t%d in %.1f s\n", s.Steps, s.TrainSeconds)
	switch kept := strings.ReplaceAll(strings.Trim(fmt.Sprint(s.BestSteps), "[]"), " ", ", "); {
	case s.Linear != nil && s.Linear.Kept:
		fmt.Fprintf(table, "kept\ta linear model: the %s of penalty %.2g, with %d of %d weights not zero\n", s.Linear.Name, s.Linear.Penalty, s.NonZeros, s.result.Weights)
	case len(s.BestSteps) == 1:
		fmt.Fprintf(table, "kept\tthe answer of step %s\n", kept)
	case len(s.BestSteps) > 1:
		fmt.Fprintf(table, "kept\tthe mean of %d models, from their steps %s\n", len(s.BestSteps), kept)
	}
	fmt.Fprintf(table, "saved in\t%s\n", s.Out)
	return table.Flush()
}

// mainColumns lists the first few columns whose importance does not round to zero.
func (s fitSummary) mainColumns() string {
	const most = 5
	decimals := 2
	if len(s.Importances) > 0 && s.Importances[0].Drop < 0.05 {
		decimals = 3
	}
	var columns []string
	for _, c := range s.Importances[:min(len(s.Importances), most)] {
		if c.Drop > math.Pow10(-decimals)/2 {
			columns = append(columns, fmt.Sprintf("%s %.*f", printable(c.Column), decimals, c.Drop))
		}
	}
	return strings.Join(columns, ", ")
}

func printScores(table io.Writer, s score.Scores) {
	for _, line := range s.Lines() {
		printLine(table, line, s.Baseline())
	}
}

func printLine(table io.Writer, line score.Line, baseline string) {
	var remarks []string
	if line.Interval != "" {
		remarks = append(remarks, "95% interval "+line.Interval)
	}
	if line.Baseline != "" {
		remarks = append(remarks, baseline+": "+line.Baseline)
	}
	fmt.Fprintf(table, "test %s\t%s", line.Name, line.Value)
	if remarks != nil {
		fmt.Fprintf(table, "\t(%s)", strings.Join(remarks, "; "))
	}
	fmt.Fprintln(table)
}

// printable quotes a name that holds anything that a terminal would act on.
func printable(name string) string {
	if strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		return strconv.QuoteToGraphic(name)
	}
	return name
}

func divergenceCure(settings run.Settings) string {
	for _, method := range optim.Methods() {
		if method.Name == settings.Solver && slices.Contains(method.Settings, "lr") {
			return "try a smaller --lr, or --solver auto"
		}
	}
	if _, given := settings.Options["diameter"]; given {
		return "try a smaller --diameter"
	}
	return "try --scale standard or --float64"
}
