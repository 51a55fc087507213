package compare

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/untuned-go/untuned/train"
	"github.com/untuned-go/untuned/train/run"
)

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
	job := r.job(p, i, on)
	steps := job.Settings.TotalSteps(on.train.Len())
	title := fmt.Sprintf("%s, seed %d", p.label, job.Settings.Seed)
	if r.isShortened {
		title += ", " + count(steps, "step")
	}
	if report := r.folder.AfterStep; report != nil {
		job.AfterStep = func(p train.Progress) { report(title, float64(p.Steps)/float64(steps)) }
	}
	t := task[fitKey, fitRecord]{
		name: p.name, title: title, key: fitKey{job.Settings, on, revision(job.Settings)},
		suffices: func(f fitRecord) bool { return f.serves(job, steps) },
		compute:  func() (fitRecord, error) { return r.compute(job, on) },
		describe: func(f fitRecord) string { return f.describe(on) },
	}
	for earlier := range t.key.Revision {
		t.outdatedKeys = append(t.outdatedKeys, fitKey{job.Settings, on, earlier})
	}
	record, err := t.obtain(r.folder)
	r.filled = record.Settings
	return record, err
}

func (r *solverRun) job(p point, i int, on split) run.Job {
	job := run.Job{Settings: r.settings(p, i), Train: on.train, EvaluateLastOnly: r.FinalOnly || on.Name != r.final.Name}
	// With KeepBest a validation set would choose the answer, and so flatter it.
	if on.Name == testSplit || job.Settings.KeepBest {
		job.Test = on.scored
	} else {
		job.Validation = on.scored
	}
	if !job.EvaluateLastOnly && job.Settings.Epochs < curvePoints {
		job.Evaluations = curvePoints
	}
	return job
}

func (r *solverRun) compute(job run.Job, on split) (fitRecord, error) {
	result, err := run.Fit(r.ctx, job)
	switch {
	case errors.Is(err, train.ErrDiverged):
		return fitRecord{Settings: result.Settings, Epochs: result.Epochs, Diverged: err.Error()}, nil
	case err != nil:
		return fitRecord{}, err
	}
	if job.Settings.KeepBest {
		showKeptAnswers(result, on)
	}
	return fitRecord{Settings: result.Settings, Epochs: result.Epochs, Evaluations: result.Evaluations, Train: result.Train}, nil
}

// serves reports whether a kept record has all that a job of that many steps would give.
func (f fitRecord) serves(job run.Job, steps int) bool {
	switch {
	case f.Diverged != "":
		return true
	case len(f.Epochs) == 0 || f.score() == nil:
		return false
	case f.last().Steps != steps && !job.Settings.KeepBest: // which has shorter epochs
		return false
	}
	return job.EvaluateLastOnly || len(f.Evaluations) > 0 || len(f.curve()) > 1
}

func (f fitRecord) describe(on split) string {
	switch {
	case f.Diverged != "":
		return f.Diverged
	case !ranksByAccuracy(on.train):
		return fmt.Sprintf("%s loss %.5g, %.2f s", on.Name, f.score().Loss, f.last().Seconds)
	}
	return fmt.Sprintf("%s accuracy %.2f%%, %.2f s", on.Name, 100*f.score().Accuracy, f.last().Seconds)
}
