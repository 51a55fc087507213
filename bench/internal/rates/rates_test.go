package rates

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"testing"
)

func TestSearchEndsWithTheWinnerInside(t *testing.T) {
	for optimum, want := range map[float64][]string{
		1e-3: {"3e-4", "1e-3", "3e-3"},
		1e-2: {"3e-4", "1e-3", "3e-3", "1e-2", "3e-2"},
		1e-9: {"1e-6", "3e-6", "1e-5", "3e-5", "1e-4", "3e-4", "1e-3", "3e-3"},
	} {
		runs := 0
		winner, grid, err := Search("1e-3", func(text string) (float64, error) {
			runs++
			rate, err := strconv.ParseFloat(text, 64)
			return math.Abs(math.Log(rate / optimum)), err
		}, cmp.Compare[float64])
		var tried []string
		for _, trial := range grid {
			tried = append(tried, trial.Rate)
			if trial.Result < winner.Result {
				t.Errorf("optimum %g: %s beats the winner %s", optimum, trial.Rate, winner.Rate)
			}
		}
		if err != nil || !slices.Equal(tried, want) || runs != len(want) {
			t.Errorf("optimum %g: tried %v in %d runs, want %v (%v)", optimum, tried, runs, want, err)
		}
	}
}
