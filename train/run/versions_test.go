package run

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/untuned-go/untuned/data"
)

func copyOfStored(t *testing.T, name string) (dir string) {
	dir = filepath.Join(t.TempDir(), "run")
	must(t, os.CopyFS(dir, os.DirFS(filepath.Join("testdata", name))))
	return dir
}

// Each folder was interrupted within an epoch. The figures are those of the program
// that wrote it: its value or first probability for the first row, and its loss after resuming.
func TestInterruptedFoldersOfEachVersion(t *testing.T) {
	for _, stored := range []struct {
		name             string
		prediction, loss float64
		steps            int
	}{
		{"version1-interrupted", 146.71881103515625, 24.788416511804826, 120},
		{"version2-interrupted", 0.31789410977415206, 0.3347921726061031, 40},
		{"version3-interrupted", 0.5544929438407182, 0.11892826952446851, 42},
	} {
		dir := copyOfStored(t, stored.name)
		model, err := Load(dir)
		must(t, err)
		set, _, err := model.Schema().Load(t.Context(), data.Source{Data: "testdata/fruit.csv"})
		must(t, err)
		predictions, err := model.PredictSet(t.Context(), set)
		must(t, err)
		first := predictions[0].Value
		if predictions[0].Probabilities != nil {
			first = predictions[0].Probabilities[0]
		}

		folder, err := Open(dir)
		must(t, err)
		source, settings := folder.Settings()
		source.Data = "testdata/fruit.csv"
		loaded, err := data.Load(t.Context(), source)
		must(t, err)
		result := mustFit(t, Job{Settings: settings, Train: loaded.Train, Test: loaded.Test, Folder: folder, Source: source, Schema: loaded.Schema})
		folder.Close()

		// Another processor may round otherwise.
		_, steps, _ := result.Total()
		if math.Abs(first/stored.prediction-1) > 1e-5 || math.Abs(result.Train.Loss/stored.loss-1) > 1e-3 || steps != stored.steps {
			t.Errorf("got the prediction %v, and the loss %v after %d steps; want %+v", first, result.Train.Loss, steps, stored)
		}
	}
}
