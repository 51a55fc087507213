package score

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// A Line is one figure, written for people with no more digits than its
// uncertainty warrants. Interval reads "0.84 to 0.93". It and Baseline may be empty.
type Line struct{ Name, Value, Interval, Baseline string }

// Lines writes the figures that are defined.
func (s Scores) Lines() (lines []Line) {
	for _, f := range []figure{
		{"accuracy", percentage, s.Accuracy, s.AccuracyInterval, s.BaselineAccuracy},
		{"balanced accuracy", percentage, s.BalancedAccuracy, s.BalancedAccuracyInterval, s.BaselineBalancedAccuracy},
		{"AUC", fraction, s.AUC, s.AUCInterval, s.BaselineAUC},
		{"R²", fraction, s.R2, s.R2Interval, s.BaselineR2},
		{"RMS error", magnitude, s.RMSE, s.RMSEInterval, s.BaselineRMSE},
	} {
		if f.value != nil {
			lines = append(lines, f.line())
		}
	}
	return lines
}

// LossLine writes the mean of the losses of a test set's rows.
func LossLine(losses []float64) Line {
	mean, relative := stat.Mean(losses, nil), slices.Clone(losses)
	floats.Scale(1/mean, relative)
	factor := uncertaintyFactor(relative)
	return figure{"loss", magnitude, &mean, between(mean/factor, mean*factor), nil}.line()
}

type figure struct {
	name     string
	write    func(x, margin float64) string
	value    *float64
	interval *Interval
	baseline *float64
}

func (f figure) line() Line {
	line := Line{Name: f.name}
	margin := math.Abs(*f.value) / 10 // without an interval, two digits will do
	if f.interval != nil {
		margin = f.interval.Margin()
		line.Interval = f.write(f.interval[0], margin) + " to " + f.write(f.interval[1], margin)
	}
	line.Value = f.write(*f.value, margin)
	if f.baseline != nil {
		line.Baseline = f.write(*f.baseline, margin)
	}
	return line
}

// lastPlace returns the power of ten of the last digit that is worth writing: the
// first digit of the standard error, which is half the margin.
func lastPlace(margin float64) int {
	return int(math.Floor(math.Log10(max(margin/2, math.SmallestNonzeroFloat64))))
}

func percentage(x, margin float64) string {
	return withDecimals(100*x, min(max(-lastPlace(100*margin), 0), 2)) + "%"
}

func fraction(x, margin float64) string {
	if x < -1000 {
		return strconv.FormatFloat(x, 'g', 2, 64)
	}
	return withDecimals(x, min(max(-lastPlace(margin), 1), 4))
}

// magnitude writes a positive number of any size, with one to five significant digits.
func magnitude(x, margin float64) string {
	if x == 0 {
		return "0"
	}
	first := int(math.Floor(math.Log10(x)))
	digits := min(max(first-lastPlace(margin)+1, 1), 5)
	scientific := strconv.FormatFloat(x, 'e', digits-1, 64)
	if first < -4 || first > 6 {
		return scientific
	}
	rounded, _ := strconv.ParseFloat(scientific, 64) // it has just been written
	return withDecimals(rounded, max(digits-1-first, 0))
}

// withDecimals never writes -0.
func withDecimals(x float64, decimals int) string {
	if math.Abs(x) <= math.Pow10(-decimals)/2 {
		x = 0
	}
	return strconv.FormatFloat(x, 'f', decimals, 64)
}
