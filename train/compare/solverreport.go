package compare

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/train/report"
)

func (r *SolverResult) page(train *data.Set) report.Page {
	records := fitRecord.curve
	if r.plan.FinalOnly {
		records = fitRecord.epochs
	}
	var curves []report.Training
	var sweeps []report.Section
	for _, row := range r.Rows {
		if row.Diverged == 0 {
			curves = append(curves, report.Training{Name: row.label(), Epochs: meanRecords(row.records, records)})
		}
		if row.Grid != nil {
			sweeps = append(sweeps, r.sensitivity(row))
		}
	}
	ranking := report.Section{Title: "Ranking", Table: r.Table(), Footnotes: r.Caption()}
	if r.plan.Seeds > 1 {
		ranking.Footnotes = append(ranking.Footnotes, "The curves below are means over the seeds.")
	}
	sections := []report.Section{ranking}
	if r.Warning != "" {
		sections = append(sections, report.Section{Title: "Warning", Text: []string{capitalized(r.Warning) + "."}, Alert: true})
	}
	return report.Page{
		Title:    fmt.Sprintf("Solvers compared: %s on %s", r.filled.Model, filepath.Base(train.Name)),
		Facts:    report.TaskFacts(r.filled, train),
		Sections: slices.Concat(sections, report.TrainingSections(curves, r.classifies), sweeps),
	}
}

func dropColumn(t *report.Table, j int) {
	t.Header = slices.Delete(t.Header, j, j+1)
	for i := range t.Rows {
		t.Rows[i] = slices.Delete(t.Rows[i], j, j+1)
	}
}

// sensitivity shows the validation score over a grid: in a table, and in a chart
// for each setting that takes numbers.
func (r *SolverResult) sensitivity(row SolverRow) report.Section {
	s := report.Section{
		Title: "Sensitivity of " + row.Solver,
		Table: report.Table{Header: []string{"Solver", "Validation accuracy (%)", "Validation loss", "Note"}},
	}
	for _, g := range row.Grid {
		note := ""
		if g.Diverged > 0 {
			note = "diverged"
		} else if g.Solver == row.Chosen {
			note = "chosen"
		}
		s.Table.Rows = append(s.Table.Rows, []string{g.Solver, accuracyCell(g.Accuracy), lossCell(g.Loss), note})
	}
	if !r.classifies {
		dropColumn(&s.Table, 1)
	}
	for _, a := range row.spec.axes {
		values, ok := a.numbers()
		if !ok || len(values) < 2 || row.Chosen == "" {
			continue
		}
		x := report.Axis{Label: a.key, Log: slices.Min(values) > 0 && slices.Max(values) > 5*slices.Min(values)}
		if r.classifies {
			s.Charts = append(s.Charts, report.Chart{Title: "Validation accuracy", X: x, Y: report.Axis{Label: "accuracy (%)"},
				Series: sweep(row.Grid, a, 100, func(g GridPoint) *Summary { return g.Accuracy })})
		}
		s.Charts = append(s.Charts, report.Chart{Title: "Validation loss", X: x, Y: report.Axis{Label: "loss", Log: true},
			Series: sweep(row.Grid, a, 1, func(g GridPoint) *Summary { return g.Loss })})
	}
	return s
}

// sweep returns a line along the numeric axis a for each combination of the other
// settings. Its band spans the seeds.
func sweep(grid []GridPoint, a axis, factor float64, figure func(GridPoint) *Summary) []report.Series {
	values, _ := a.numbers()
	position := func(g GridPoint) float64 { return values[slices.Index(a.values, g.point.settings[a.key])] }
	grid = slices.Clone(grid)
	slices.SortStableFunc(grid, func(g, h GridPoint) int { return cmp.Compare(position(g), position(h)) })
	var lines []report.Series
	for _, g := range grid {
		name := strings.Replace(g.Solver, ":"+a.key+"="+g.point.settings[a.key], "", 1)
		i := slices.IndexFunc(lines, func(s report.Series) bool { return s.Name == name })
		if i < 0 {
			i, lines = len(lines), append(lines, report.Series{Name: name})
		}
		line, y := &lines[i], cmp.Or(figure(g), &Summary{Mean: math.NaN(), Values: []float64{math.NaN()}})
		line.X, line.Y = append(line.X, position(g)), append(line.Y, factor*y.Mean)
		line.Low, line.High = append(line.Low, factor*slices.Min(y.Values)), append(line.High, factor*slices.Max(y.Values))
	}
	return lines
}
