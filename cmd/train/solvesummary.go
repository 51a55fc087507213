package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"text/tabwriter"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/score"
	"github.com/untuned-go/untuned/models/linear"
	"github.com/untuned-go/untuned/train/solve"
)

// solveSummary is the result of train solve, and its JSON form.
type solveSummary struct {
	Status    string  `json:"status"`
	Objective float64 `json:"objective"`
	// Gap is null where there is none, and GradientNorm then takes its place.
	Gap          *float64 `json:"gap"`
	GradientNorm *float64 `json:"gradient_norm,omitempty"`
	// These are the chosen point's, if there is a path.
	L1             *float64 `json:"l1,omitempty"`
	L2             *float64 `json:"l2,omitempty"`
	ValidationLoss *float64 `json:"validation_loss,omitempty"`

	TestLoss *float64 `json:"test_loss,omitempty"`
	score.Scores

	Method     string            `json:"method"`
	Iterations int               `json:"iterations"`
	Gradients  float64           `json:"gradients"`
	Proxes     int               `json:"proximal_maps"`
	Seconds    float64           `json:"solve_seconds"`
	NonZeros   int               `json:"nonzeros"`
	Intercept  *float64          `json:"intercept,omitempty"`
	Intercepts []float64         `json:"intercepts,omitempty"`
	Classes    []string          `json:"classes,omitempty"`
	Columns    []string          `json:"columns,omitempty"`
	Weights    []float64         `json:"weights"`
	Path       []solve.PathPoint `json:"path,omitempty"`
	Out        string            `json:"out,omitempty"`

	set    *data.Set
	result *solve.Result
	ranked []int // the weights in use, the most influential first
}

// multinomialSummary has a list of weights for each class.
type multinomialSummary struct {
	*solveSummary
	Weights [][]float64 `json:"weights"`
}

func newSolveSummary(set *data.Set, c linear.Config, r *solve.Result) *solveSummary {
	s := &solveSummary{
		Status: r.Status.String(), Objective: r.Objective, Gap: &r.Certificate, Method: r.Method,
		Iterations: r.Iterations, Gradients: r.Gradients, Proxes: r.Proxes, Seconds: r.Elapsed.Seconds(),
		Classes: set.Classes, Columns: set.Columns, Weights: r.Weights, set: set, result: r,
		ranked: r.Influential(),
	}
	s.NonZeros = len(s.ranked)
	if !r.IsGap {
		s.Gap, s.GradientNorm = nil, s.Gap
	}
	switch {
	case c.Intercept && r.Intercepts != nil:
		s.Intercepts = r.Intercepts
	case c.Intercept:
		s.Intercept = &r.Intercept
	}
	if r.Path != nil {
		chosen := r.Path.Points[r.Path.Chosen]
		s.L1, s.L2, s.ValidationLoss, s.Path = &chosen.L1, &chosen.L2, chosen.ValidationLoss, r.Path.Points
	}
	if t := r.Tested; t != nil {
		s.TestLoss, s.Scores = &t.Loss, score.Of(set.Classes != nil, t.Predicted, t.Scores, t.Truth, set.Y)
	}
	return s
}

func (s *solveSummary) isMultinomial() bool { return len(s.Weights) > s.set.Width() }

func (s *solveSummary) print(w io.Writer, asJSON bool) error {
	switch {
	case asJSON && s.isMultinomial():
		return printJSON(w, multinomialSummary{s, slices.Collect(slices.Chunk(s.Weights, s.set.Width()))})
	case asJSON:
		return printJSON(w, s)
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "status\t%s\nobjective\t%.12g\n", s.Status, s.Objective)
	fmt.Fprintf(table, "%s\t%.2e\n", certificateName(s.Gap != nil), *cmp.Or(s.Gap, s.GradientNorm))
	s.printChoice(table)
	printScores(table, s.Scores)
	if s.result.Tested != nil {
		printLine(table, score.LossLine(s.result.Tested.Losses), "")
	}
	fmt.Fprintf(table, "method\t%s\niterations\t%d, in %.3g s\n", s.Method, s.Iterations, s.Seconds)
	fmt.Fprintf(table, "non-zero weights\t%d of %d\n", s.NonZeros, len(s.Weights))
	if s.Intercept != nil {
		fmt.Fprintf(table, "intercept\t%.6g\n", *s.Intercept)
	}
	if s.Out != "" {
		fmt.Fprintf(table, "saved in\t%s\n", s.Out)
	}
	s.printWeights(table)
	return table.Flush()
}

func (s *solveSummary) printChoice(table io.Writer) {
	path := s.result.Path
	if path == nil {
		return
	}
	name := "l1"
	if path.Ridge {
		name = "l2"
	}
	fmt.Fprintf(table, "%s\t%.6g, point %d of %d\n", name, path.Strength(path.Chosen), path.Chosen+1, len(s.Path))
	if path.Folds > 0 {
		fmt.Fprintf(table, "validation loss\t%.5g ± %.2g, in %d folds\n", *s.ValidationLoss, *s.Path[path.Chosen].StandardError, path.Folds)
	}
}

func (s *solveSummary) printWeights(table io.Writer) {
	const shown = 10
	if s.NonZeros > 0 {
		fmt.Fprint(table, "\ncolumn\tlargest weights\ttimes the column's deviation\n")
	}
	for _, at := range s.ranked[:min(shown, s.NonZeros)] {
		fmt.Fprintf(table, "%s\t% .6g\t% .3g", printable(s.set.ColumnName(at%s.set.Width())), s.Weights[at], s.result.StandardizedWeights[at])
		if s.isMultinomial() {
			fmt.Fprintf(table, "\tfor %s", printable(s.Classes[at/s.set.Width()]))
		}
		fmt.Fprintln(table)
	}
}
