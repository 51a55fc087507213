package score

import (
	"math"
	"math/rand/v2"
	"testing"
)

// With -v, this prints the table in docs/measurements/tables.md.
func TestValueIntervalsUnderHeavyTails(t *testing.T) {
	const trials = 2000
	random := rand.New(rand.NewPCG(1, 2))
	student := func() float64 {
		var squares float64
		for range 5 {
			squares += math.Pow(random.NormFloat64(), 2)
		}
		return random.NormFloat64() / math.Sqrt(squares/5)
	}
	logNormal := func() float64 { return math.Exp(random.NormFloat64()) - math.Exp(0.5) }
	holds := func(interval *Interval, truth float64) float64 {
		if interval[0] <= truth && truth <= interval[1] {
			return 1
		}
		return 0
	}
	for _, errors := range []struct {
		name            string
		draw            func() float64
		variance, least float64
	}{
		{"normal", random.NormFloat64, 1, 0.89},
		{"Student", student, 5.0 / 3, 0.82},
		{"log-normal", logNormal, (math.E - 1) * math.E, 0.45},
	} {
		for _, rows := range []int{12, 85, 500} {
			var r2, rmse float64
			predicted, truth := make([]float64, rows), make([]float64, rows)
			for range trials {
				for i := range rows {
					predicted[i] = random.NormFloat64()
					truth[i] = predicted[i] + errors.draw()
				}
				s := OfValues(predicted, truth, nil)
				r2 += holds(s.R2Interval, 1/(1+errors.variance)) / trials
				rmse += holds(s.RMSEInterval, math.Sqrt(errors.variance)) / trials
			}
			t.Logf("%s, %d rows: R² %.0f%%, RMS error %.0f%%", errors.name, rows, 100*r2, 100*rmse)
			if min(r2, rmse) < errors.least {
				t.Errorf("%s errors on %d rows are covered less often than %v", errors.name, rows, errors.least)
			}
		}
	}
}
