package compare

import (
	"fmt"
	"slices"

	"github.com/untuned-go/untuned/internal/safecsv"
)

// A Reach is what a solver needed to touch the final score of a baseline once.
// [Match] is the fairer measure.
type Reach struct {
	Gradients int     `json:"gradients"`
	Seconds   float64 `json:"seconds"`
}

// ReachOf returns where the row's score, as a mean over the seeds, first matches
// the baseline's final one: its accuracy, or for a regression its loss. Between
// two scores it interpolates. It returns nil if that never happens, or if either
// row diverged. Both must come from Solvers.Run, on the same task.
func (row SolverRow) ReachOf(baseline SolverRow) *Reach {
	if row.Loss == nil || baseline.Loss == nil {
		return nil
	}
	final, _ := baseline.finalMerit()
	goal := target{baseline.Accuracy != nil, final}
	curve := meanRecords(row.records, fitRecord.curve)
	i := slices.IndexFunc(curve, goal.isMet)
	if i < 0 {
		return nil
	}
	return new(goal.crossing(curve, i))
}

// measureReach names the baseline, and finds where each row first touched its score.
func (r *SolverResult) measureReach() {
	baseline := r.baselineRow()
	if baseline == nil || r.plan.FinalOnly {
		return
	}
	r.Baseline = baseline.Chosen
	for i := range r.Rows {
		r.Rows[i].Reach = r.Rows[i].ReachOf(*baseline)
	}
}

func (r *Reach) csv() []string {
	if r == nil {
		return []string{"", ""}
	}
	return []string{fmt.Sprint(r.Gradients), safecsv.Float(r.Seconds)}
}
