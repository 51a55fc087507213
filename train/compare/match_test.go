package compare

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/untuned-go/untuned/train/run"
)

func TestMatchMustBeHeld(t *testing.T) {
	// The run has 200 steps, so a score must hold for 20: over three evaluations.
	curve := func(start ...float64) []float64 {
		return append(start, slices.Repeat([]float64{0}, 20-len(start))...)
	}
	for name, c := range map[string]struct {
		scores []float64
		want   int
	}{
		"a lucky touch":           {curve(0, 1, 0), 0},
		"two in a row":            {curve(0, 1, 1, 0), 0},
		"held, and then overfit":  {curve(0, 1, 0, 1, 1, 1), 35},
		"from the first score on": {curve(1, 1, 1), 10},
		"only the final answer":   {append(curve()[1:], 1), 195},
	} {
		for _, classifies := range []bool{true, false} {
			got := 0
			if match := scoredRow(classifies, c.scores).MatchOf(scoredRow(classifies, []float64{0.5})); match != nil {
				got = match.Gradients
			}
			if got != c.want {
				t.Errorf("%s, classifies %v: matched after %d steps, want %d", name, classifies, got, c.want)
			}
		}
	}
}

func TestBaselineIsCountedToItsOwnTarget(t *testing.T) {
	for _, classifies := range []bool{true, false} {
		// The final scores are 0.75 ± 0.25, so the target is 0.5.
		baseline := scoredRow(classifies, []float64{0.25, 0.75, 0.5, 0.5}, []float64{0.25, 0.75, 0.75, 0.75}, []float64{0.25, 0.75, 1, 1})
		if got := baseline.MatchOf(baseline); got == nil || *got != (Match{Gradients: 15, Seconds: 3, Length: 40}) {
			t.Errorf("classifies %v: got %+v", classifies, got)
		}
		for final, want := range map[float64]bool{0.49: false, 0.5: true, 1: true, 1.01: false} {
			if got := scoredRow(classifies, []float64{final}).TiesWith(baseline); got != want {
				t.Errorf("classifies %v: a final score of %v ties: %v", classifies, final, got)
			}
		}
	}
}

func TestScheduleGetsShorterRuns(t *testing.T) {
	train, test := smallSets(t, 0)
	const adam = "adam:lr=0.02:warmup=0.3:schedule=cosine"
	plan := Solvers{Specs: []string{adam, "dog"}, Settings: run.Settings{Hidden: []int{48, 48}, Steps: 320, Batch: 32}}
	var n tally
	options := Options{Dir: t.TempDir(), Log: n.log}
	result, err := plan.Run(t.Context(), train, test, options)
	check(t, err)
	row := *result.baselineRow()
	if row.Match.Length >= 320 || row.Match.Gradients >= row.MatchOf(row).Gradients || row.Runs != 3 || result.Rows[0].ShorterRuns+result.Rows[1].ShorterRuns != n.shorter {
		t.Fatalf("after %+v the match is %+v:\n%s", n, row.Match, result.Table())
	}
	if want := fmt.Sprintf("in a run of %d gradients", row.Match.Length); !strings.Contains(strings.Join(result.Caption(), " "), want) {
		t.Errorf("the caption lacks %q: %q", want, result.Caption())
	}

	alone := Solvers{Specs: []string{adam}, Settings: plan.Settings}
	alone.Settings.Steps = row.Match.Length
	short, err := alone.Run(t.Context(), train, test, Options{})
	check(t, err)
	if got := short.Rows[0].MatchOf(row); got.Gradients != row.Match.Gradients {
		t.Errorf("a comparison of that length matches after %d steps, not %d", got.Gradients, row.Match.Gradients)
	}

	before := n.shorter
	_, err = plan.Run(t.Context(), train, test, options)
	check(t, err)
	if n.shorter != before {
		t.Error("the shorter runs were not kept")
	}

	// The warm-up would not fit into half the run.
	plan.Specs[0] = "adam:warmup=200:schedule=cosine"
	result, err = plan.Run(t.Context(), train, test, Options{})
	check(t, err)
	if runs := result.baselineRow().ShorterRuns; runs > 0 {
		t.Errorf("with a long warm-up there were %d shorter runs", runs)
	}
}

// Otherwise the finer scores of a baseline's shorter runs would favour it.
func TestMatchBeforeTheFirstScoreIsLookedForInShorterRuns(t *testing.T) {
	train, test := smallSets(t, 0)
	plan := Solvers{Specs: []string{"sgd:lr=1e-5", "dowg"}, Settings: run.Settings{Hidden: []int{6}, Steps: 160, Batch: 32}, Seeds: 1}
	result, err := plan.Run(t.Context(), train, test, Options{})
	check(t, err)
	if row := result.Rows[0]; row.Solver != "dowg" || row.Match.Gradients >= 160/curvePoints {
		t.Errorf("the table is\n%s", result.Table())
	}
}

func TestAllRowsGetShorterRunsOrNone(t *testing.T) {
	train, test := smallSets(t, 0)
	for baseline, wantShorter := range map[string]bool{"adam:lr=0.003": false, "adam:lr=0.003:schedule=cosine": true} {
		plan := Solvers{Specs: []string{baseline, "dog"}, Settings: run.Settings{Hidden: []int{6}, Steps: 160, Batch: 32}, Seeds: 1}
		result, err := plan.Run(t.Context(), train, test, Options{})
		check(t, err)
		for _, row := range result.Rows {
			if row.Match == nil || (row.ShorterRuns > 0) != wantShorter {
				t.Errorf("beside %s, %s has %d shorter runs:\n%s", baseline, row.Solver, row.ShorterRuns, result.Table())
			}
		}
	}
}

func TestResultReadFromJSONStillHasItsTable(t *testing.T) {
	train, test := smallSets(t, 0)
	result, err := Solvers{Specs: []string{"adam:lr=0.05", "sgd:lr=1e-9"}, Settings: smallTask}.Run(t.Context(), train, test, Options{})
	check(t, err)
	encoded, err := json.Marshal(result)
	check(t, err)
	var read SolverResult
	check(t, json.Unmarshal(encoded, &read))
	if got, want := read.Table().String(), result.Table().String(); got != want || len(read.Caption()) == 0 {
		t.Errorf("the table is\n%s\nand was\n%s", got, want)
	}
}

func TestTieHasNoRatio(t *testing.T) {
	train, test := smallSets(t, 3)
	for rival, isTie := range map[string]bool{"adamw:lr=0.05:weight-decay=0": true, "sgd:lr=1e-9": false} {
		result, err := Solvers{Specs: []string{"adam:lr=0.05", rival}, Settings: smallTask}.Run(t.Context(), train, test, Options{})
		check(t, err)
		table := result.Table().String()
		if result.Tie != isTie || strings.Contains(table, "(tie)") != isTie || strings.Contains(table, "(1.00×)") == isTie {
			t.Errorf("want a tie: %v, but got\n%s", isTie, table)
		}
	}
}

func TestOneEpochScoredAtItsEndIsNoCurve(t *testing.T) {
	train, test := smallSets(t, 3)
	plan := Solvers{Specs: []string{"adam"}, Settings: run.Settings{Hidden: []int{6}, Epochs: 1, Batch: 8}, Seeds: 1, FinalOnly: true}
	options := Options{Dir: t.TempDir()}
	_, err := plan.Run(t.Context(), train, test, options)
	check(t, err)
	plan.FinalOnly = false
	result, err := plan.Run(t.Context(), train, test, options)
	check(t, err)
	if points := len(result.Rows[0].records[0].curve()); points != curvePoints {
		t.Errorf("the curve has %d points", points)
	}
}

func TestKeepBestScoresTheAnswerOfFit(t *testing.T) {
	train, test := smallSets(t, 0)
	settings := run.Settings{Solver: "adam", Options: map[string]string{"lr": "0.3"}, Hidden: []int{32}, Epochs: 25, Batch: 32, KeepBest: true}
	kept, held, err := train.Split(0.1, 0)
	check(t, err)
	for onValidation, job := range map[bool]run.Job{false: {Settings: settings, Train: train, Test: test}, true: {Settings: settings, Train: kept, Test: held}} {
		fitted, err := run.Fit(t.Context(), job)
		check(t, err)
		if fitted.Kept[0].Steps == fitted.Last().Steps {
			t.Fatal("the last answer was kept, so the test shows nothing")
		}
		result, err := Solvers{Specs: []string{"adam"}, Settings: settings, Seeds: 1, RankOnValidation: onValidation}.Run(t.Context(), train, test, Options{})
		check(t, err)
		row := result.Rows[0]
		r2 := stat.RSquaredFrom(fitted.Tested.Predicted, fitted.Tested.Truth, nil)
		if row.Loss.Mean != fitted.Test.Loss || math.Abs(row.R2.Mean-r2) > 1e-5 || row.Match.Gradients > fitted.Kept[0].Steps {
			t.Errorf("fit keeps step %d, with the loss %v and R² %v, but the table is\n%s", fitted.Kept[0].Steps, fitted.Test.Loss, r2, result.Table())
		}
	}
}
