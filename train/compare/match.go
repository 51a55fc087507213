package compare

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/untuned-go/untuned/internal/safecsv"
	"github.com/untuned-go/untuned/optim"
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

func (m *Match) csv() []string {
	if m == nil {
		return []string{"", "", ""}
	}
	return []string{strconv.Itoa(m.Gradients), safecsv.Float(m.Seconds), strconv.Itoa(m.Length)}
}

// baselineRow returns the best row that has been tuned or has a rate to tune, or nil.
// It uses only exported fields, which a result that was read from JSON has too.
func (r *SolverResult) baselineRow() *SolverRow {
	at := slices.IndexFunc(r.Rows, func(row SolverRow) bool {
		name, _, _ := strings.Cut(row.Chosen, ":")
		return row.Loss != nil && (row.Grid != nil || needsRate(name))
	})
	if at < 0 {
		return nil
	}
	return &r.Rows[at]
}

// needsRate is false for a solver whose "lr" is only a factor on its own estimate.
func needsRate(name string) bool {
	if slices.Contains([]string{"prodigy", "dadapt", "mechanic"}, name) {
		return false
	}
	return slices.ContainsFunc(optim.Methods(), func(m optim.Method) bool { return m.Name == name && slices.Contains(m.Settings, "lr") })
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
	curve := meanRecords(row.records, fitRecord.curve)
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

func (t target) meritOf(p run.Epoch) float64 {
	if t.isAccuracy {
		return scoreOf(p).Accuracy
	}
	return -scoreOf(p).Loss
}

func (t target) isMet(p run.Epoch) bool {
	return t.meritOf(p) >= t.merit-rounding*math.Abs(t.merit)
}

// isHeld reports whether the curve meets the target from its start until that many
// steps later, or until it ends.
func (t target) isHeld(curve []run.Epoch, steps int) bool {
	for _, p := range curve {
		if !t.isMet(p) {
			return false
		}
		if p.Steps >= curve[0].Steps+steps {
			break
		}
	}
	return true
}

// crossing interpolates between point i, which meets the target, and the point
// before it, which does not.
func (t target) crossing(curve []run.Epoch, i int) Reach {
	after := curve[i]
	if i == 0 {
		return Reach{after.Steps, after.Seconds}
	}
	before := curve[i-1]
	share := min(1, (t.merit-t.meritOf(before))/(t.meritOf(after)-t.meritOf(before)))
	return Reach{
		Gradients: before.Steps + int(math.Ceil(share*float64(after.Steps-before.Steps))),
		Seconds:   before.Seconds + share*(after.Seconds-before.Seconds),
	}
}
