package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models/linear"
	"github.com/untuned-go/untuned/train/solve"
)

// mostColumns is the length of a table of the columns that matter.
const mostColumns = 20

const columnsTitle = "Which columns matter"

// weightsSection ranks the weights of a linear model by their effect, which unlike
// a weight does not depend on the unit of its column.
func weightsSection(result *solve.Result, config linear.Config, set *data.Set) Section {
	width, deviations := set.Width(), columnDeviations(set)
	effect := func(at int) float64 { return result.Weights[at] * deviations[at%width] }
	used := result.Largest()
	slices.SortStableFunc(used, func(a, b int) int { return cmp.Compare(math.Abs(effect(b)), math.Abs(effect(a))) })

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
		s.Table.Rows = append(s.Table.Rows, []string{name, fmt.Sprintf("%.3g", effect(at)), fmt.Sprintf("%.6g", result.Weights[at])})
	}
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

// columnDeviations returns the standard deviation of each column. Pixels share
// one unit, and get 1.
func columnDeviations(set *data.Set) []float64 {
	deviations := slices.Repeat([]float64{1}, set.Width())
	switch x := set.X.(type) {
	case *data.Dense:
		column := make([]float64, set.Len())
		for j := range deviations {
			for i := range column {
				column[i] = x.Row(i)[j]
			}
			deviations[j] = stat.PopStdDev(column, nil)
		}
	case *data.Sparse:
		columns := make([][]float64, x.Cols)
		for k, j := range x.Index {
			columns[j] = append(columns[j], x.Values[k])
		}
		for j, values := range columns {
			// One more value stands for all the zeros.
			counts := append(slices.Repeat([]float64{1}, len(values)), float64(set.Len()-len(values)))
			deviations[j] = stat.PopStdDev(append(values, 0), counts)
		}
	}
	return deviations
}
