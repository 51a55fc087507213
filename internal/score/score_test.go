package score

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func want(t *testing.T, name string, got *float64, value float64) {
	t.Helper()
	if got == nil {
		t.Fatalf("%s is missing, want %v", name, value)
	}
	if math.Abs(*got-value) > 1e-12 {
		t.Errorf("%s is %v, want %v", name, *got, value)
	}
}

func TestValues(t *testing.T) {
	// The squared misses sum to 1.5, those of the mean to 29.1875, and those of 3 to 29.25.
	s := OfValues([]float64{2.5, 0, 2, 8}, []float64{3, -0.5, 2, 7}, []float64{2, 4})
	want(t, "R²", s.R2, 1-1.5/29.1875)
	want(t, "RMSE", s.RMSE, math.Sqrt(1.5/4))
	want(t, "baseline R²", s.BaselineR2, 1-29.25/29.1875)
	if s.NoBetterThanGuessing() {
		t.Error("a good model counts as guessing")
	}
	flat := OfValues([]float64{1, 2, 3}, []float64{0.1, 0.1, 0.1}, []float64{0.1})
	if flat.R2 != nil || !flat.NoBetterThanGuessing() {
		t.Errorf("equal targets give %v", flat.Lines())
	}
}

func TestClasses(t *testing.T) {
	// Class 1 is absent, and so has no recall.
	s := OfClasses([]float64{0, 0, 1, 2, 0}, nil, []float64{0, 0, 0, 2, 2}, []float64{2, 0, 2})
	lines := []Line{{"accuracy", "60%", "23% to 88%", "40%"}, {"balanced accuracy", "58%", "22% to 88%", "50%"}}
	if !slices.Equal(s.Lines(), lines) {
		t.Errorf("got %v, want %v", s.Lines(), lines)
	}
	if one := OfClasses([]float64{1}, []float64{3}, []float64{1}, nil); one.AUC != nil {
		t.Errorf("one class has the AUC %v", *one.AUC)
	}
}

func TestAUCIsTheShareOfPairsInOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	levels := []float64{math.Inf(-1), -1, 0, 0.5, 2, math.Inf(1)}
	for range 200 {
		truth, rank := []float64{0, 1}, []float64{0, 0}
		for range random.IntN(20) {
			truth = append(truth, float64(random.IntN(2)))
			rank = append(rank, levels[random.IntN(len(levels))])
		}
		var pairs, inOrder float64
		for i := range truth {
			for j := range truth {
				if truth[i] <= truth[j] {
					continue
				}
				pairs++
				if rank[i] > rank[j] {
					inOrder++
				} else if rank[i] == rank[j] {
					inOrder += 0.5
				}
			}
		}
		want(t, "AUC", OfClasses(truth, rank, truth, nil).AUC, inOrder/pairs)
	}
}
