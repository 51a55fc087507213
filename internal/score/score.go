// Package score says how good predictions are, in the terms that users know, and
// beside the score of always guessing the mean or the commonest class. Each score
// comes with a confidence interval.
//
// Targets are as in data.Set: values, or class numbers from 0.
package score

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate"
	"gonum.org/v1/gonum/stat"
)

// Scores are those of a test set, under the keys of --json. A figure is nil if
// it does not apply or is not defined, as R² for targets that are all equal.
type Scores struct {
	Accuracy *float64 `json:"test_accuracy,omitempty"`
	// BalancedAccuracy is the mean recall of the classes that the set has.
	BalancedAccuracy *float64 `json:"test_balanced_accuracy,omitempty"`
	// AUC is the area under the ROC curve, for two classes.
	AUC  *float64 `json:"test_auc,omitempty"`
	R2   *float64 `json:"test_r2,omitempty"`
	RMSE *float64 `json:"test_rmse,omitempty"`

	// These say how far each figure may be from that on many more rows of the same kind.
	AccuracyInterval         *Interval `json:"test_accuracy_interval,omitempty"`
	BalancedAccuracyInterval *Interval `json:"test_balanced_accuracy_interval,omitempty"`
	AUCInterval              *Interval `json:"test_auc_interval,omitempty"`
	R2Interval               *Interval `json:"test_r2_interval,omitempty"`
	RMSEInterval             *Interval `json:"test_rmse_interval,omitempty"`

	// The baseline always guesses the training set's commonest class, or its mean.
	BaselineAccuracy         *float64 `json:"baseline_accuracy,omitempty"`
	BaselineBalancedAccuracy *float64 `json:"baseline_balanced_accuracy,omitempty"`
	BaselineAUC              *float64 `json:"baseline_auc,omitempty"`
	BaselineR2               *float64 `json:"baseline_r2,omitempty"`
	BaselineRMSE             *float64 `json:"baseline_rmse,omitempty"`
}

// Of is OfClasses if the model classifies, and otherwise OfValues.
func Of(classifies bool, predicted, rank, truth, training []float64) Scores {
	if classifies {
		return OfClasses(predicted, rank, truth, training)
	}
	return OfValues(predicted, truth, training)
}

// OfValues scores a regression. Without the targets of training it has no baseline.
func OfValues(predicted, truth, training []float64) Scores {
	var s Scores
	s.R2, s.RMSE = r2AndRMSE(predicted, truth)
	s.addValueIntervals(predicted, truth)
	if len(training) > 0 {
		s.BaselineR2, s.BaselineRMSE = r2AndRMSE(constant(stat.Mean(training, nil), truth), truth)
	}
	return s
}

func r2AndRMSE(predicted, truth []float64) (r2, rmse *float64) {
	if len(truth) == 0 {
		return nil, nil
	}
	miss := floats.Distance(predicted, truth, 2)
	rmse = defined(miss / math.Sqrt(float64(len(truth))))
	if slices.Min(truth) == slices.Max(truth) {
		return nil, rmse
	}
	ratio := miss / floats.Distance(constant(stat.Mean(truth, nil), truth), truth, 2)
	return defined(1 - ratio*ratio), rmse
}

// OfClasses scores a classifier. For two classes, rank has a number for each
// example that grows with the belief in class 1; otherwise it is nil. Without the
// targets of training there is no baseline.
func OfClasses(predicted, rank, truth, training []float64) Scores {
	var s Scores
	s.Accuracy, s.BalancedAccuracy = accuracies(predicted, truth)
	if rank != nil {
		s.AUC = auc(rank, truth)
	}
	s.addClassIntervals(predicted, truth)
	if len(training) > 0 {
		counts := Counts(training)
		guesses := constant(float64(slices.Index(counts, slices.Max(counts))), truth)
		s.BaselineAccuracy, s.BaselineBalancedAccuracy = accuracies(guesses, truth)
		if s.AUC != nil {
			s.BaselineAUC = defined(0.5)
		}
	}
	return s
}

// Counts returns the number of examples in each class, up to the last that has any.
func Counts(classes []float64) []int {
	if len(classes) == 0 {
		return nil
	}
	counts := make([]int, int(slices.Max(classes))+1)
	for _, class := range classes {
		counts[int(class)]++
	}
	return counts
}

// hits counts the right predictions in each class of Counts.
func hits(predicted, truth []float64) []float64 {
	right := make([]float64, len(Counts(truth)))
	for i, class := range truth {
		if predicted[i] == class {
			right[int(class)]++
		}
	}
	return right
}

func accuracies(predicted, truth []float64) (plain, balanced *float64) {
	counts, right := Counts(truth), hits(predicted, truth)
	var recalls []float64
	for class, count := range counts {
		if count > 0 {
			recalls = append(recalls, right[class]/float64(count))
		}
	}
	return defined(floats.Sum(right) / float64(len(truth))), defined(stat.Mean(recalls, nil))
}

func auc(rank, truth []float64) *float64 {
	if !slices.Contains(truth, 0) || !slices.Contains(truth, 1) {
		return nil
	}
	sorted, positive := slices.Clone(rank), make([]bool, len(truth))
	for i, class := range truth {
		positive[i] = class == 1
		// stat.ROC takes an infinite value for its own last cutoff.
		sorted[i] = min(sorted[i], math.MaxFloat64)
	}
	stat.SortWeightedLabeled(sorted, positive, nil)
	truePositives, falsePositives, _ := stat.ROC(nil, sorted, positive, nil)
	return defined(integrate.Trapezoidal(falsePositives, truePositives))
}

func constant(value float64, like []float64) []float64 {
	return slices.Repeat([]float64{value}, len(like))
}

func defined(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}

// Baseline says what the baseline does, as "guessing the mean".
func (s Scores) Baseline() string {
	if s.Accuracy != nil {
		return "guessing the commonest class"
	}
	return "guessing the mean"
}

// Warning says why the scores are no good, or returns "". Truth has the test set's targets.
func (s Scores) Warning(truth []float64) string {
	switch {
	case s.Accuracy != nil && len(truth) > 0 && slices.Min(truth) == slices.Max(truth):
		return "the test set has a single class, so its scores say nothing about the others"
	case s.NoBetterThanGuessing():
		return "on the test set the model is no better than " + s.Baseline()
	case s.MayBeLuck():
		return "on the test set the model is not clearly better than " + s.Baseline() + ": the difference may be luck"
	}
	return ""
}

// MayBeLuck reports whether no score's interval lies above its baseline. An R² must
// lie above 0 too.
func (s Scores) MayBeLuck() bool {
	reaches := func(interval *Interval, baseline *float64) bool { return interval == nil || interval[0] <= *baseline }
	switch {
	case s.R2Interval != nil && s.BaselineR2 != nil:
		return s.R2Interval[0] <= max(*s.BaselineR2, 0)
	case s.AccuracyInterval != nil && s.BaselineAccuracy != nil:
		return reaches(s.AccuracyInterval, s.BaselineAccuracy) &&
			reaches(s.BalancedAccuracyInterval, s.BaselineBalancedAccuracy) &&
			reaches(s.AUCInterval, s.BaselineAUC)
	}
	return false
}

// NoBetterThanGuessing reports whether the model fails to beat the baseline: in
// RMS error, or in accuracy and in balanced accuracy too.
func (s Scores) NoBetterThanGuessing() bool {
	switch {
	case s.RMSE != nil && s.BaselineRMSE != nil:
		return *s.RMSE >= *s.BaselineRMSE
	case s.Accuracy != nil && s.BaselineAccuracy != nil:
		return *s.Accuracy <= *s.BaselineAccuracy && *s.BalancedAccuracy <= *s.BaselineBalancedAccuracy
	}
	return false
}
