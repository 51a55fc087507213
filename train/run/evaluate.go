package run

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/train"
	"github.com/untuned-go/untuned/train/run/internal/stopping"
	"github.com/untuned-go/untuned/train/run/internal/weights"
)

// keepBestEvaluations is how often a run of a given length validates and saves.
const keepBestEvaluations = 10

// evaluationsOf returns those of a fold, counted from 0.
func (f *fitter) evaluationsOf(fold int) []Evaluation {
	all := f.result.Evaluations
	return all[firstOfFold(all, fold):firstOfFold(all, fold+1)]
}

// firstOfFold returns the number of records that belong to earlier folds.
func firstOfFold(records []Epoch, fold int) int {
	return sort.Search(len(records), func(i int) bool { return max(records[i].Fold-1, 0) >= fold })
}

func (f *fitter) lastEvaluated() (steps int) {
	if done := f.evaluationsOf(f.fold); len(done) > 0 {
		return done[len(done)-1].Steps
	}
	return 0
}

func (f *fitter) evaluatedAt(steps int) bool { return f.lastEvaluated() == steps }

// evaluationDue reports whether the answer is to be scored after that many steps.
func (f *fitter) evaluationDue(steps int) bool {
	total, parts := int64(f.loop.Steps), int64(f.Evaluations)
	switch {
	case f.evaluatedAt(steps):
		return false
	case f.Settings.Folds > 0:
		return steps >= f.nextValidation(f.lastEvaluated())
	case f.Settings.KeepBest:
		parts = keepBestEvaluations
	}
	parts = min(parts, total)
	return parts > 0 && int64(steps)*parts/total > int64(steps-1)*parts/total
}

// nextValidation returns the step at which a fold validates after the given one.
func (f *fitter) nextValidation(step int) int {
	return stopping.Next(step, ceilDiv(f.validation.Len(), f.Settings.Batch))
}

func (f *fitter) evaluateIfDue(p train.Progress) (evaluated bool, err error) {
	if !f.evaluationDue(p.Steps) {
		return false, nil
	}
	if err := f.addEvaluation(p); err != nil {
		return false, err
	}
	return true, f.saveEvaluation(p)
}

// addEvaluation scores the answer as it stands, and keeps it if it is the best so far.
func (f *fitter) addEvaluation(p train.Progress) error {
	record := f.record(p)
	if f.Settings.validates() && f.recent.Steps > 0 {
		record.BatchLoss = f.recent.Sum / float64(f.recent.Steps)
	}
	err := f.atAnswer(func() error {
		if err := f.score(&record); err != nil {
			return err
		}
		f.keep(record)
		return nil
	})
	if err != nil {
		return err
	}
	f.recent = recentLoss{}
	f.result.Evaluations = append(f.result.Evaluations, record)
	if f.AfterEvaluation != nil {
		f.AfterEvaluation(record)
	}
	return nil
}

// atAnswer calls do while the model holds the solver's answer.
func (f *fitter) atAnswer(do func() error) error {
	return f.solver.AtAnswer(f.parameters, func() error {
		if err := f.calibrate(); err != nil {
			return err
		}
		return do()
	})
}

// score adds the scores of the model's present weights to a record.
func (f *fitter) score(record *Epoch) (err error) {
	if f.testsOnTheWay() {
		record.Test, err = f.evaluate(f.model, f.units, f.Test)
		if err != nil {
			return err
		}
	}
	if f.tempers() {
		return f.validateTempered(record)
	}
	record.Validation, err = f.evaluate(f.model, f.units, f.validation)
	return err
}

// calibrationRows is enough to estimate a channel's mean and variance, as every
// image adds many pixels.
const calibrationRows = 1024

// calibrate recomputes the statistics of batch normalisation at the model's
// present weights, from a fixed sample of the training set. Every rank uses the
// whole sample, so that all hold the same statistics.
func (f *fitter) calibrate() error {
	if len(f.model.State()) == 0 {
		return nil
	}
	rows := make([]int, f.examples.Len())
	data.Order(rows, f.Settings.Seed, 0)
	size := f.model.Config().Batch
	rows = rows[:min(len(rows), ceilDiv(calibrationRows, size)*size)]
	return f.model.Calibrate(func(yield func(data.Batch) bool) {
		for batch := range slices.Chunk(rows, size) {
			if !yield(data.Batch{Set: f.examples, Rows: batch}) {
				return
			}
		}
	})
}

// eachShare calls visit with this rank's part of each round of batches over set.
func (f *fitter) eachShare(model *models.Model, set *data.Set, visit func(data.Batch) error) error {
	var rows []int
	n, round := set.Len(), model.Config().Batch*f.World.Size()
	for first := 0; first < n; first += round {
		from, to := f.World.Share(min(round, n-first))
		rows = appendRange(rows[:0], first+from, first+to)
		if err := visit(data.Batch{Set: set, Rows: rows}); err != nil {
			return err
		}
		if err := f.agreed.Err(); err != nil {
			return err
		}
	}
	return nil
}

// evaluate scores a model, whose outputs are in units, on all of set, which may be nil.
func (f *fitter) evaluate(model *models.Model, units weights.Units, set *data.Set) (*Score, error) {
	if set == nil {
		return nil, nil
	}
	var total Score
	err := f.eachShare(model, units.Convert(set), func(b data.Batch) error {
		score, err := model.Evaluate(b)
		if err != nil {
			return err
		}
		loss, correct := f.sum(units.FileLoss(score.Loss)*float64(b.Targets()), float64(score.Correct))
		total.Loss += loss
		total.Accuracy += correct
		return nil
	})
	if err != nil {
		return nil, err
	}
	if err := f.checkFinite(total.Loss, set); err != nil {
		return nil, err
	}
	n := float64(data.Batch{Set: set, Rows: appendRange(nil, 0, set.Len())}.Targets())
	return &Score{total.Loss / n, total.Accuracy / n}, nil
}

func (f *fitter) checkFinite(loss float64, set *data.Set) error {
	if math.IsNaN(loss) || math.IsInf(loss, 0) {
		return fmt.Errorf("%w by step %d: the loss on %s is %v", train.ErrDiverged, f.loop.Progress.Steps, set.Name, loss)
	}
	return nil
}

// predict applies a model, in the file's units, to a set. It returns nil unless there
// is one with a target for each row.
func (f *fitter) predict(model *models.Model, set *data.Set) (*Tested, error) {
	if set == nil || set.Y == nil {
		return nil, nil
	}
	classes := len(set.Classes)
	tested := &Tested{Truth: set.Y, Predicted: make([]float64, set.Len()), Losses: make([]float64, set.Len())}
	if classes == 2 {
		tested.Probability = make([]float64, set.Len())
	}
	err := f.eachShare(model, set, func(b data.Batch) error {
		outputs, err := model.Predict(b)
		if err != nil {
			return err
		}
		for k, i := range b.Rows {
			if classes == 0 {
				miss := outputs[k] - set.Y[i]
				tested.Predicted[i], tested.Losses[i] = outputs[k], miss*miss/2
				continue
			}
			class, probabilities := int(set.Y[i]), outputs[k*classes:][:classes]
			tested.Predicted[i] = float64(slices.Index(probabilities, slices.Max(probabilities)))
			tested.Losses[i] = -f.classWeight(class) * math.Log(max(probabilities[class], math.SmallestNonzeroFloat64))
			if classes == 2 {
				tested.Probability[i] = probabilities[1]
			}
		}
		f.sum(0, 0) // for the vote
		return nil
	})
	if err != nil {
		return nil, err
	}
	// Each rank has left the others' rows at zero.
	f.World.Sum(tested.Predicted)
	f.World.Sum(tested.Losses)
	if classes == 2 {
		f.World.Sum(tested.Probability)
	}
	return tested, nil
}

func (f *fitter) classWeight(class int) float64 {
	if f.config.ClassWeights == nil {
		return 1
	}
	return f.config.ClassWeights[class]
}

func appendRange(rows []int, from, to int) []int {
	for row := from; row < to; row++ {
		rows = append(rows, row)
	}
	return rows
}
