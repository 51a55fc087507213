package run

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/train"
	"github.com/untuned-go/untuned/train/checkpoint"
	"github.com/untuned-go/untuned/train/run/internal/folder"
	"github.com/untuned-go/untuned/train/run/internal/predictor"
	"github.com/untuned-go/untuned/train/run/internal/stopping"
)

// Predictor is the model of a fit or solve run. It is safe for concurrent use.
type Predictor struct {
	model      *predictor.Model
	unfinished bool
}

// Prediction is what a model says of one example.
type Prediction struct {
	// Label is the predicted class. It is empty for regression.
	Label string
	// Probabilities follows the order of the schema's Classes. It is nil for
	// regression and for losses that give none, such as the squared hinge.
	Probabilities []float64
	// Value is the predicted number, or the score of a solve run with two classes.
	Value float64
}

// Load reads the model in a run's folder. It needs only model.json and
// weights.safetensors, and takes no lock: of a run in progress it gives the answer
// at the last finished epoch.
func Load(dir string) (*Predictor, error) { return LoadGraph(dir, nil) }

// LoadGraph is Load for a run that had a Settings.Graph.
func LoadGraph(dir string, graph models.Graph) (*Predictor, error) {
	stored, err := predictor.Read(dir)
	if err != nil {
		return nil, err
	}
	model, err := predictor.New(stored, graph)
	if err != nil {
		return nil, fmt.Errorf("the model in %s cannot be used: %w", dir, err)
	}
	return &Predictor{model, stored.Unfinished || stored.Version < 3 && endsEarly(dir)}, nil
}

// Unfinished reports whether the model is from a fit that was interrupted, failed or is
// still going on. It may then be much worse than the finished one.
func (p *Predictor) Unfinished() bool { return p.unfinished }

// endsEarly reports whether the checkpoint of a folder lies before the end of its fit.
// Before version 3, nothing else tells.
func endsEarly(dir string) bool {
	stored, err := folder.ReadJSON[settingsJSON](filepath.Join(dir, folder.Settings))
	if err != nil || stored.Fit == nil {
		return false
	}
	var progress train.Progress
	var fold int
	parts := map[string]checkpoint.Part{"progress": checkpoint.JSON(&position{Progress: &progress, Fold: &fold})}
	file := checkpoint.File{Path: filepath.Join(dir, folder.Checkpoint), Parts: parts}
	if found, err := file.Load(); !found || err != nil {
		return false
	}
	switch s := stored.Fit; {
	case fold+1 < s.Folds:
		return true
	case progress.Stopped != "":
		return false
	case s.Epochs > 0:
		return progress.Epoch < s.Epochs
	default:
		return progress.Steps < cmp.Or(s.Steps, stopping.Limit(1))
	}
}

// Schema describes the model's columns and classes. Its Load method reads a file
// for PredictSet. The caller must not change it.
func (p *Predictor) Schema() *data.Schema { return p.model.Schema }

// Predict returns a prediction for each row of x, which holds features in the
// order and units of the training file, with text columns one-hot encoded.
func (p *Predictor) Predict(ctx context.Context, x data.Features) ([]Prediction, error) {
	set, err := p.model.Schema.Transform(x)
	if err != nil {
		return nil, err
	}
	return p.PredictSet(ctx, set)
}

// PredictSet is Predict for a set that the model's Schema has read and scaled.
func (p *Predictor) PredictSet(ctx context.Context, set *data.Set) ([]Prediction, error) {
	if err := set.Validate(); err != nil {
		return nil, err
	}
	outputs, err := p.model.Outputs(ctx, set)
	if err != nil {
		return nil, err
	}
	classes := p.model.Schema.Classes
	predictions := make([]Prediction, set.Len())
	for i := range predictions {
		each := len(outputs) / len(predictions)
		output := outputs[i*each:][:each:each]
		if slices.ContainsFunc(output, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }) {
			return nil, fmt.Errorf("the model overflows on example %d, whose numbers are far beyond those of training", i+1)
		}
		switch score := output[0]; {
		case classes == nil:
			predictions[i].Value = score
		case p.model.Network != nil || each > 1:
			predictions[i] = Prediction{Label: classes[slices.Index(output, slices.Max(output))], Probabilities: output}
		default:
			predictions[i] = Prediction{Label: classes[0], Value: score}
			if score > 0 {
				predictions[i].Label = classes[len(classes)-1]
			}
			if p.model.Loss == "logistic" {
				predictions[i].Probabilities = []float64{1 / (1 + math.Exp(score)), 1 / (1 + math.Exp(-score))}
			}
		}
	}
	return predictions, nil
}
