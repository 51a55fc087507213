package run

import (
	"cmp"
	"math"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/setting"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/optim"
	"github.com/untuned-go/untuned/train"
	"github.com/untuned-go/untuned/train/mpi"
	"github.com/untuned-go/untuned/train/run/internal/weights"
)

// foldState is the training of one model. A run without Settings.Folds is one fold.
type foldState struct {
	fold       int // from 0
	model      *models.Model
	parameters []gorgonia.ValueGrad
	solver     *optim.Solver
	parallel   *mpi.Solver
	loop       train.Loop

	examples   *data.Set // to train on, in the fitter's units
	validation *data.Set
	order      []int // of the examples in epoch orderEpoch
	orderEpoch int
	recent     recentLoss
}

// recentLoss sums the losses of the batches since the last evaluation.
type recentLoss struct {
	Sum   float64 `json:"sum"`
	Steps int     `json:"steps"`
}

// begin sets up a fold, at its first step.
func (f *fitter) begin(fold int) error {
	training, validation, err := f.split(fold)
	if err != nil {
		return err
	}
	s, n := f.Settings, training.Len()
	f.foldState = foldState{fold: fold, examples: f.units.Convert(training), validation: validation, order: make([]int, n), orderEpoch: -1}
	config := f.config
	config.Batch = ceilDiv(config.Batch, f.World.Size())
	config.Seed += uint64(fold) << 32 // which no nearby --seed has
	f.model, err = models.New(config)
	if err != nil {
		return setting.Wrap(err)
	}
	if f.origin != nil {
		weights.Copy(weights.Of(f.model), f.origin)
	}
	learnables := f.model.Learnables()
	f.parameters = gorgonia.NodesToValueGrads(learnables)
	f.solver, err = s.newSolver(s.TotalSteps(n), learnables)
	if err != nil {
		return err
	}
	f.parallel, err = mpi.NewSolver(f.World, f.solver, f.parameters)
	if err != nil {
		return err
	}
	f.loop = train.Loop{
		Learnables: learnables, Solver: f.parallel, Steps: s.TotalSteps(n), Batches: ceilDiv(n, s.Batch),
		Gradient: f.gradient, AfterStep: f.afterStep, AfterEpoch: f.afterEpoch,
	}
	if f.Folder != nil {
		f.loop.Save = f.save
	}
	return nil
}

func ceilDiv(a, b int) int { return (a-1)/b + 1 }

func (f *fitter) trainFold() error {
	// A cancellation may have cut the last step's evaluation short, and a run that
	// was stopped may now be asked for more.
	p := &f.loop.Progress
	if _, err := f.evaluateIfDue(*p); err != nil {
		return err
	}
	p.Stopped = ""
	if p.Steps > 0 && (f.evaluatedAt(p.Steps) || p.Batch == 0 && !f.Settings.validates()) {
		p.Stopped = f.reasonToStop()
	}
	if err := f.loop.Run(f.agreed); err != nil {
		return err
	}
	// The records from here on are in none of the fold's checkpoints, as a longer
	// fold lacks them.
	if f.Settings.Folds > 0 {
		return f.endFold(*p)
	}
	f.result.Stopped = p.Stopped
	if p.Batch > 0 {
		return f.recordEpoch(*p)
	}
	return nil
}

// endFold records one of Settings.Folds, which is validated at its limit too.
func (f *fitter) endFold(p train.Progress) error {
	if !f.evaluatedAt(p.Steps) {
		if p.Batch == 0 {
			p.Epoch-- // the loop has moved on to the next
		}
		if err := f.addEvaluation(p); err != nil {
			return err
		}
	}
	r := &f.result
	record := r.Evaluations[len(r.Evaluations)-1]
	record.Stopped = p.Stopped
	f.addEpoch(record)
	r.Stopped = p.Stopped
	if slices.ContainsFunc(r.Epochs, func(e Epoch) bool { return e.Stopped == "" }) {
		r.Stopped = ""
	}
	return nil
}

// gradient computes this rank's part of a batch, and returns the loss of all of it.
func (f *fitter) gradient(epoch, batch int) (float64, error) {
	if f.orderEpoch != epoch {
		data.Order(f.order, f.Settings.Seed, epoch)
		f.orderEpoch = epoch
	}
	rows := f.order[batch*f.Settings.Batch:]
	rows = rows[:min(len(rows), f.Settings.Batch)]
	from, to := f.World.Share(len(rows))
	whole := data.Batch{Set: f.examples, Rows: rows, Augment: f.augment, Seed: f.Settings.Seed, Epoch: epoch}
	mine := whole.Slice(from, to)
	loss, err := f.model.Backward(mine)
	if err != nil {
		return 0, err
	}
	f.parallel.Examples = mine.Targets()
	loss, _ = f.sum(loss*(float64(mine.Targets())/float64(whole.Targets())), 0)
	loss = f.units.FileLoss(loss)
	if f.Settings.validates() {
		f.recent.Sum += loss
		f.recent.Steps++
	}
	return loss, nil
}

// sum adds a and b over the ranks. With them goes each rank's vote on stopping:
// if any has been asked to, all cancel f.agreed.
func (f *fitter) sum(a, b float64) (sumA, sumB float64) {
	message := [3]float64{a, b, 0}
	if f.requested.Err() != nil {
		message[2] = 1
	}
	f.World.Sum(message[:])
	if message[2] > 0 {
		f.cancel()
	}
	return message[0], message[1]
}

func (f *fitter) afterStep(p train.Progress) error {
	if f.AfterStep != nil {
		f.AfterStep(p)
	}
	evaluated, err := f.evaluateIfDue(p)
	if !evaluated {
		return err
	}
	return f.stopIfAsked()
}

func (f *fitter) afterEpoch(p train.Progress) error {
	f.skipSave = !f.filesDue(p)
	if f.Settings.Folds > 0 {
		return nil // the epochs of a small table are single steps
	}
	if err := f.recordEpoch(p); err != nil || f.Settings.validates() {
		return err
	}
	return f.stopIfAsked()
}

// recordEpoch scores the answer at the end of an epoch, or of the fold, and stores it.
func (f *fitter) recordEpoch(p train.Progress) error {
	record := f.record(p)
	scored := f.evaluatedAt(p.Steps)
	if scored {
		record = f.result.Evaluations[len(f.result.Evaluations)-1]
		record.BatchLoss = p.Loss
	}
	wanted := !f.Settings.validates() && (!f.EvaluateLastOnly || p.Steps == f.loop.Steps)
	store := f.Folder != nil && f.filesDue(p)
	// All ranks score, or none. Storing is for rank 0 alone, and exchanges nothing.
	if wanted && (!scored || store) {
		err := f.atAnswer(func() error {
			if !scored {
				if err := f.score(&record); err != nil {
					return err
				}
			}
			if !store {
				return nil
			}
			return f.writeWeights(f.units.ForFile(f.model))
		})
		if err != nil {
			return err
		}
	}
	f.addEpoch(record)
	return nil
}

func (f *fitter) addEpoch(record Epoch) {
	f.result.Epochs = append(f.result.Epochs, record)
	if f.AfterEpoch != nil {
		f.AfterEpoch(record)
	}
}

// record describes the fold as it stands, as yet without scores.
func (f *fitter) record(p train.Progress) Epoch {
	stats := f.solver.Stats()
	record := Epoch{
		Epoch: p.Epoch + 1, Steps: p.Steps, Seconds: p.Seconds, BatchLoss: p.Loss,
		StepSize: finiteOrZero(stats.StepSize), H: finiteOrZero(stats.H), Diameter: finiteOrZero(stats.Diameter),
		Distance: finiteOrZero(stats.Distance), BallBinds: stats.BallBinds,
	}
	if f.Settings.Folds > 0 {
		record.Fold = f.fold + 1
	}
	return record
}

func (f *fitter) stopIfAsked() error {
	if reason := f.reasonToStop(); reason != "" {
		return train.Stop(reason)
	}
	return nil
}

func (f *fitter) reasonToStop() string {
	var reason string
	if f.Stop != nil {
		reason = f.Stop(&f.result)
	}
	return cmp.Or(string(f.World.Broadcast([]byte(reason))), f.stalled(f.fold))
}

// finiteOrZero maps a figure that JSON cannot hold, such as the step size while
// H = 0, to the 0 that stands for none.
func finiteOrZero(x float64) float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return 0
	}
	return x
}
