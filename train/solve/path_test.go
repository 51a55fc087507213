package solve

import (
	"context"
	"errors"
	"math"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models/linear"
	"github.com/untuned-go/untuned/optim/convex"
)

func mustProblem(t *testing.T, set *data.Set, c linear.Config) *Problem {
	t.Helper()
	p, err := NewProblem(set, c)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func mustSolvePath(t *testing.T, set *data.Set, c linear.Config, path Path) *Result {
	t.Helper()
	r, err := mustProblem(t, set, c).SolvePath(t.Context(), path)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// threeClasses returns sparse examples of three classes.
func threeClasses() *data.Set {
	_, set := sets(linear.Square)
	set.Classes = []string{"low", "middle", "high"}
	for i, value := range set.Y {
		class, _ := slices.BinarySearch([]float64{-0.5, 1}, value)
		set.Y[i] = float64(class)
	}
	return set
}

// rowLoss is the loss of row i, written out.
func rowLoss(set *data.Set, i int, r *Result) float64 {
	row := make([]float64, set.Width())
	data.Gather(row, data.Batch{Set: set, Rows: []int{i}})
	scores := slices.Clone(r.Intercepts)
	for class := range scores {
		scores[class] += floats.Dot(row, r.Weights[class*len(row):][:len(row)])
	}
	if scores == nil {
		scores = []float64{0, r.Intercept + floats.Dot(row, r.Weights)}
	}
	if set.Classes == nil {
		miss := scores[1] - set.Y[i]
		return miss * miss / 2
	}
	return floats.LogSumExp(scores) - scores[int(set.Y[i])]
}

func TestTheValidationCurveIsThatOfSeparateSolutions(t *testing.T) {
	values, _ := sets(linear.Square)
	twoClasses, _ := sets(linear.Logistic)
	for set, loss := range map[*data.Set]linear.Loss{values: linear.Square, twoClasses: linear.Logistic, threeClasses(): linear.Logistic} {
		for _, ridge := range []bool{false, true} {
			const folds = 5
			c, foldOf := linear.Config{Loss: loss, Intercept: true, Standardize: true, L2: 0.01}, make([]int, set.Len())
			for i := range foldOf {
				foldOf[i] = i % folds
			}
			path := Path{Path: linear.Path{Ridge: ridge, Tolerance: 1e-12}, FoldOf: foldOf}
			got := mustSolvePath(t, set, c, path)
			for _, k := range []int{0, got.Path.Chosen, len(got.Path.Points) - 1} {
				point := got.Path.Points[k]
				c.L1, c.L2 = point.L1, point.L2
				var mean, squares float64
				for fold := range folds {
					training, validation := path.split(set, foldOf, fold)
					r, sum := mustSolve(t, training, c, Method{}, convex.Settings{Tolerance: 1e-13}), 0.0
					for i := range validation.Len() {
						sum += rowLoss(validation, i, r)
					}
					mean += sum / float64(set.Len())
					squares += sum * sum / float64(validation.Len()*set.Len())
				}
				want := []float64{mean, math.Sqrt((squares - mean*mean) / (folds - 1))}
				if !floats.EqualApprox([]float64{*point.ValidationLoss, *point.StandardError}, want, 1e-5) {
					t.Errorf("%+v: the validation loss is %v ± %v, want %v", c, *point.ValidationLoss, *point.StandardError, want)
				}
				if *point.ValidationLoss < *got.Path.Points[got.Path.Chosen].ValidationLoss {
					t.Errorf("%+v: point %d is better than the chosen one", c, k)
				}
				if alone := mustSolve(t, set, c, Method{}, convex.Settings{Tolerance: 1e-13}); k == got.Path.Chosen && !floats.EqualApprox(got.Weights, alone.Weights, 1e-4) {
					t.Errorf("%+v: the chosen weights are %v, want %v", c, got.Weights, alone.Weights)
				}
			}
		}
	}
}

func TestTheRulesOfChoice(t *testing.T) {
	set, _ := sets(linear.Square)
	c := linear.Config{Intercept: true, Standardize: true}
	least, strongest := mustSolvePath(t, set, c, Path{}).Path, mustSolvePath(t, set, c, Path{OneStandardError: true}).Path
	best := least.Points[least.Chosen]
	limit, k := *best.ValidationLoss+*best.StandardError, strongest.Chosen
	if least.Folds != 10 || k >= least.Chosen || *least.Points[k].ValidationLoss > limit || *least.Points[k-1].ValidationLoss <= limit {
		t.Errorf("%d folds chose point %d, and %d within a standard error", least.Folds, least.Chosen, k)
	}
	alone := mustSolvePath(t, set, c, Path{Folds: NoFolds})
	if last := alone.Path.Points[len(least.Points)-1]; alone.Objective != last.Objective || last.ValidationLoss != nil || last.NonZeros != len(alone.Largest()) {
		t.Errorf("without folds the answer has the objective %v, and the last point is %+v", alone.Objective, last)
	}
}

func TestTheChoiceDependsOnNeitherThreadsNorMemoryNorUnits(t *testing.T) {
	set, _ := sets(linear.Square)
	c, calls := linear.Config{Intercept: true, Standardize: true}, 0
	want := mustSolvePath(t, set, c, Path{Seed: 3, Progress: func(done, total int) {
		calls++
		if done != calls || total != 0 && done > total {
			t.Errorf("call %d of Progress has %d of %d", calls, done, total)
		}
	}})
	if calls != 11*len(want.Path.Points) || reflect.DeepEqual(want.Path, mustSolvePath(t, set, c, Path{Seed: 4}).Path) {
		t.Errorf("%d calls of Progress for %d points, or the seed has no effect", calls, len(want.Path.Points))
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(7))
	defer func(usual int) { mostKept = usual }(mostKept)
	mostKept = 0
	if got := mustSolvePath(t, set, c, Path{Seed: 3}); !reflect.DeepEqual(got.Path, want.Path) || !slices.Equal(got.Weights, want.Weights) {
		t.Errorf("the weights are %v, want %v", got.Weights, want.Weights)
	}
	floats.Scale(1e-90, set.Y)
	got := mustSolvePath(t, set, c, Path{Seed: 3})
	floats.Scale(1e90, got.Weights)
	if !floats.EqualApprox(got.Weights, want.Weights, 1e-9) || *got.Path.Points[0].StandardError == 0 {
		t.Errorf("in a tiny unit the weights are %v, want %v", got.Weights, want.Weights)
	}
}

func TestFoldsHaveTheClassesInProportion(t *testing.T) {
	set := threeClasses()
	set.Classes, set.Y[7] = append(set.Classes, "alone"), 3
	foldOf, folds, err := Path{Folds: 4, Seed: 9}.deal(set, true)
	if err != nil || foldOf[7] != neverHeldOut {
		t.Fatalf("the only row of a class is in fold %d (%v)", foldOf[7], err)
	}
	for class := range 3 {
		counts := make([]int, folds)
		for i, fold := range foldOf {
			if set.Y[i] == float64(class) {
				counts[fold]++
			}
		}
		if slices.Max(counts)-slices.Min(counts) > 1 {
			t.Errorf("class %d is dealt as %v", class, counts)
		}
	}
	r := mustSolvePath(t, set, linear.Config{Loss: linear.Logistic, Intercept: true}, Path{Folds: 4})
	if r.Path.unconvergedPoints() > 0 {
		t.Errorf("%d points missed the tolerance", r.Path.unconvergedPoints())
	}
}

func TestAPathSaysWhatWentWrong(t *testing.T) {
	set, _ := sets(linear.Logistic)
	p := mustProblem(t, set, linear.Config{Loss: linear.Logistic, Intercept: true})
	for _, path := range []Path{{Folds: 1}, {Folds: NoFolds, OneStandardError: true}, {FoldOf: []int{0, 1}}, {FoldOf: slices.Repeat([]int{0, 2}, 24)}} {
		if _, err := p.SolvePath(t.Context(), path); !errors.Is(err, data.ErrSetting) {
			t.Errorf("%+v gave %v", path, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := p.SolvePath(ctx, Path{Progress: func(_, total int) {
		if total > 0 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled among the folds, it gave %v", err)
	}
	r, err := p.SolvePath(t.Context(), Path{Path: linear.Path{MaxIterations: 1, Tolerance: 1e-13}})
	if err != nil || r.Status == convex.Converged || !strings.Contains(strings.Join(r.Path.notes(), ""), "missed --tol") {
		t.Errorf("with one iteration for a point, it gave %+v (%v)", r, err)
	}
}

func TestATestSetIsScoredByTheAnswer(t *testing.T) {
	twoClasses, _ := sets(linear.Logistic)
	for _, set := range []*data.Set{twoClasses, threeClasses()} {
		c := linear.Config{Loss: linear.Logistic, L2: 0.1, Intercept: true, Standardize: true}
		r, test := mustSolve(t, set, c, Method{}, convex.Settings{}), set.Subset([]int{3, 9, 10, 20, 41})
		if err := mustProblem(t, set, c).Test(r, test); err != nil {
			t.Fatal(err)
		}
		var loss float64
		for i, predicted := range r.Tested.Predicted {
			loss += rowLoss(test, i, r) / 5
			losses := make([]float64, len(set.Classes))
			for class := range losses {
				losses[class] = rowLoss(&data.Set{X: test.X, Y: slices.Repeat([]float64{float64(class)}, 5), Classes: set.Classes}, i, r)
			}
			if int(predicted) != floats.MinIdx(losses) {
				t.Errorf("class %v is predicted, with the losses %v", predicted, losses)
			}
		}
		if math.Abs(r.Tested.Loss-loss) > 1e-12 || math.Abs(stat.Mean(r.Tested.Losses, nil)-loss) > 1e-12 {
			t.Errorf("the test loss is %v, want %v", r.Tested.Loss, loss)
		}
	}
}
