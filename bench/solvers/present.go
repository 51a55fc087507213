package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/untuned-go/untuned/train/compare"
	"github.com/untuned-go/untuned/train/report"
)

// merit is the accuracy in percent, or for a regression minus the loss.
func merit(row compare.SolverRow) (mean, spread float64) {
	switch {
	case row.Accuracy != nil:
		return 100 * row.Accuracy.Mean, 100 * row.Accuracy.Spread
	case row.Loss != nil:
		return -row.Loss.Mean, row.Loss.Spread
	}
	return math.Inf(-1), 0
}

func (r results) best(t task, specs ...string) (mean, spread float64) {
	mean = math.Inf(-1)
	for _, spec := range specs {
		if m, s := merit(r[t.name][spec]); m > mean {
			mean, spread = m, s
		}
	}
	return mean, spread
}

// average is the mean over the tasks of the best of the specs.
func (r results) average(tasks []task, specs ...string) (total float64) {
	for _, t := range tasks {
		mean, _ := r.best(t, specs...)
		total += mean
	}
	return total / float64(len(tasks))
}

// table is a group's table in Markdown.
func table(g group, tasks []task, all results) string {
	if len(tasks) == 0 {
		return ""
	}
	var text strings.Builder
	line := func(cells []string) { fmt.Fprintf(&text, "| %s |\n", strings.Join(cells, " | ")) }
	header := []string{"Solver"}
	for _, t := range tasks {
		header = append(header, t.name)
	}
	if g == chosenOn {
		header = append(header, "Mean")
	}
	line(header)
	fmt.Fprintf(&text, "|---|%s\n", strings.Repeat("--:|", len(header)-1))
	for _, c := range contenders(g) {
		cells := []string{c.title}
		for _, t := range tasks {
			mean, spread := all.best(t, c.specs...)
			cell := fmt.Sprintf("%.2f ±%.2f", math.Abs(mean), spread)
			if math.IsInf(mean, -1) {
				cell = "diverged"
			}
			cells = append(cells, cell)
		}
		if g == chosenOn {
			cells = append(cells, fmt.Sprintf("%.2f", all.average(tasks, c.specs...)))
		}
		line(cells)
	}
	return text.String() + "\n"
}

// savePlot draws the mean accuracy on the tasks against Adam's rate.
func savePlot(tasks []task, all results, path string) error {
	if len(tasks) == 0 {
		return nil
	}
	series := []report.Series{{Name: "Auto (no learning rate)"}, {Name: "Adam, cosine decay"}, {Name: "Adam, constant"}}
	for _, text := range adamRates {
		rate, err := strconv.ParseFloat(text, 64)
		if err != nil {
			return err
		}
		for i, spec := range []string{"auto", adamSpec(text, "cosine"), adamSpec(text, "constant")} {
			series[i].X, series[i].Y = append(series[i].X, rate), append(series[i].Y, all.average(tasks, spec))
		}
	}
	return report.Chart{
		Title:  fmt.Sprintf("Mean test accuracy on %d tasks", len(tasks)),
		X:      report.Axis{Label: "Adam's learning rate", Log: true},
		Y:      report.Axis{Label: "accuracy (%)"},
		Series: series,
	}.Save(path)
}
