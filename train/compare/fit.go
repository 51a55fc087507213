package compare

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/train/run"
)

// A split is a set to train on and a set to score.
type split struct {
	Name         string    `json:"name"`
	Fingerprints [2]string `json:"fingerprints"` // of the whole training set and the scored set

	train, scored *data.Set
}

// The names of the splits.
const (
	testSplit       = "test"
	validationSplit = "validation"
)

// solverRun is the state of one call of Solvers.Run.
type solverRun struct {
	Solvers
	ctx           context.Context
	folder        *folder
	tuning, final split
	filled        run.Settings
	isShortened   bool
}

// run returns a row for each spec, in their order.
func (r *solverRun) run(specs []spec) ([]SolverRow, error) {
	rows := make([]SolverRow, len(specs))
	for i, s := range specs {
		rows[i] = SolverRow{Solver: s.text, spec: s}
		r.folder.total += r.Seeds
		if points := s.points(); len(points) == 1 {
			rows[i].chosen = &points[0]
		} else {
			r.folder.total += len(points) * r.TuneSeeds
		}
	}
	if err := r.fill(rows); err != nil {
		return nil, err
	}
	for i := range rows {
		r.summarize(&rows[i])
	}
	return rows, nil
}

func (r *solverRun) fill(rows []SolverRow) error {
	for i := range rows {
		if rows[i].chosen == nil {
			if err := r.tune(&rows[i]); err != nil {
				return err
			}
		}
	}
	// Seed by seed, so that a change in the machine's load touches all alike.
	for seed := range r.Seeds {
		for i := range rows {
			if row := &rows[i]; row.chosen != nil {
				record, err := r.fit(*row.chosen, seed, r.final)
				if err != nil {
					return err
				}
				row.records = append(row.records, record)
				// Ranked on validation, a grid's winner has had its first seeds already.
				if !r.RankOnValidation || row.Grid == nil || seed >= r.TuneSeeds {
					row.Runs++
				}
			}
		}
	}
	return nil
}

// summarize sets a row's figures from its records.
func (r *solverRun) summarize(row *SolverRow) {
	if row.chosen == nil {
		return
	}
	row.Chosen = row.chosen.label
	row.Diverged, row.Accuracy, row.Loss = r.score(row.records)
	if row.Diverged > 0 {
		return
	}
	row.TrainLoss = summarize(row.records, func(f fitRecord) float64 { return f.Train.Loss })
	row.TrainSeconds = summarize(row.records, func(f fitRecord) float64 { return f.last().Seconds })
	row.Gradients = row.records[0].last().Steps
	if scored := r.final.scored; scored.Classes == nil && r.Settings.Graph == nil {
		row.R2 = determination(row.records, stat.PopVariance(scored.Y, nil))
	}
}

// determination returns R² for losses that are half the mean squared error, or nil
// if the targets vary too little for it to be a number.
func determination(records []fitRecord, variance float64) *Summary {
	r2 := summarize(records, func(f fitRecord) float64 { return 1 - 2*f.score().Loss/variance })
	if sum := r2.Mean + r2.Spread; math.IsNaN(sum) || math.IsInf(sum, 0) {
		return nil
	}
	return r2
}

// tune tries the points of a row's grid, and chooses the best.
func (r *solverRun) tune(row *SolverRow) error {
	for _, p := range row.spec.points() {
		g := GridPoint{Solver: p.label, point: p}
		for seed := range r.TuneSeeds {
			record, err := r.fit(p, seed, r.tuning)
			if err != nil {
				return err
			}
			g.records = append(g.records, record)
			row.Runs++
		}
		g.Diverged, g.Accuracy, g.Loss = r.score(g.records)
		row.Grid = append(row.Grid, g)
	}
	if best := slices.MinFunc(row.Grid, func(a, b GridPoint) int { return byScore(a.Accuracy, a.Loss, b.Accuracy, b.Loss) }); best.Diverged == 0 {
		row.chosen = &best.point
	} else {
		row.Diverged = best.Diverged
		r.folder.total -= r.Seeds
	}
	return nil
}

func (r *solverRun) score(records []fitRecord) (diverged int, accuracy, loss *Summary) {
	for _, f := range records {
		if f.Diverged != "" {
			diverged++
		}
	}
	if diverged > 0 {
		return diverged, nil, nil
	}
	if ranksByAccuracy(r.final.train) {
		accuracy = summarize(records, func(f fitRecord) float64 { return f.score().Accuracy })
	}
	return 0, accuracy, summarize(records, func(f fitRecord) float64 { return f.score().Loss })
}
