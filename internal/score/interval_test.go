package score

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

// The true scores follow from how the rows are drawn. A value is its prediction plus
// noise of deviation 1/2, and the ranks of two classes are normal, 2 apart.
func TestIntervalsHoldTheTrueScoreNineteenTimesInTwenty(t *testing.T) {
	const trials, rows = 1000, 80
	random := rand.New(rand.NewPCG(1, 2))
	held := map[string]float64{}
	tally := func(name string, interval *Interval, truth float64) {
		if interval[0] <= truth && truth <= interval[1] {
			held[name] += 1.0 / trials
		}
	}
	for range trials {
		var predicted, values, labels, ranks, classes []float64
		for i := range rows {
			x, class := random.NormFloat64(), float64(i%4/3)
			rank := random.NormFloat64() + 2*class - 1
			predicted, values = append(predicted, x), append(values, x+random.NormFloat64()/2)
			labels, ranks, classes = append(labels, max(math.Copysign(1, rank), 0)), append(ranks, rank), append(classes, class)
		}
		s := OfValues(predicted, values, nil)
		tally("R²", s.R2Interval, 0.8)
		tally("RMS error", s.RMSEInterval, 0.5)
		s = OfClasses(labels, ranks, classes, nil)
		tally("accuracy", s.AccuracyInterval, distuv.UnitNormal.CDF(1))
		tally("balanced accuracy", s.BalancedAccuracyInterval, distuv.UnitNormal.CDF(1))
		tally("AUC", s.AUCInterval, distuv.UnitNormal.CDF(math.Sqrt2))
	}
	for _, name := range []string{"R²", "RMS error", "accuracy", "balanced accuracy", "AUC"} {
		if held[name] < 0.92 || held[name] > 0.985 {
			t.Errorf("the interval of the %s holds the truth in %.3f of the trials", name, held[name])
		}
	}
}

// Where the recalls differ, nearly all of the variance is the rare class's.
func TestTheBalancedIntervalHoldsWithARareClass(t *testing.T) {
	const trials = 2000
	random := rand.New(rand.NewPCG(1, 2))
	truth := append(make([]float64, 600), slices.Repeat([]float64{1}, 60)...)
	for _, recalls := range [][2]float64{{0.99, 0.5}, {0.7, 0.9}} {
		held, want := 0.0, (recalls[0]+recalls[1])/2
		for range trials {
			predicted := slices.Clone(truth)
			for i, class := range truth {
				if random.Float64() > recalls[int(class)] {
					predicted[i] = 1 - class
				}
			}
			if interval := OfClasses(predicted, nil, truth, nil).BalancedAccuracyInterval; interval[0] <= want && want <= interval[1] {
				held += 1.0 / trials
			}
		}
		if held < 0.93 || held > 0.975 {
			t.Errorf("with the recalls %v, the interval holds the truth in %.3f of the trials", recalls, held)
		}
	}
}

func TestALeadWithinTheIntervalMayBeLuck(t *testing.T) {
	// Three labels in four are right, and so is half of the guesses.
	for repeats, want := range map[int]bool{2: true, 10: false} {
		truth := slices.Repeat([]float64{0, 0, 1, 1}, repeats)
		s := OfClasses(slices.Repeat([]float64{0, 1, 1, 1}, repeats), nil, truth, truth)
		if got := s.Warning(truth); strings.Contains(got, "luck") != want {
			t.Errorf("%d rows get the warning %q", len(truth), got)
		}
	}
}

func TestAFigureHasNoMoreDigitsThanItsIntervalWarrants(t *testing.T) {
	for _, c := range []struct {
		figure figure
		want   Line
	}{
		{figure{"", fraction, new(0.4512), &Interval{-0.31, 0.77}, new(-0.013)}, Line{"", "0.5", "-0.3 to 0.8", "0.0"}},
		{figure{"", fraction, new(0.92524), &Interval{0.9112, 0.9377}, nil}, Line{"", "0.925", "0.911 to 0.938", ""}},
		{figure{"", percentage, new(0.98123), wilson(0.98123, 10000), nil}, Line{"", "98.1%", "97.8% to 98.4%", ""}},
		{figure{"", percentage, new(1.0), wilson(1, 24), nil}, Line{"", "100%", "86% to 100%", ""}},
		{figure{"", magnitude, new(23456.0), &Interval{19876, 27654}, new(79123.0)}, Line{"", "23000", "20000 to 28000", "79000"}},
		{figure{"", magnitude, new(0.03049), &Interval{0.0291, 0.0322}, nil}, Line{"", "0.0305", "0.0291 to 0.0322", ""}},
		{figure{"", magnitude, new(1.234e30), nil, nil}, Line{"", "1.23e+30", "", ""}},
		{figure{"", magnitude, new(0.0), nil, new(2.5)}, Line{"", "0", "", "2.5000"}},
	} {
		if got := c.figure.line(); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}
