package compare

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/untuned-go/untuned/internal/safecsv"
	"github.com/untuned-go/untuned/internal/shell"
)

// A Summary describes one figure over the seeds.
type Summary struct {
	Mean float64 `json:"mean"`
	// Spread is the sample standard deviation, or 0 for one seed.
	Spread float64 `json:"spread"`
	// Values has the figure of each seed.
	Values []float64 `json:"values"`
}

func summarize[R any](records []R, figure func(R) float64) *Summary {
	s := &Summary{}
	unit := 0.0 // so that the squares of a huge loss do not overflow
	for _, r := range records {
		s.Values = append(s.Values, figure(r))
		unit = max(unit, math.Abs(figure(r)))
	}
	_, exponent := math.Frexp(unit)
	scaled := make([]float64, len(records))
	for i, v := range s.Values {
		scaled[i] = math.Ldexp(v, -exponent)
	}
	s.Mean = math.Ldexp(stat.Mean(scaled, nil), exponent)
	if len(records) > 1 {
		s.Spread = math.Ldexp(stat.StdDev(scaled, nil), exponent)
	}
	return s
}

// cell formats the mean times factor, or gives a dash if there is none.
func (s *Summary) cell(format string, factor float64) string {
	if s == nil {
		return "-"
	}
	return fmt.Sprintf(format, factor*s.Mean)
}

// withSpread is cell followed by the spread, if there are several values.
func (s *Summary) withSpread(format, spreadFormat string, factor float64) string {
	if s == nil || len(s.Values) < 2 {
		return s.cell(format, factor)
	}
	return s.cell(format, factor) + " ± " + fmt.Sprintf(spreadFormat, factor*s.Spread)
}

// csv returns the mean and the spread in full.
func (s *Summary) csv() []string {
	if s == nil {
		return []string{"", ""}
	}
	return []string{safecsv.Float(s.Mean), safecsv.Float(s.Spread)}
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}

func capitalized(text string) string { return strings.ToUpper(text[:1]) + text[1:] }

// seedRange writes "seed 1" or "seeds 1 to 3".
func seedRange(first uint64, n int) string {
	if n == 1 {
		return fmt.Sprint("seed ", first)
	}
	return fmt.Sprint("seeds ", first, " to ", first+uint64(n)-1)
}

func commandLine(args []string) string { return "train compare " + shell.Join(args...) }
