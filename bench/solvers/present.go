package main

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"
)

// A solver that never reaches the target counts as needing this many full runs.
const neverCounts = 2

type results struct {
	contenders []contender // Adam first
	tasks      []taskResult
}

type taskResult struct {
	task
	standings map[string]standing // by the contender's title
}

func (r *results) add(t task, dir string) error {
	train, test, err := t.load()
	if err != nil {
		return err
	}
	standings, err := runner{t, train, test, dir}.measure(r.contenders)
	r.tasks = append(r.tasks, taskResult{t, standings})
	return err
}

// isTie reports whether there are rivals, and all end within Adam's noise of Adam.
func (t taskResult) isTie() bool {
	for _, s := range t.standings {
		if !s.TiesWith(t.standings[adam.title].SolverRow) {
			return false
		}
	}
	return len(t.standings) > 1
}

// ratio is a contender's steps to the target over Adam's.
func (t taskResult) ratio(c contender) float64 {
	baseline := t.standings[adam.title]
	steps := neverCounts * baseline.Gradients
	if match := t.standings[c.title].match; match != nil {
		steps = match.Gradients
	}
	if t.isTie() {
		return 1
	}
	return float64(steps) / float64(baseline.match.Gradients)
}

func (t taskResult) points(c contender) float64 { return t.standings[c.title].points }

func (t taskResult) scoreCell(c contender) string {
	s := t.standings[c.title]
	if s.Loss == nil {
		return "diverged"
	}
	return fmt.Sprintf("%.2f ±%.2f", s.points, s.spread)
}

func (t taskResult) stepsCell(c contender) string {
	s := t.standings[c.title]
	switch {
	case s.match == nil:
		return "never"
	case c.title == adam.title:
		return fmt.Sprintf("%d of %d", s.match.Gradients, s.Gradients)
	case t.isTie():
		return "tie"
	}
	return fmt.Sprintf("%.2f", t.ratio(c))
}

func (t taskResult) settingsCell(c contender) string {
	s := t.standings[c.title]
	if s.match == nil {
		return s.Solver
	}
	return fmt.Sprintf("%s; at the target after %d of %d steps of %s", s.Solver, s.match.Gradients, s.match.Length, s.match.Solver)
}

// each returns a contender's figure on each task.
func (r results) each(c contender, figure func(taskResult, contender) float64) (figures []float64) {
	for _, t := range r.tasks {
		figures = append(figures, figure(t, c))
	}
	return figures
}

func (r results) meanScoreCell(c contender) string {
	return fmt.Sprintf("%.2f", stat.Mean(r.each(c, taskResult.points), nil))
}

func (r results) meanRatioCell(c contender) string {
	return fmt.Sprintf("%.2f", stat.GeometricMean(r.each(c, taskResult.ratio), nil))
}

func (r results) neverCell(c contender) string {
	missed := r.only(func(t taskResult) bool { return t.standings[c.title].match == nil })
	return fmt.Sprintf("%d of %d", len(missed.tasks), len(r.tasks))
}

func (r results) only(keep func(taskResult) bool) results {
	r.tasks = slices.DeleteFunc(slices.Clone(r.tasks), func(t taskResult) bool { return !keep(t) })
	return r
}

func (r results) markdown() string {
	var text strings.Builder
	for _, g := range []group{heldOut, small, chosenOn} {
		part := r.only(func(t taskResult) bool { return t.group == g })
		if len(part.tasks) > 0 {
			fmt.Fprintf(&text, "## %s\n\n%s%s\n", g, part.table(taskResult.stepsCell), part.stepsSummary())
			fmt.Fprintf(&text, "%s%s\n", part.table(taskResult.scoreCell), part.line("Mean", part.meanScoreCell))
		}
	}
	fmt.Fprintf(&text, "## All tasks\n\n%s%s%s\n", r.header(), r.stepsSummary(), r.line("Mean score", r.meanScoreCell))
	fmt.Fprintf(&text, "## Chosen settings\n\n%s", r.table(taskResult.settingsCell))
	return text.String()
}

func (r results) stepsSummary() string {
	return r.line("Geometric mean", r.meanRatioCell) + r.line("Never", r.neverCell)
}

func (r results) table(cell func(taskResult, contender) string) string {
	text := r.header()
	for _, t := range r.tasks {
		text += r.line(t.name, func(c contender) string { return cell(t, c) })
	}
	return text
}

func (r results) header() string {
	titles := r.line("Task", func(c contender) string { return c.title })
	return titles + "|---|" + strings.Repeat("--:|", len(r.contenders)) + "\n"
}

func (r results) line(first string, cell func(contender) string) string {
	cells := []string{first}
	for _, c := range r.contenders {
		cells = append(cells, cell(c))
	}
	return "| " + strings.Join(cells, " | ") + " |\n"
}
