package compare

import (
	"math"

	"github.com/untuned-go/untuned/train/run"
)

// A score must stay at the target for this share of its run, so that a lucky
// evaluation does not count.
const holdShare = 0.1

// A Match is what a solver needed to reach a target and stay there. The target is
// the baseline's final score less its standard deviation over the seeds. The
// baseline is counted to it like any other solver, and mostly gets there before
// the end of its run.
type Match struct {
	Gradients int     `json:"gradients"`
	Seconds   float64 `json:"seconds"`
	// Solver and Length are the settings and the steps of the runs that got there.
	Solver string `json:"solver"`
	Length int    `json:"length"`
}

// MatchOf returns where the row's score, as a mean over the seeds, reaches the
// baseline's target and then stays there for a tenth of the run, or to its end.
// Between two scores it interpolates. It returns nil if that never happens, or if
// either row diverged. Both must come from Solvers.Run on the same data, but may
// differ in length.
func (row SolverRow) MatchOf(baseline SolverRow) *Match {
	if row.Loss == nil || baseline.Loss == nil {
		return nil
	}
	final, noise := baseline.finalMerit()
	goal := target{baseline.Accuracy != nil, final - noise}
	curve := meanCurve(row.records)
	for i := range curve {
		if goal.isHeld(curve[i:], int(holdShare*float64(row.Gradients))) {
			reach := goal.crossing(curve, i)
			return &Match{reach.Gradients, reach.Seconds, row.Chosen, row.Gradients}
		}
	}
	return nil
}

// TiesWith reports whether the row's final score is within the baseline's standard
// deviation of the baseline's. Where all solvers tie, the task cannot tell them apart.
func (row SolverRow) TiesWith(baseline SolverRow) bool {
	if row.Loss == nil || baseline.Loss == nil {
		return false
	}
	own, _ := row.finalMerit()
	other, noise := baseline.finalMerit()
	return math.Abs(own-other) <= noise+rounding*math.Abs(other)
}

// rounding is the relative error of a mean over seeds.
const rounding = 1e-12

// finalMerit returns the accuracy, or else minus the loss, so that more is better.
func (row SolverRow) finalMerit() (mean, spread float64) {
	if row.Accuracy != nil {
		return row.Accuracy.Mean, row.Accuracy.Spread
	}
	return -row.Loss.Mean, row.Loss.Spread
}

// A target is a merit to be reached: an accuracy, or minus a loss.
type target struct {
	isAccuracy bool
	merit      float64
}

func (t target) meritOf(s run.Score) float64 {
	if t.isAccuracy {
		return s.Accuracy
	}
	return -s.Loss
}

func (t target) isMet(p curvePoint) bool {
	return t.meritOf(p.score) >= t.merit-rounding*math.Abs(t.merit)
}

// isHeld reports whether the curve meets the target from its start until that many
// steps later, or until it ends.
func (t target) isHeld(curve []curvePoint, steps int) bool {
	for _, p := range curve {
		if !t.isMet(p) {
			return false
		}
		if p.steps >= curve[0].steps+steps {
			break
		}
	}
	return true
}

// crossing interpolates between point i, which meets the target, and the point
// before it, which does not.
func (t target) crossing(curve []curvePoint, i int) Reach {
	after := curve[i]
	if i == 0 {
		return Reach{after.steps, after.seconds}
	}
	before := curve[i-1]
	share := min(1, (t.merit-t.meritOf(before.score))/(t.meritOf(after.score)-t.meritOf(before.score)))
	return Reach{
		Gradients: before.steps + int(math.Ceil(share*float64(after.steps-before.steps))),
		Seconds:   before.seconds + share*(after.seconds-before.seconds),
	}
}
