package run

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/train/run/internal/folder"
	"github.com/untuned-go/untuned/train/run/internal/predictor"
)

func TestLoadedModelScoresAsInTraining(t *testing.T) {
	for _, job := range []Job{
		{Train: synthetic(t, 70, 3), Settings: Settings{Hidden: []int{5}}},
		{Train: synthetic(t, 70, 2), Settings: Settings{Model: models.Logistic}},
		{Train: synthetic(t, 70, 0), Settings: Settings{Hidden: []int{5}}},
		{Train: pictures(10), Settings: Settings{Model: models.ResNet18, Width: 2, Epochs: 2}},
	} {
		dir := t.TempDir()
		result, err := inFolder(t, dir, job, 0)
		must(t, err)
		model, err := Load(dir)
		must(t, err)
		predictions, err := model.PredictSet(t.Context(), job.Train)
		must(t, err)
		var got Score
		for i, y := range job.Train.Y {
			p, n := predictions[i], float64(job.Train.Len())
			if job.Train.Classes == nil {
				got.Loss += (p.Value - y) * (p.Value - y) / 2 / n
				continue
			}
			got.Loss -= math.Log(p.Probabilities[int(y)]) / n
			if p.Label == job.Train.Classes[int(y)] {
				got.Accuracy += 1 / n
			}
		}
		if !(math.Abs(got.Loss-result.Train.Loss)+math.Abs(got.Accuracy-result.Train.Accuracy) < 1e-5) {
			t.Errorf("%s: predictions score %v, training reported %v", result.Settings.Model, got, result.Train)
		}
	}
}

func TestLinearModelsPredict(t *testing.T) {
	// Scaled, the rows are (1, 0) and (0, 1), and their scores 2.5 and -2.5.
	dense := &data.Dense{Cols: 2, Values: []float64{2, 0, 0, 4}}
	sparse := &data.Sparse{Cols: 2, Start: []int{0, 1, 2}, Index: []int32{0, 1}, Values: []float64{2, 4}}
	const likely, unlikely = 0.9241418199787566, 0.07585818002124355
	for loss, want := range map[string][]Prediction{
		"square":        {{Value: 2.5}, {Value: -2.5}},
		"squared-hinge": {{Label: "yes", Value: 2.5}, {Label: "no", Value: -2.5}},
		"logistic":      {{"yes", []float64{unlikely, likely}, 2.5}, {"no", []float64{likely, unlikely}, -2.5}},
	} {
		schema := &data.Schema{Version: 1, Format: "libsvm", Shape: []int{2}, Scale: []float64{2, 4}}
		if loss != "square" {
			schema.Classes = []string{"no", "yes"}
		}
		folder, err := Create(t.TempDir())
		must(t, err)
		must(t, folder.SaveLinear(Linear{Schema: schema, Loss: loss, Weights: []float64{2, -3}, Intercept: 0.5}))
		folder.Close()
		model, err := Load(folder.Dir())
		must(t, err)
		for _, x := range []data.Features{dense, sparse} {
			got, err := model.Predict(t.Context(), x)
			must(t, err)
			if !slices.EqualFunc(got, want, func(a, b Prediction) bool {
				return a.Label == b.Label && a.Value == b.Value &&
					slices.EqualFunc(a.Probabilities, b.Probabilities, func(p, q float64) bool { return math.Abs(p-q) < 1e-15 })
			}) {
				t.Errorf("%s on %T: got %v, want %v", loss, x, got, want)
			}
		}
		_, err = Open(folder.Dir())
		wantError(t, err, ErrSetting, "solve run")
	}
}

func copyOfVersion1(t *testing.T) (dir string) { return copyOfStored(t, "version1") }

func TestVersion1StillResumes(t *testing.T) {
	folder, err := Open(copyOfVersion1(t))
	must(t, err)
	defer folder.Close()
	source, settings := folder.Settings()
	source.Data = "testdata/fruit.csv"
	loaded, err := data.Load(t.Context(), source)
	must(t, err)
	settings.Epochs++
	job := Job{Settings: settings, Train: loaded.Train, Test: loaded.Test}
	unbroken := mustFit(t, job)
	job.Folder, job.Source, job.Schema = folder, source, loaded.Schema
	resumed := mustFit(t, job)
	// Another processor may round otherwise than the one that wrote the folder.
	if got, want := resumed.Train.Loss, unbroken.Train.Loss; math.Abs(got-want) > 1e-3*want || len(resumed.Epochs) != settings.Epochs {
		t.Errorf("loss %v after %d epochs, want %v after %d", got, len(resumed.Epochs), want, settings.Epochs)
	}
}

func TestDamagedModelsAreRefused(t *testing.T) {
	for _, c := range []struct{ file, content, message string }{
		{folder.Model, `{"version": 4, "schema": 7}`, "has version 4"},
		{folder.Model, `{"version": 1, "sch`, "damaged"},
		{folder.Model, `{"version": 1}`, "cannot be used"},
		{folder.Weights, "short", folder.Weights},
	} {
		dir := copyOfVersion1(t)
		must(t, os.WriteFile(filepath.Join(dir, c.file), []byte(c.content), 0o600))
		_, err := Load(dir)
		wantError(t, err, nil, c.message)
	}
	_, err := Load(t.TempDir())
	wantError(t, err, nil, "not the folder of a fit or solve run")
}

func version1File(f *testing.F, name string) []byte {
	content, err := os.ReadFile(filepath.Join("testdata/version1", name))
	must(f, err)
	return content
}

// FuzzModel checks that any model.json and weights give an error or a usable model.
func FuzzModel(f *testing.F) {
	f.Add(version1File(f, folder.Model), version1File(f, folder.Weights))
	linear, err := predictor.Linear{Weights: []float64{1, 2}, Bias: []float64{3}}.Tensors().MarshalBinary()
	must(f, err)
	f.Add([]byte(`{"loss":"logistic","schema":{"version":1,"format":"libsvm","shape":[2],"classes":["a","b"]}}`), linear)
	f.Fuzz(func(t *testing.T, description, weights []byte) {
		var described predictor.Description
		if json.Unmarshal(description, &described) != nil {
			return
		}
		model, err := predictor.New(predictor.Stored{Description: described, Weights: weights}, nil)
		if err != nil {
			return
		}
		got, err := (&Predictor{model: model}).Predict(t.Context(), &data.Dense{Cols: 2, Values: []float64{1, 2}})
		if err == nil && len(got) != 1 {
			t.Errorf("%d predictions for one row", len(got))
		}
	})
}

// FuzzSettings checks that valid stored settings never conflict with themselves.
func FuzzSettings(f *testing.F) {
	f.Add(version1File(f, folder.Settings))
	f.Add([]byte(`{"fit":{"solver":"adam","options":{"lr":"1e-3","schedule":"cosine","average":"no"}}}`))
	f.Fuzz(func(t *testing.T, content []byte) {
		var stored settingsJSON
		if json.Unmarshal(content, &stored) != nil || stored.Fit == nil || stored.Fit.Validate() != nil {
			return
		}
		folder := &Folder{stored: &stored}
		must(t, folder.CheckResume(folder.Settings()))
	})
}
