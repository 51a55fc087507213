package score

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// An Interval holds the ends of a 95% confidence interval. It allows for the luck
// of the test rows, and not for that of training.
type Interval [2]float64

// upperTail is the quantile at the upper end of an Interval.
const upperTail = 0.975

// Margin is half the interval's width.
func (i Interval) Margin() float64 { return i[1]/2 - i[0]/2 }

func between(low, high float64) *Interval {
	if defined(low) == nil || defined(high) == nil {
		return nil
	}
	return &Interval{low, high}
}

// addClassIntervals treats each score as a share of so many trials as give it its variance.
func (s *Scores) addClassIntervals(predicted, truth []float64) {
	counts, rows := Counts(truth), float64(len(truth))
	if s.Accuracy != nil {
		s.AccuracyInterval = wilson(*s.Accuracy, rows)
		s.BalancedAccuracyInterval = wilson(*s.BalancedAccuracy, balancedTrials(hits(predicted, truth), counts))
	}
	if s.AUC != nil {
		// The variance is Hanley and McNeil's, with both classes at their mean size.
		area, pairs := *s.AUC, float64(counts[0])*float64(counts[1])
		dependence := 1 + (rows/2-1)*((1-area)/(2-area)+area/(1+area))
		s.AUCInterval = wilson(area, pairs/dependence)
	}
}

// balancedTrials returns the number of trials in which a share varies as much as the mean
// of the classes' recalls. One more hit and miss keep a recall of 0 or 1 from seeming certain.
func balancedTrials(hits []float64, counts []int) float64 {
	var classes, sum, variance float64
	for class, count := range counts {
		if count > 0 {
			recall := (hits[class] + 1) / float64(count+2)
			classes++
			sum += recall
			variance += recall * (1 - recall) / float64(count)
		}
	}
	return sum * (classes - sum) / variance
}

// wilson is Wilson's score interval, which has a width even at a share of 0 or 1.
func wilson(share, trials float64) *Interval {
	z := distuv.UnitNormal.Quantile(upperTail)
	pull := z * z / trials
	center := (share + pull/2) / (1 + pull)
	margin := math.Sqrt(max(pull*share*(1-share), 0)+pull*pull/4) / (1 + pull)
	return between(max(center-margin, 0), min(center+margin, 1))
}

func (s *Scores) addValueIntervals(predicted, truth []float64) {
	if s.RMSE == nil {
		return
	}
	errors := relativeSquares(predicted, truth)
	factor := math.Sqrt(uncertaintyFactor(errors))
	s.RMSEInterval = between(*s.RMSE/factor, *s.RMSE*factor)
	if s.R2 == nil {
		return
	}
	// 1 - R² is the ratio of two means, so its relative error is the difference of theirs.
	floats.Sub(errors, relativeSquares(constant(stat.Mean(truth, nil), truth), truth))
	factor = uncertaintyFactor(errors)
	unexplained := 1 - *s.R2
	s.R2Interval = between(1-unexplained*factor, 1-unexplained/factor)
}

// relativeSquares returns the squares of a - b, each divided by their mean.
func relativeSquares(a, b []float64) []float64 {
	root := floats.Distance(a, b, 2) / math.Sqrt(float64(len(a)))
	squares := make([]float64, len(a))
	for i := range squares {
		ratio := (a[i] - b[i]) / root
		squares[i] = ratio * ratio
	}
	return squares
}

// uncertaintyFactor returns the factor by which a mean of positive terms may be off,
// given the terms divided by that mean. It is Student's interval for the mean's
// logarithm, and NaN for too few terms.
func uncertaintyFactor(relative []float64) float64 {
	n := float64(len(relative))
	if n < 3 {
		return math.NaN()
	}
	t := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(upperTail)
	return math.Exp(t * stat.StdDev(relative, nil) / math.Sqrt(n))
}
