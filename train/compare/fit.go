package compare

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/train"
	"github.com/untuned-go/untuned/train/run"
)

// A split is a set to train on and a set to score.
type split struct {
	Name         string    `json:"name"`
	Fingerprints [2]string `json:"fingerprints"` // of the whole training set and the scored set

	train, scored *data.Set
}

// solverRun is the state of one call of Solvers.Run.
type solverRun struct {
	Solvers
	ctx           context.Context
	folder        *folder
	tuning, final split
	filled        run.Settings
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
	for i := range rows {
		row := &rows[i]
		if row.chosen == nil {
			continue
		}
		row.Chosen = row.chosen.label
		row.Diverged, row.Accuracy, row.Loss = r.score(row.records)
		if row.Diverged == 0 {
			row.TrainLoss = summarize(row.records, func(f fitRecord) float64 { return f.Train.Loss })
			row.TrainSeconds = summarize(row.records, func(f fitRecord) float64 { return f.last().Seconds })
			row.Gradients = row.records[0].last().Steps
		}
	}
	return nil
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

type fitKey struct {
	Settings run.Settings `json:"settings"`
	Split    split        `json:"split"`
	Revision int          `json:"revision,omitempty"`
}

// A fitRecord is what is kept of a run.
type fitRecord struct {
	Settings run.Settings `json:"settings"` // with the defaults filled in
	Epochs   []run.Epoch  `json:"epochs"`
	// Evaluations is empty in a run that was scored only at the ends of epochs.
	Evaluations []run.Evaluation `json:"evaluations,omitempty"`
	Train       run.Score        `json:"train"`
	// Diverged says how the run failed, if it did.
	Diverged string `json:"diverged,omitempty"`
}

func (f fitRecord) last() run.Epoch { return f.Epochs[len(f.Epochs)-1] }

func (f fitRecord) score() *run.Score { return scoreOf(f.last()) }

// scoreOf returns an epoch's score, or nil if it was not evaluated.
func scoreOf(e run.Epoch) *run.Score { return cmp.Or(e.Test, e.Validation) }

// fit returns the run of a point with the i-th seed.
func (r *solverRun) fit(p point, i int, on split) (fitRecord, error) {
	job := run.Job{Settings: r.settings(p, i), Train: on.train, EvaluateLastOnly: r.FinalOnly || on.Name != r.final.Name}
	if on.Name == "test" {
		job.Test = on.scored
	} else {
		job.Validation = on.scored
	}
	if !job.EvaluateLastOnly && job.Settings.Epochs < curvePoints {
		job.Evaluations = curvePoints
	}
	steps := job.Settings.TotalSteps(on.train.Len())
	title := fmt.Sprintf("%s, seed %d", p.label, job.Settings.Seed)
	if report := r.folder.AfterStep; report != nil {
		job.AfterStep = func(p train.Progress) { report(title, float64(p.Steps)/float64(steps)) }
	}
	record, err := task[fitKey, fitRecord]{
		name: p.name, title: title, key: fitKey{job.Settings, on, revision(job.Settings)}, firstKey: &fitKey{job.Settings, on, 0},
		suffices: func(f fitRecord) bool {
			return f.Diverged != "" || len(f.Epochs) > 0 && f.last().Steps == steps && f.score() != nil && (job.EvaluateLastOnly || len(f.curve()) > 1)
		},
		compute: func() (fitRecord, error) {
			result, err := run.Fit(r.ctx, job)
			switch {
			case errors.Is(err, train.ErrDiverged):
				return fitRecord{Settings: result.Settings, Epochs: result.Epochs, Diverged: err.Error()}, nil
			case err != nil:
				return fitRecord{}, err
			}
			return fitRecord{Settings: result.Settings, Epochs: result.Epochs, Evaluations: result.Evaluations, Train: result.Train}, nil
		},
		describe: func(f fitRecord) string {
			switch {
			case f.Diverged != "":
				return f.Diverged
			case !ranksByAccuracy(on.train):
				return fmt.Sprintf("%s loss %.5g, %.2f s", on.Name, f.score().Loss, f.last().Seconds)
			}
			return fmt.Sprintf("%s accuracy %.2f%%, %.2f s", on.Name, 100*f.score().Accuracy, f.last().Seconds)
		},
	}.obtain(r.folder)
	r.filled = record.Settings
	return record, err
}
