package run

import (
	"github.com/untuned-go/untuned/internal/score"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/train/internal/values"
	"github.com/untuned-go/untuned/train/run/internal/weights"
)

// finish chooses the answer, scores and stores it, and puts it in the result.
func (f *fitter) finish() error {
	model, err := f.tryLinear()
	if err != nil {
		return err
	}
	units := weights.FileUnits
	if model == nil {
		model, units, err = f.answerModel()
		if err != nil {
			return err
		}
	}
	if err := f.scoreAnswer(model, units); err != nil {
		return err
	}
	if err := f.storeAnswer(model); err != nil {
		return err
	}
	f.advise()
	if f.Explain {
		if err := f.explain(model); err != nil {
			return err
		}
	}
	r := &f.result
	r.Model = model
	for _, node := range model.Learnables() {
		if isWeight(node) {
			r.Weights += values.Len(node.Value())
			r.NonZeros += values.Len(node.Value()) - values.Zeros(node.Value())
		}
	}
	return nil
}

// answerModel returns a model that holds the answer, and the units of its outputs.
func (f *fitter) answerModel() (model *models.Model, units weights.Units, err error) {
	if !f.Settings.validates() {
		if err := f.solver.Finish(f.parameters); err != nil {
			return nil, units, err
		}
		return f.model, f.units, f.calibrate()
	}
	model = f.model
	if config := f.answerConfig(); config.Members != f.config.Members {
		config.Batch = model.Config().Batch
		model, err = models.New(config)
		if err != nil {
			return nil, units, err
		}
	}
	weights.Copy(weights.Of(model), f.bestAnswer())
	return model, weights.FileUnits, nil
}

// scoreAnswer leaves the model in the file's units.
func (f *fitter) scoreAnswer(model *models.Model, units weights.Units) error {
	r := &f.result
	onTraining, err := f.evaluate(model, units, excerpt(f.Train))
	if err != nil {
		return err
	}
	r.Train = *onTraining
	r.Test = r.Last().Test
	if r.Test == nil || f.Settings.validates() {
		r.Test, err = f.evaluate(model, units, f.Test)
		if err != nil {
			return err
		}
	}
	weights.Copy(weights.Of(model), units.ForFile(model))
	r.Tested, err = f.predict(model, f.Test)
	if err != nil {
		return err
	}
	if r.Tested != nil {
		r.Scores = f.scores(r.Tested)
	}
	if r.Test != nil && f.Train.Classes != nil {
		r.Scores.Accuracy = &r.Test.Accuracy // which a text has too
	}
	r.FrequencyLoss = frequencyLoss(f.Train, f.Test)
	return nil
}

func (f *fitter) scores(t *Tested) Scores {
	return score.Of(f.Train.Classes != nil, t.Predicted, t.Probability, t.Truth, f.Train.Y)
}

// storeAnswer writes all files, as a resumed run with no step left has written none.
func (f *fitter) storeAnswer(model *models.Model) error {
	if f.Folder == nil {
		return nil
	}
	config := f.answerConfig()
	if f.result.Linear != nil && f.result.Linear.Kept {
		config = model.Config()
		config.Batch = f.config.Batch
	}
	if err := f.Folder.writeModel(f.description(config, true), weights.Of(model)); err != nil {
		return err
	}
	f.writeMetrics()
	return nil
}
