package compare

import (
	"slices"
	"strings"
	"testing"

	"github.com/untuned-go/untuned/train/run"
)

// scoredRow has a run for each list of scores, taken every 10 steps and 2 seconds.
func scoredRow(classifies bool, seeds ...[]float64) SolverRow {
	var row SolverRow
	for _, scores := range seeds {
		var f fitRecord
		for i, score := range scores {
			f.Epochs = append(f.Epochs, run.Epoch{Steps: 10 * (i + 1), Seconds: 2 * float64(i+1), Test: &run.Score{Accuracy: score, Loss: 1 - score}})
		}
		row.records = append(row.records, f)
	}
	row.Gradients = 10 * len(seeds[0])
	row.Loss = summarize(row.records, func(f fitRecord) float64 { return f.score().Loss })
	if classifies {
		row.Accuracy = summarize(row.records, func(f fitRecord) float64 { return f.score().Accuracy })
	}
	return row
}

func TestReachIsWhereTheMeanCurveCrosses(t *testing.T) {
	for _, classifies := range []bool{true, false} {
		row := scoredRow(classifies, []float64{0.25, 0.75, 0.75, 0.5}, []float64{0.25, 0.25, 0.75, 0.5})
		for final, want := range map[float64]*Reach{0.125: {10, 2}, 0.625: {25, 5}, 0.75: {30, 6}, 0.875: nil} {
			got := row.ReachOf(scoredRow(classifies, []float64{1, final}))
			if (got == nil) != (want == nil) || got != nil && *got != *want {
				t.Errorf("classifies %v, to reach %v: got %v, want %v", classifies, final, got, want)
			}
		}
	}
}

func TestReachIsAgainstTheBestBaseline(t *testing.T) {
	train, test := smallSets(t, 3)
	plan := Solvers{Specs: []string{"auto", "prodigy", "mechanic", "sgd:lr=1e-9", "adam:lr=1e-3/2e-3"}, Settings: smallTask, Seeds: 2}
	dir := t.TempDir()
	result, err := plan.Run(t.Context(), train, test, Options{Dir: dir})
	check(t, err)
	if !strings.HasPrefix(result.Baseline, "adam:lr=") {
		t.Fatalf("the baseline is %q", result.Baseline)
	}
	for i, row := range result.Rows {
		cells := result.Table().Rows[i]
		if never := row.Solver == "sgd:lr=1e-9"; never != slices.Contains(cells, "never") && !slices.Contains([]string{"prodigy", "mechanic"}, row.Solver) {
			t.Errorf("%s has the cells %q", row.Solver, cells)
		}
		if points := len(meanRecords(row.records, fitRecord.curve)); points < curvePoints {
			t.Errorf("%s was scored %d times", row.Solver, points)
		}
		if kept := readCSV(t, dir, tableFile)[i+1]; !slices.Equal(kept[14:19], append(row.Reach.csv(), row.Match.csv()...)) {
			t.Errorf("table.csv has %q for %+v", kept, row.Reach)
		}
	}

	plan.Specs = plan.Specs[:3]
	result, err = plan.Run(t.Context(), train, test, Options{Dir: dir})
	check(t, err)
	if result.Baseline != "" || result.Rows[0].Reach != nil || slices.Contains(result.Table().Header, "Gradients to match") {
		t.Errorf("without a baseline: %+v", result)
	}
}
