package run

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models"
)

// drawn has normal features, and targets that may change them as they are made.
func drawn(rows, columns int, classes []string, target func(x []float64, noise func() float64) float64) *data.Set {
	noise := rand.New(rand.NewPCG(uint64(rows), 7)).NormFloat64
	x := &data.Dense{Cols: columns, Values: make([]float64, rows*columns)}
	set := &data.Set{Name: "drawn", X: x, Classes: classes}
	for i := range rows {
		for j := range columns {
			x.Row(i)[j] = noise()
		}
		set.Y = append(set.Y, target(x.Row(i), noise))
	}
	return set
}

func fewMatter(x []float64, noise func() float64) float64 {
	return 100 + 3*x[0] - 2*x[1] + x[2] + 0.3*noise()
}

// allMatter gives every column a faint trace of the target.
func allMatter(x []float64, noise func() float64) float64 {
	y := noise()
	floats.AddConst(0.25*y, x)
	return y
}

func largestOfThree(x []float64, _ func() float64) float64 { return float64(floats.MaxIdx(x[:3])) }

func linearJob(rows, columns, folds int, classes []string, target func([]float64, func() float64) float64) Job {
	return Job{
		Train: drawn(rows, columns, classes, target), Test: drawn(200, columns, classes, target), Explain: true,
		Settings: Settings{Hidden: []int{64}, Folds: folds, TryLinear: true, Solver: "adam", Options: map[string]string{"lr": "0.01"}},
	}
}

func TestALinearModelIsKeptWhereItValidatesBetter(t *testing.T) {
	for name, c := range map[string]struct {
		job   Job
		kept  string
		score float64
	}{
		"few columns matter": {linearJob(48, 300, 5, nil, fewMatter), "lasso", 0.97},
		"with a single fold": {linearJob(48, 300, 1, nil, fewMatter), "lasso", 0.97},
		"three classes":      {linearJob(120, 100, 3, []string{"a", "b", "c"}, largestOfThree), "lasso", 0.8},
		"all columns matter": {linearJob(48, 300, 5, nil, allMatter), "ridge", 0.75},
		"a product":          {linearJob(150, 2, 2, nil, func(x []float64, _ func() float64) float64 { return x[0] * x[1] }), "", 0.8},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := mustFit(t, c.job)
			_, score, _ := importanceMeasure(r.Scores)
			said := strings.Contains(strings.Join(r.Notes, "\n"), "the "+c.kept+", validates better")
			if r.Linear == nil || r.Linear.Kept != (c.kept != "") || said != r.Linear.Kept || score < c.score {
				t.Errorf("the score is %v, with %+v and the notes %q", score, r.Linear, r.Notes)
			}
		})
	}
}

func TestAKeptLassoResumesPredictsAndIsFineTuned(t *testing.T) {
	dir, job := t.TempDir(), linearJob(48, 100, 3, nil, fewMatter)
	unbroken := mustFit(t, job)
	_, err := inFolder(t, dir, job, 20)
	wantError(t, err, context.Canceled)
	for range 2 {
		resumed, err := inFolder(t, dir, job, 0)
		must(t, err)
		wantSameRun(t, resumed, unbroken)
	}
	model, err := Load(dir)
	must(t, err)
	predictions, err := model.PredictSet(t.Context(), job.Test)
	must(t, err)
	if got, want := predictions[0].Value, unbroken.Tested.Predicted[0]; math.Abs(got-want) > 1e-9 || model.Unfinished() {
		t.Errorf("the stored model predicts %v, and the fit %v", got, want)
	}
	var top []string
	for _, importance := range unbroken.Importances[:3] {
		top = append(top, importance.Column)
	}
	// Shuffling a column of weight w and variance 1 adds 2w² to the squared error.
	if drop, want := unbroken.Importances[0].Drop, 2*9/14.09; !slices.Equal(top, []string{"1", "2", "3"}) || math.Abs(drop-want) > 0.3 {
		t.Errorf("the importances are %v", unbroken.Importances)
	}

	tuned := mustFit(t, Job{Train: drawn(30, 100, nil, fewMatter), Test: job.Test, Settings: Settings{From: dir, Steps: 1, Solver: "sgd", Options: map[string]string{"lr": "1e-20"}}})
	if tuned.Settings.Model != models.LeastSquares || math.Abs(tuned.Test.Loss-unbroken.Test.Loss) > 1e-9 {
		t.Errorf("fine-tuning starts from a %s with the loss %v, want %v", tuned.Settings.Model, tuned.Test.Loss, unbroken.Test.Loss)
	}
}

func TestLinearModelsAreSkippedIfTheyWouldOutlastTraining(t *testing.T) {
	job := linearJob(48, 300, 2, nil, fewMatter)
	job.Settings.Steps = 2
	r := mustFit(t, job)
	if r.Linear != nil {
		t.Errorf("after four steps in all, the fit tried %+v", r.Linear)
	}
	wantSaid(t, r.Notes, "more features than rows")
}

func TestLinearModelsTakeFewerFoldsRatherThanNone(t *testing.T) {
	job := linearJob(48, 300, 5, nil, fewMatter)
	job.Settings.Steps = 4
	r := mustFit(t, job)
	if r.Linear == nil || !r.Linear.Kept {
		t.Fatalf("after twenty steps in all, the fit tried %+v", r.Linear)
	}
	if want := (r.Kept[0].Criterion() + r.Kept[1].Criterion()) / 2; math.Abs(r.Linear.Networks-want) > 1e-12 {
		t.Errorf("the networks are held to %v, and their first two folds have %v", r.Linear.Networks, want)
	}
}

func TestOnlyAModelLeftToFitMeetsTheLinearOnes(t *testing.T) {
	set := noisy(50, true, 1)
	if s, _ := (Settings{}).Recommend(set); !s.TryLinear || s.Validate() != nil {
		t.Errorf("the recommendation is %+v", s)
	}
	for _, given := range []Settings{{Model: models.MLP}, {Hidden: []int{4}}, {Bins: 2}, {Solver: "adam"}, {ClassWeight: "balanced"}, {Epochs: 3}} {
		if s, _ := given.Recommend(set); s.TryLinear {
			t.Errorf("%+v tries linear models", given)
		}
	}
}
