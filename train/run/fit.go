package run

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/memory"
	"github.com/untuned-go/untuned/internal/setting"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/train"
	"github.com/untuned-go/untuned/train/checkpoint"
	"github.com/untuned-go/untuned/train/mpi"
	"github.com/untuned-go/untuned/train/run/internal/audit"
	"github.com/untuned-go/untuned/train/run/internal/weights"
)

// Job is the input of Fit. Only Train is required, and [Job.Prepare] reads it from Source.
type Job struct {
	Settings Settings
	// Train is the set to learn from. Test and Validation are scored after each epoch.
	// With Settings.KeepBest or one of Settings.Folds, Validation takes the place of
	// the rows that would be set aside. Test never has a say.
	Train, Test, Validation *data.Set
	// HeldOut says that Prepare took Test out of the rows of Source.Data.
	HeldOut bool
	// Notes say what was guessed or chosen on the way to this job, for Result.InputNotes.
	Notes []string
	// Explain asks for Result.Importances, and for warnings of test rows that are copies
	// of training rows and of a column that gives the target away.
	Explain bool
	// EvaluateLastOnly scores the sets after the last epoch alone.
	EvaluateLastOnly bool
	// Evaluations, if positive, also scores them at that many evenly spaced steps,
	// the last step among them, for Result.Evaluations. Training is not affected.
	// With Settings.KeepBest or Settings.Folds, Fit chooses the steps itself.
	Evaluations int

	// Folder, if not nil, receives the run's files. If it came from Open, Fit
	// resumes its run. It needs Schema, with which Load will read new data, and it
	// records Source. Both are as in data.Load. With a Settings.Graph the Schema may
	// be nil, and LoadGraph then takes features as Train has them.
	Folder *Folder
	Source data.Source
	Schema *data.Schema

	// World, if not nil, shares the work among MPI ranks. Each calls Fit with the
	// same settings and data, and only rank 0 has a Folder.
	World *mpi.World

	// Started is called once, with the position that training starts from and the
	// number of steps in an epoch.
	Started func(from train.Progress, batches int)
	// AfterStep, AfterEpoch and AfterEvaluation report progress.
	AfterStep       func(train.Progress)
	AfterEpoch      func(Epoch)
	AfterEvaluation func(Evaluation)
	// Stop is shown the result so far whenever it has gained an epoch or an
	// evaluation, and again if the run is resumed just there. A reason that is not
	// empty ends training, or the current one of several folds: the run is saved and
	// finished as usual. Under MPI, rank 0 decides.
	Stop func(soFar *Result) (reason string)
	// Warn is told of trouble that the run gets over, such as a damaged checkpoint.
	Warn func(error)
}

// Fit trains a model. The same job gives the same bits on the same kind of
// processor, whatever the number of cores and however often it is resumed.
//
// If training has begun, the Result is not nil even when there is an error, and
// has the epochs that were finished. The error of a run that diverged wraps
// train.ErrDiverged. On cancellation Fit writes a checkpoint, if it has a Folder,
// and returns the context's error; all ranks then stop at the same step.
func Fit(ctx context.Context, job Job) (*Result, error) {
	f, err := newFitter(job)
	if err != nil {
		return nil, err
	}
	if err := f.restore(); err != nil {
		return nil, err
	}
	// Ranks must agree on when to stop, so cancellation passes through a vote; see sum.
	f.requested = ctx
	f.agreed, f.cancel = context.WithCancel(context.WithoutCancel(ctx))
	defer f.cancel()
	if job.Started != nil {
		job.Started(f.loop.Progress, f.loop.Batches)
	}
	err = f.train()
	if errors.Is(err, context.Canceled) && ctx.Err() != nil {
		err = ctx.Err()
	}
	return &f.result, err
}

// fitter is the state of one call of Fit.
type fitter struct {
	Job
	foldState // the model in training
	result    Result

	config  models.Config      // of that model, for a whole batch
	origin  checkpoint.Tensors // the weights of Settings.From, in units
	history history            // of those weights
	unseen  []int              // the rows of Train that may validate; nil if all may
	rows    *audit.Rows        // of Train; see describeRows
	units   weights.Units
	augment bool
	// best has the best answer of each fold, in the file's units; see keep.
	best []checkpoint.Tensors

	checkpoint    checkpoint.File
	saved         time.Time
	skipSave      bool      // of the epoch that has just ended
	metricsFailed time.Time // zero unless the last try failed

	requested, agreed context.Context
	cancel            context.CancelFunc
}

func newFitter(job Job) (*fitter, error) {
	if err := job.checkSets(); err != nil {
		return nil, errors.Join(job.Settings.Validate(), err)
	}
	origin, learnt, err := job.loadOrigin()
	if err != nil {
		return nil, err
	}
	if origin != nil {
		job.Settings, err = job.Settings.inherit(origin.Config())
		if err != nil {
			return nil, err
		}
	}
	if err := job.Settings.Validate(); err != nil {
		return nil, err
	}
	job.Settings = job.Settings.withDefaults()
	s := job.Settings
	if job.Schema == nil && s.Graph != nil {
		job.Schema = plainSchema(job.Train)
	}
	f := &fitter{Job: job, history: learnt, result: Result{Settings: s, InputNotes: job.Notes}}
	if at := targetColumn(job.Schema); at >= 0 {
		f.result.Target = job.Schema.Columns[at].Name
	}
	if job.Folder != nil {
		f.result.Dir = job.Folder.Dir()
	}
	f.checkHistory()
	f.units = weights.UnitsFor(s.architecture(), job.Train)
	f.augment, err = s.augments(job.Train)
	if err != nil {
		return nil, err
	}
	f.config, err = s.modelConfig(job.Train, origin)
	if err != nil {
		return nil, err
	}
	if origin != nil {
		f.origin = f.units.ForTraining(origin)
	}
	if err := f.checkMemory(memory.Available()); err != nil {
		return nil, err
	}
	if err := f.begin(0); err != nil {
		return nil, err
	}
	if s.Folds > 1 {
		// Better now than after all the folds.
		if _, err := f.answerConfig().Parameters(); err != nil {
			return nil, setting.Errorf("%d folds cannot be joined: %w", s.Folds, err)
		}
	}
	if s.validates() {
		for range max(s.Folds, 1) {
			f.best = append(f.best, weights.Clone(weights.Of(f.model)))
		}
	}
	return f, nil
}

func (j *Job) checkSets() error {
	switch folds := j.Settings.Folds; {
	case j.Train == nil:
		return errors.New("the job has no training set")
	case j.Folder != nil && j.Schema == nil && j.Settings.Graph == nil:
		return errors.New("a job with a Folder needs the Schema that data.Load returned")
	case folds > 1 && j.Validation != nil:
		return setting.Errorf("each of %d folds validates on its own rows, so the job can have no Validation set", folds)
	}
	for _, set := range []*data.Set{j.Train, j.Test, j.Validation} {
		if set == nil {
			continue
		}
		if err := set.Validate(); err != nil {
			return err
		}
		if set.Len() == 0 || !set.HasTargets() {
			return fmt.Errorf("the set %q has no examples with targets", set.Name)
		}
		if set.Width() != j.Train.Width() || !slices.Equal(set.Classes, j.Train.Classes) {
			return fmt.Errorf("the set %q has other features or classes than the training set", set.Name)
		}
	}
	return nil
}

// plainSchema describes a set that came from no file, and is not scaled.
func plainSchema(set *data.Set) *data.Schema {
	schema := &data.Schema{Version: 1, Format: "dense", Shape: set.Shape(), Classes: set.Classes}
	if len(schema.Shape) > 1 {
		schema.Format = "images"
	}
	return schema
}

func (f *fitter) warn(err error) {
	if f.Warn != nil {
		f.Warn(err)
	}
}

// train takes the folds one after another.
func (f *fitter) train() error {
	for {
		if err := f.trainFold(); err != nil {
			return err
		}
		if f.fold+1 >= f.Settings.Folds {
			return f.finish()
		}
		if err := f.begin(f.fold + 1); err != nil {
			return err
		}
	}
}
