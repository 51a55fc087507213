package main

import (
	"strings"
	"testing"

	"github.com/untuned-go/untuned/train/compare"
)

func TestTiesAndMissesInTheMean(t *testing.T) {
	// Runs have 100 steps, and a standard deviation of 0.1.
	ending := func(loss float64, steps int) standing {
		s := standing{outcome: outcome{SolverRow: compare.SolverRow{Gradients: 100, Loss: &compare.Summary{Mean: loss, Spread: 0.1}}}}
		if steps > 0 {
			s.match = &compare.Match{Gradients: steps}
		}
		return s
	}
	r := results{contenders: []contender{adam, auto}}
	for name, own := range map[string]standing{"won": ending(0.5, 10), "tied": ending(1.05, 5), "missed": ending(2, 0)} {
		r.tasks = append(r.tasks, taskResult{task{name: name, group: small}, map[string]standing{adam.title: ending(1, 50), auto.title: own}})
	}
	text := r.markdown()
	// The mean is the cube root of 10/50 × 1 × 200/50.
	for _, want := range []string{"| won | 50 of 100 | 0.20 |", "| tied | 50 of 100 | tie |", "| missed | 50 of 100 | never |", "| Geometric mean | 1.00 | 0.93 |", "| Never | 0 of 3 | 1 of 3 |"} {
		if !strings.Contains(text, want) {
			t.Errorf("%q is missing from\n%s", want, text)
		}
	}
}
