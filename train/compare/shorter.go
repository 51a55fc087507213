package compare

import (
	"slices"
	"strconv"
)

// shortestShare of the full length is the shortest run that is tried. It must also
// have a step for each point of a curve.
const shortestShare = 16

// measureMatches counts each row's gradients to the baseline's target.
func (r *solverRun) measureMatches(result *SolverResult) error {
	if result.Baseline == "" {
		return nil
	}
	baseline := *result.baselineRow()
	result.Tie = len(result.Rows) > 1
	for i := range result.Rows {
		row := &result.Rows[i]
		result.Tie = result.Tie && row.TiesWith(baseline)
		row.Match = row.MatchOf(baseline)
	}
	// A shorter run is scored more finely, and has to hold the target for fewer steps.
	// So either all rows get shorter runs, or none does.
	if len(result.Rows) == 1 || !slices.ContainsFunc(result.Rows, r.mayMatchSooner) {
		return nil
	}
	for i := range result.Rows {
		if err := r.shorten(&result.Rows[i], baseline); err != nil {
			return err
		}
	}
	return nil
}

// mayMatchSooner reports whether a shorter run could show more than the start of the
// row's: by another point of a grid, by a schedule that ends sooner, or by an earlier
// score, if the first is at the target already.
func (r *solverRun) mayMatchSooner(row SolverRow) bool {
	if row.Match == nil {
		return false
	}
	return row.Grid != nil || r.settings(*row.chosen, 0).FixesLength() || row.Match.Gradients <= row.records[0].curve()[0].Steps
}

// shorten halves a row's runs, and tunes its grid again, for as long as they still
// reach the target. The row keeps the soonest match.
func (r *solverRun) shorten(row *SolverRow, baseline SolverRow) error {
	if row.Match == nil {
		return nil
	}
	for share := 2; share <= shortestShare; share *= 2 {
		short := *r
		short.Settings.Epochs, short.Settings.Steps = 0, row.Gradients/share
		short.isShortened = true
		if short.Settings.Steps < curvePoints || short.Settings.Steps <= longestWarmup(row.spec) {
			break
		}
		rows, err := short.run([]spec{row.spec})
		if err != nil {
			return err
		}
		row.ShorterRuns += rows[0].Runs
		match := rows[0].MatchOf(baseline)
		if match == nil {
			break
		}
		if match.Gradients < row.Match.Gradients {
			row.Match = match
		}
	}
	return nil
}

// longestWarmup returns the most steps of warm-up that a spec asks for by number.
func longestWarmup(s spec) int {
	var steps []float64
	for _, p := range s.points() {
		n, _ := strconv.ParseFloat(p.settings["warmup"], 64) // Without one it is 0.
		steps = append(steps, n)
	}
	return int(slices.Max(steps))
}
