package run

import (
	"math"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/train/run/internal/penalized"
	"github.com/untuned-go/untuned/train/run/internal/predictor"
	"github.com/untuned-go/untuned/train/run/internal/stopping"
)

// LinearTrial is the best of the lasso and ridge models that a fit tried.
type LinearTrial struct {
	// Name is "lasso" or "ridge". Penalty is its strength, on standardised columns.
	Name    string  `json:"name"`
	Penalty float64 `json:"penalty"`
	// Validation is its mean Epoch.Criterion over as many folds as time allowed, and
	// Networks is theirs over the same.
	Validation float64 `json:"validation"`
	Networks   float64 `json:"networks_validation"`
	// Kept says that it is the answer, solved anew on the whole training set.
	Kept bool `json:"kept"`
}

func suitsLinear(set *data.Set) bool {
	switch set.X.(type) {
	case *data.Dense, *data.Sparse:
		return true
	}
	return false
}

// linearShare is the share of the networks' work that lasso and ridge may add.
const linearShare = 0.6

// tryLinear returns a linear model if one validates better than the networks did.
func (f *fitter) tryLinear() (*models.Model, error) {
	if !f.Settings.TryLinear || !suitsLinear(f.Train) {
		return nil, nil
	}
	budget := linearShare * f.trainingWork()
	folds, err := f.linearFolds(penalized.AffordableFolds(f.Train, budget))
	if err != nil {
		return nil, err
	}
	best, err := penalized.Best(f.requested, f.Train, folds, budget)
	wins := err == nil && best != nil && best.Criterion < best.Networks
	var solution predictor.Linear
	if wins {
		solution, err = best.Solve(f.requested, f.Train)
	}
	f.sum(0, 0) // for the vote
	switch {
	case f.agreed.Err() != nil:
		return nil, f.agreed.Err()
	case err != nil:
		f.addNote("lasso and ridge could not be tried: %v", err)
		return nil, nil
	case best == nil:
		return nil, nil
	}
	f.result.Linear = &LinearTrial{"lasso", best.Penalty(), best.Criterion, best.Networks, wins}
	if best.Ridge {
		f.result.Linear.Name = "ridge"
	}
	if !wins {
		return nil, nil
	}
	return f.linearModel(solution)
}

// linearFolds returns up to that many of the networks' folds. A single one of few rows
// would choose a penalty by luck, so it gets others to help.
func (f *fitter) linearFolds(most int) (folds []penalized.Fold, err error) {
	const enoughRows = 200
	for fold, kept := range f.result.Kept[:min(most, len(f.result.Kept))] {
		training, validation, err := f.split(fold)
		if err != nil {
			return nil, err
		}
		folds = append(folds, penalized.Fold{Training: training, Validation: validation, Network: kept.Criterion()})
	}
	if len(folds) != 1 || folds[0].Validation.Len() >= enoughRows || f.Train.Len() < leastToValidate {
		return folds, nil
	}
	for fold := range min(defaultFolds, most-1) {
		training, validation := stopping.Split(f.Train, fold, defaultFolds, f.Settings.Seed)
		folds = append(folds, penalized.Fold{Training: training, Validation: validation, Network: math.NaN()})
	}
	return folds, nil
}

// linearModel puts a solution in a model of a linear kind. It is in double precision,
// since the columns need not be centred.
func (f *fitter) linearModel(solution predictor.Linear) (*models.Model, error) {
	config := models.Config{
		Kind: models.LeastSquares, Input: f.config.Input, Classes: f.config.Classes, Sparse: f.config.Sparse,
		Batch: f.model.Config().Batch, Seed: f.config.Seed, Float64: true,
	}
	if config.Classes > 0 {
		config.Kind = models.Logistic
	}
	model, err := models.New(config)
	if err != nil {
		return nil, err
	}
	weight, bias := linearParameters(model)
	copy(bias, solution.Bias)
	outputs, width := len(bias), f.Train.Width()
	for at, w := range solution.Weights {
		class, feature := at/width, at%width
		weight[feature*outputs+class] = w
	}
	return model, nil
}

// linearParameters returns the memory of a model from linearModel. The weight has a
// row for each feature.
func linearParameters(model *models.Model) (weight, bias []float64) {
	nodes := model.Learnables()
	return nodes[0].Value().Data().([]float64), nodes[1].Value().Data().([]float64)
}
