package compare

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/safecsv"
	"github.com/untuned-go/untuned/optim/convex"
	"github.com/untuned-go/untuned/train/report"
)

// Table returns the ranking as people read it.
func (r *MethodResult) Table() report.Table {
	t := report.Table{Header: []string{"Rank", "Method", "Status", "Gradients", "Seconds", "Iterations", "Gap", "Objective", "Runs"}}
	if !r.IsGap {
		t.Header[6] = "Gradient mapping"
	}
	for i, row := range r.Rows {
		rank := "-"
		if row.converged() {
			rank = strconv.Itoa(i + 1)
		}
		t.Rows = append(t.Rows, []string{rank, row.Method, row.Status, row.Gradients.withSpread("%.0f", "%.0f", 1), row.Seconds.cell("%.4f", 1),
			row.Iterations.cell("%.0f", 1), row.Certificate.cell("%.1e", 1), row.Objective.cell("%#.10g", 1), strconv.Itoa(row.Runs)})
	}
	return t
}

// Caption returns sentences that say how the figures of the table came about.
func (r *MethodResult) Caption() []string {
	caption := []string{fmt.Sprintf("Methods are ranked by the gradients they need to reach the tolerance %g.", cmp.Or(r.plan.Tolerance, 1e-8))}
	if slices.ContainsFunc(r.Rows, func(row MethodRow) bool { return row.Runs > 1 }) {
		caption = append(caption, fmt.Sprintf("Randomised methods show the mean ± standard deviation of %s.", seedRange(r.plan.Seed, r.plan.Seeds)))
	}
	atLimit := func(row MethodRow) bool { return row.Status == convex.IterationLimit.String() }
	if slices.ContainsFunc(r.Rows, atLimit) && !r.plan.Problem.Standardize {
		caption = append(caption, "Some methods met the iteration limit. If the columns differ widely in size, --standardize helps them.")
	}
	return caption
}

func (r *MethodResult) tableCSV() [][]string {
	rows := [][]string{{"method", "status", "runs", "gradients", "gradients_spread", "seconds", "seconds_spread",
		"iterations", "iterations_spread", "certificate", "certificate_spread", "objective", "objective_spread"}}
	for _, row := range r.Rows {
		rows = append(rows, slices.Concat([]string{row.Method, row.Status, strconv.Itoa(row.Runs)},
			row.Gradients.csv(), row.Seconds.csv(), row.Iterations.csv(), row.Certificate.csv(), row.Objective.csv()))
	}
	return rows
}

// recordsCSV has a line for each recorded certificate of each run.
func (r *MethodResult) recordsCSV() [][]string {
	rows := [][]string{{"method", "seed", "iteration", "gradients", "seconds", "objective", "certificate"}}
	for _, row := range r.Rows {
		for i, s := range row.records {
			for _, p := range s.Trace {
				rows = append(rows, []string{row.Method, row.seeds[i], strconv.Itoa(p.Iteration),
					safecsv.Float(p.Gradients), safecsv.Float(p.Seconds), safecsv.Float(p.Objective), safecsv.Float(p.Certificate)})
			}
		}
	}
	return rows
}

func (r *MethodResult) page(set *data.Set) report.Page {
	var traces []report.Solving
	for _, row := range r.Rows {
		traces = append(traces, report.Solving{Name: row.Method, Trace: row.records[0].Trace})
	}
	curves := report.SolvingSection(traces, r.IsGap)
	if slices.ContainsFunc(r.Rows, func(row MethodRow) bool { return row.Runs > 1 }) {
		curves.Text = append(curves.Text, "A randomised method is drawn for its first seed.")
	}
	return report.Page{
		Title:    "Methods compared on " + filepath.Base(set.Name),
		Facts:    report.ProblemFacts(r.plan.Problem, set),
		Sections: []report.Section{{Title: "Ranking", Table: r.Table(), Footnotes: r.Caption()}, curves},
	}
}
