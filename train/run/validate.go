package run

import (
	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/setting"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/train/checkpoint"
	"github.com/untuned-go/untuned/train/run/internal/stopping"
	"github.com/untuned-go/untuned/train/run/internal/weights"
)

// The share of the training rows that validates one model, and the most rows.
// KeepBest only ranks ten answers, for which few will do.
const (
	stoppingShare, stoppingRows = 0.2, 10_000
	keepBestShare, keepBestRows = 0.1, 256
)

// split returns the sets that a fold trains and validates on.
func (f *fitter) split(fold int) (training, validation *data.Set, err error) {
	s, n := f.Settings, f.Train.Len()
	switch {
	case !s.validates() || f.Validation != nil:
		return f.Train, f.Validation, nil
	case n < max(s.Folds, 2):
		return nil, nil, setting.Errorf("%s has too few examples to validate on; train with --epochs, and without --folds or --keep-best", f.Train.Name)
	case s.Folds > 1 && f.Train.Y == nil:
		return nil, nil, setting.Errorf("%s cannot be dealt into folds; use --folds 1", f.Train.Name)
	}
	share := min(keepBestShare, keepBestRows/float64(n))
	if s.Folds == 1 {
		share = min(stoppingShare, stoppingRows/float64(n))
	}
	divide := func(part *data.Set) (training, validation *data.Set, err error) {
		if s.Folds > 1 {
			training, validation = stopping.Split(part, fold, s.Folds, s.Seed)
			return training, validation, nil
		}
		return part.Split(shareOfPart(share, f.Train, part), s.Seed)
	}
	if f.unseen != nil {
		return splitAmong(f.Train, f.unseen, divide)
	}
	return divide(f.Train)
}

// tempers reports whether answers are judged and kept at their best temperature.
func (f *fitter) tempers() bool {
	return f.Settings.Folds > 0 && f.Train.Classes != nil && f.Train.Y != nil && f.Settings.architecture().ScalesOutputs
}

// validateTempered adds the model's best temperature, and its scores there, to a record.
func (f *fitter) validateTempered(record *Epoch) error {
	var tally stopping.Tally
	set, classes := f.validation, len(f.Train.Classes)
	err := f.eachShare(f.model, set, func(b data.Batch) error {
		probabilities, err := f.model.Predict(b)
		if err != nil {
			return err
		}
		for k, i := range b.Rows {
			class := int(set.Y[i])
			tally.Add(probabilities[k*classes:][:classes], class, f.classWeight(class))
		}
		f.sum(0, 0) // for the vote
		return nil
	})
	if err != nil {
		return err
	}
	f.World.Sum(tally[:])
	temperature, loss, brier, correct := tally.Best()
	n := float64(set.Len())
	record.Validation, record.Temperature, record.Brier = &Score{loss / n, correct / n}, temperature, brier/n
	return f.checkFinite(loss, set)
}

// keep copies the model's weights, which the record has just scored, if they are
// the best of the fold so far.
func (f *fitter) keep(record Evaluation) {
	kept := f.result.Kept
	if !f.Settings.validates() || len(kept) > f.fold && kept[f.fold].Criterion() <= record.Criterion() {
		return
	}
	f.result.Kept = append(f.result.Kept[:f.fold], record)
	units := f.units
	if f.tempers() {
		units = weights.Tempered(record.Temperature)
	}
	weights.Copy(f.best[f.fold], units.ForFile(f.model))
}

// stalled returns the reason to end a fold, or "".
func (f *fitter) stalled(fold int) string {
	if f.Settings.Folds == 0 {
		return ""
	}
	var points []stopping.Point
	for _, e := range f.evaluationsOf(fold) {
		points = append(points, stopping.Point{Steps: e.Steps, Loss: e.Criterion()})
	}
	if !stopping.Stalled(points) {
		return ""
	}
	return "the validation " + f.criterionName() + " stopped improving"
}

// criterionName names what Epoch.Criterion is in this run.
func (f *fitter) criterionName() string {
	if f.tempers() {
		return "Brier score"
	}
	return "loss"
}

// answerConfig describes the model that the run stores. Linear models join into one
// of the same shape.
func (f *fitter) answerConfig() models.Config {
	config := f.config
	if f.Settings.Folds > 1 && !f.Settings.architecture().Linear {
		config.Members = f.Settings.Folds
	}
	return config
}

// bestAnswer joins the folds' best weights. Those that are done stand in for those
// still to come, so that a run in progress can predict.
func (f *fitter) bestAnswer() checkpoint.Tensors {
	members := make([]checkpoint.Tensors, len(f.best))
	for i := range members {
		members[i] = f.best[i%len(f.result.Kept)]
	}
	switch {
	case len(members) == 1:
		return members[0]
	case f.Settings.architecture().Linear:
		return weights.Mean(members)
	}
	return weights.Join(members)
}
