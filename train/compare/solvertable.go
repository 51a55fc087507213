package compare

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/untuned-go/untuned/train/report"
)

// label returns what the tables and charts call a row.
func (row SolverRow) label() string {
	if row.Grid != nil && row.Chosen != "" {
		return row.Chosen + " *"
	}
	return row.Solver
}

// Table returns the ranking as people read it.
func (r *SolverResult) Table() report.Table {
	on := capitalized(r.RankedOn)
	hasR2 := slices.ContainsFunc(r.Rows, func(row SolverRow) bool { return row.R2 != nil })
	hasNote := slices.ContainsFunc(r.Rows, func(row SolverRow) bool { return r.note(row) != "" })
	columns := []struct {
		title   string
		isShown bool
		cell    func(SolverRow) string
	}{
		{"Solver", true, SolverRow.label},
		{on + " accuracy (%)", r.classifies, func(row SolverRow) string { return accuracyCell(row.Accuracy) }},
		{on + " R²", hasR2, func(row SolverRow) string { return row.R2.withSpread("%.3f", "%.3f", 1) }},
		{on + " loss", true, func(row SolverRow) string { return lossCell(row.Loss) }},
		{"Train loss", true, func(row SolverRow) string { return row.TrainLoss.cell("%#.4g", 1) }},
		{"Seconds", true, func(row SolverRow) string { return row.TrainSeconds.cell("%.2f", 1) }},
		{"Gradients to match", r.Baseline != "", r.matchCell},
		{"Seconds to match", r.Baseline != "", SolverRow.matchSecondsCell},
		{"Runs", true, func(row SolverRow) string { return strconv.Itoa(row.Runs) }},
		{"Note", hasNote, r.note},
	}
	t := report.Table{Header: []string{"Rank"}}
	for i, row := range r.Rows {
		rank := strconv.Itoa(i + 1)
		if row.Diverged > 0 {
			rank = "-"
		}
		t.Rows = append(t.Rows, []string{rank})
	}
	for _, column := range columns {
		if !column.isShown {
			continue
		}
		t.Header = append(t.Header, column.title)
		for i, row := range r.Rows {
			t.Rows[i] = append(t.Rows[i], column.cell(row))
		}
	}
	return t
}

func accuracyCell(s *Summary) string { return s.withSpread("%.2f", "%.2f", 100) }

func lossCell(s *Summary) string { return s.withSpread("%#.4g", "%#.2g", 1) }

func (r *SolverResult) matchCell(row SolverRow) string {
	switch {
	case row.Loss == nil:
		return "-"
	case row.Match == nil:
		return "never"
	case r.Tie:
		return fmt.Sprintf("%d (tie)", row.Match.Gradients)
	}
	ratio := float64(row.Match.Gradients) / float64(r.baselineRow().Match.Gradients)
	return fmt.Sprintf("%d (%.2f×)", row.Match.Gradients, ratio)
}

func (row SolverRow) matchSecondsCell() string {
	if row.Match == nil {
		return "-"
	}
	return fmt.Sprintf("%.2f", row.Match.Seconds)
}

func (r *SolverResult) note(row SolverRow) string {
	switch {
	case row.Chosen == "":
		return "diverged at every point of the grid"
	case row.Diverged > 0:
		return fmt.Sprintf("diverged on %d of %s", row.Diverged, count(r.plan.Seeds, "seed"))
	case row.Grid != nil:
		return fmt.Sprint("best of ", len(row.Grid), row.edgeNote())
	}
	return ""
}

// edgeNote warns if the winner has the least or greatest of three or more
// numbers, since a wider grid might then do better.
func (row SolverRow) edgeNote() string {
	for _, a := range row.spec.axes {
		if values, ok := a.numbers(); ok && len(values) > 2 {
			if won := values[slices.Index(a.values, row.chosen.settings[a.key])]; won == slices.Min(values) || won == slices.Max(values) {
				return "; " + a.key + " is at the grid's edge"
			}
		}
	}
	return ""
}

// numbers returns the values of an axis if they are all numbers.
func (a axis) numbers() ([]float64, bool) {
	var values []float64
	for _, text := range a.values {
		v, err := strconv.ParseFloat(text, 64)
		if err != nil {
			return nil, false
		}
		values = append(values, v)
	}
	return values, true
}

// Caption returns sentences that say how the figures of the table came about.
func (r *SolverResult) Caption() []string {
	c, figures := r.plan, "Figures are for "
	if c.Seeds > 1 {
		figures = "Figures are the mean ± standard deviation of "
	}
	caption := []string{fmt.Sprintf("%s%s, on %d %s examples.", figures, seedRange(c.Settings.Seed, c.Seeds), r.scoredRows, r.RankedOn)}
	if i := slices.IndexFunc(r.Rows, func(row SolverRow) bool { return row.Gradients > 0 }); i >= 0 {
		caption[0] += fmt.Sprintf(" Every run has %s.", count(r.Rows[i].Gradients, "gradient"))
	}
	if slices.ContainsFunc(r.Rows, func(row SolverRow) bool { return row.Grid != nil && row.Chosen != "" }) {
		then := ", then trained anew on the whole training set."
		if c.RankOnValidation {
			then = ". These examples rank it too, which favours it."
		}
		caption = append(caption, fmt.Sprintf("* Chosen from a grid with %s on %d validation examples%s", seedRange(c.Settings.Seed, c.TuneSeeds), r.validatedRows, then))
	}
	if c.Settings.KeepBest {
		caption = append(caption, "Each run set some of its training examples aside, and kept the answer that did best on them.")
	}
	return append(caption, r.matchCaption()...)
}

func (r *SolverResult) matchCaption() []string {
	if r.Baseline == "" {
		return nil
	}
	final, noise := r.baselineRow().finalMerit()
	goal, margin := fmt.Sprintf("a loss of %#.4g", noise-final), ", plus"
	if r.baselineRow().Accuracy != nil {
		goal, margin = fmt.Sprintf("an accuracy of %.2f%%", 100*(final-noise)), ", less"
	}
	margin += " its standard deviation"
	if r.plan.Seeds == 1 {
		margin = ""
	}
	caption := []string{fmt.Sprintf("To match is to reach and hold %s: the final one of the best baseline, %s%s.", goal, r.Baseline, margin)}
	if r.Tie {
		caption[0] += " All solvers end as close to the baseline as its seeds do, so this task is a tie."
	} else {
		caption[0] += " In brackets is the ratio to the baseline's own gradients."
	}
	var shortened []string
	for _, row := range r.Rows {
		if m := row.Match; m != nil && m.Length < row.Gradients {
			shortened = append(shortened, fmt.Sprintf("%s in a run of %s", m.Solver, count(m.Length, "gradient")))
		}
	}
	if shortened != nil {
		caption = append(caption, "Shorter runs matched sooner: "+strings.Join(shortened, "; ")+".")
	}
	return caption
}
