package run

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/train/run/internal/audit"
)

// Importance says how much a model relies on a column of a table. Columns that stand
// in for each other share their importance, and none of it says what causes the target.
type Importance struct {
	Column string `json:"column"`
	// Drop is the fall in Result.ImportanceMeasure when the column's cells are shuffled.
	Drop float64 `json:"drop"`
}

// explain does what Job.Explain asks for.
func (f *fitter) explain(model *models.Model) error {
	if f.Train.Y == nil {
		return nil
	}
	f.warnOfCopies()
	columns := audit.Columns(f.Train, f.Schema)
	f.warnOfLeaks(audit.Leaks(f.Train, f.describeRows(), columns))
	return f.rankColumns(model, f.usedBy(model, columns))
}

// warnOfCopies points out test rows that are copies of training rows. A few that
// barely move the score get only a note.
func (f *fitter) warnOfCopies() {
	r := &f.result
	if r.Tested == nil {
		return
	}
	originals := f.describeRows().Originals(f.Test)
	rows := f.Test.Len()
	copies := rows - len(originals)
	if 20*copies < rows || copies < min(3, rows) {
		return
	}
	text := fmt.Sprintf("%d of the %d test rows also occur in training", copies, rows)
	inflated := 3*copies >= rows
	if len(originals) >= leastToValidate/2 {
		others := f.scores(r.Tested.subset(originals))
		line := others.Lines()[0]
		text += fmt.Sprintf(", and on the others the %s is %s", line.Name, line.Value)
		all, interval := cmp.Or(r.Scores.Accuracy, r.Scores.R2), cmp.Or(others.AccuracyInterval, others.R2Interval)
		inflated = inflated || all != nil && interval != nil && *all > interval[1]
	}
	if inflated {
		f.addWarning("%s; a model can recall such rows, so remove the duplicates for a score that holds on new ones", text)
	} else {
		f.addNote("%s", text)
	}
}

func (t *Tested) subset(rows []int) *Tested {
	pick := func(all []float64) (picked []float64) {
		for _, i := range rows {
			if all != nil {
				picked = append(picked, all[i])
			}
		}
		return picked
	}
	return &Tested{pick(t.Truth), pick(t.Predicted), pick(t.Probability), pick(t.Losses)}
}

func (f *fitter) warnOfLeaks(names []string) {
	const mostNames = 5
	var quoted []string
	for _, name := range names[:min(len(names), mostNames)] {
		quoted = append(quoted, strconv.Quote(name))
	}
	switch list := strings.Join(quoted, ", "); {
	case len(names) == 1:
		f.addWarning("the column %s predicts the target almost perfectly by itself; if it is known only once the target is, leave it out with --drop", list)
	case len(names) > 1:
		f.addWarning("%d columns, such as %s, each predict the target almost perfectly; leave out with --drop those that are known only once the target is", len(names), list)
	}
}

// usedBy drops the columns to which a lasso gives no weight.
func (f *fitter) usedBy(model *models.Model, columns []audit.Column) []audit.Column {
	if f.result.Linear == nil || !f.result.Linear.Kept {
		return columns
	}
	weight, bias := linearParameters(model)
	return slices.DeleteFunc(columns, func(c audit.Column) bool {
		own := weight[c.First*len(bias) : c.End*len(bias)]
		return slices.Min(own) == 0 && slices.Max(own) == 0
	})
}

// importanceMeasure prefers the AUC to the accuracy, which a rare class hardly moves.
// Its figures are NaN where they are not defined.
func importanceMeasure(s Scores) (name string, value, baseline float64) {
	switch {
	case s.AUC != nil:
		return "AUC", *s.AUC, *s.BaselineAUC
	case s.Accuracy != nil:
		return "accuracy", *s.Accuracy, *s.BaselineAccuracy
	case s.R2 != nil && s.BaselineR2 != nil:
		return "R²", *s.R2, *s.BaselineR2
	}
	return "R²", math.NaN(), math.NaN()
}

// rankColumns finds the permutation importance of each column, on the test set if
// there is one. A model that does no better than guessing has none.
func (f *fitter) rankColumns(model *models.Model, columns []audit.Column) error {
	set, setName := f.Test, "test"
	if set == nil {
		set, setName = f.Train, "training"
	}
	if _, isDense := set.X.(*data.Dense); !isDense || len(columns) == 0 {
		return nil
	}
	rows, shuffles := f.affordableShuffles(model, set.Len(), len(columns))
	if rows == 0 {
		f.addNote("%d columns are too many to rank by shuffling; 'train solve --l1 auto' picks out those that matter to a linear model", len(columns))
		return nil
	}
	order := make([]int, set.Len())
	data.Order(order, f.Settings.Seed, 0)
	sample, shuffled := set.Subset(order[:rows]), set.Subset(order[:rows])
	tested, err := f.predict(model, sample)
	if err != nil {
		return err
	}
	name, intact, baseline := importanceMeasure(f.scores(tested))
	if !(intact > baseline) {
		return nil
	}
	var importances []Importance
	from, to := sample.X.(*data.Dense), shuffled.X.(*data.Dense)
	for _, column := range columns {
		importance := Importance{Column: column.Name}
		for shuffle := range shuffles {
			data.Order(order[:rows], f.Settings.Seed, shuffle+1)
			column.Permute(to, from, order[:rows])
			tested, err := f.predict(model, shuffled)
			if err != nil {
				return err
			}
			_, value, _ := importanceMeasure(f.scores(tested))
			importance.Drop += (intact - value) / float64(shuffles)
		}
		column.Permute(to, from, appendRange(nil, 0, rows))
		if !math.IsNaN(importance.Drop) {
			importances = append(importances, importance)
		}
	}
	slices.SortStableFunc(importances, func(a, b Importance) int { return cmp.Compare(b.Drop, a.Drop) })
	f.result.Importances, f.result.ImportanceMeasure = importances, setName+" "+name
	return nil
}

// affordableShuffles returns how many rows to shuffle, and how often for each column, in
// a tenth of the time of training. It returns no rows if the columns are too many.
func (f *fitter) affordableShuffles(model *models.Model, available, columns int) (rows, shuffles int) {
	const (
		leastRows, mostRows, mostShuffles = 100, 2000, 10
		// The work of gathering a feature and of running a graph, and that of an instant.
		featureWork, batchWork, negligibleWork = 100, 1e6, 3e9
	)
	rowWork := parameters(model) + featureWork*float64(f.Train.Width()) + batchWork/float64(f.config.Batch)
	rowWork *= float64(columns)
	training := f.trainingWork()
	least := min(leastRows, available)
	if float64(least)*rowWork > training/2+negligibleWork {
		return 0, 0
	}
	total := max(int(min(training/10/rowWork, mostRows)), least)
	rows = min(total, available)
	return rows, min(total/rows, mostShuffles)
}
