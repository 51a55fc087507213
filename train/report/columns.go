package report

import (
	"fmt"
	"math"
	"strings"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models/linear"
	"github.com/untuned-go/untuned/train/run"
	"github.com/untuned-go/untuned/train/solve"
)

// mostColumns is the length of a table of the columns that matter.
const mostColumns = 20

const columnsTitle = "Which columns matter"

// importanceSection ranks the columns by how much the model of a fit relies on them.
func importanceSection(result *run.Result) Section {
	ranked := result.Importances
	if len(ranked) == 0 {
		return Section{}
	}
	s := Section{
		Title: columnsTitle,
		Table: Table{Header: []string{"Column", "Fall in " + result.ImportanceMeasure + " when it is shuffled", ""}},
		Footnotes: []string{"This shows what the model relies on, not what causes the target. " +
			"Columns that can stand in for each other share their importance."},
	}
	for _, column := range ranked[:min(len(ranked), mostColumns)] {
		fall := strings.Replace(fmt.Sprintf("%.3f", column.Drop), "-0.000", "0.000", 1)
		s.Table.Rows = append(s.Table.Rows, []string{column.Column, fall, bar(column.Drop, ranked[0].Drop)})
	}
	s.noteCut(len(ranked))
	return s
}

// noteCut says so if the table has only the first of that many rows.
func (s *Section) noteCut(rows int) {
	if rows > mostColumns {
		s.Text = append(s.Text, fmt.Sprintf("These are the first %d of %d.", mostColumns, rows))
	}
}

// bar draws a value as a share of the largest, in characters.
func bar(value, largest float64) string {
	const length = 16
	if !(value > 0) {
		return ""
	}
	return strings.Repeat("■", int(math.Round(length*value/largest)))
}

// weightsSection ranks the weights of a linear model by their effect, which unlike
// a weight does not depend on the unit of its column.
func weightsSection(result *solve.Result, config linear.Config, set *data.Set) Section {
	width, used := set.Width(), result.Largest()
	effect := func(int) string { return "-" } // A result that a caller put together may have none.
	if len(result.StandardizedWeights) == len(result.Weights) {
		used = result.Influential()
		effect = func(at int) string { return fmt.Sprintf("%.3g", result.StandardizedWeights[at]) }
	}
	s := Section{
		Title: columnsTitle,
		Text:  []string{fmt.Sprintf("%d of the %d weights are not zero.", len(used), len(result.Weights))},
		Table: Table{Header: []string{"Column", "Effect", "Weight"}},
	}
	if len(set.Classes) == 2 {
		s.Text[0] += fmt.Sprintf(" A positive weight makes %s more likely.", set.Classes[1])
	}
	if config.Intercept && result.Intercepts == nil {
		s.Text[0] += fmt.Sprintf(" The intercept is %.6g.", result.Intercept)
	}
	for _, at := range used[:min(len(used), mostColumns)] {
		name := weightName(result, set, at%width, at/width)
		s.Table.Rows = append(s.Table.Rows, []string{name, effect(at), fmt.Sprintf("%.6g", result.Weights[at])})
	}
	s.noteCut(len(used))
	if len(used) > 0 {
		s.Footnotes = []string{"A weight is in the units of the file. Its effect is the weight times the standard deviation of its column."}
	}
	return s
}

func weightName(result *solve.Result, set *data.Set, column, class int) string {
	if result.Intercepts == nil || class >= len(set.Classes) {
		return set.ColumnName(column)
	}
	return set.ColumnName(column) + ", for " + set.Classes[class]
}
