package compare

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/untuned-go/untuned/train/run"
)

// curvePoints is how often a run is scored on the way, besides after each epoch.
const curvePoints = 20

func (f fitRecord) epochs() []run.Epoch { return f.Epochs }

// curve returns the records of a run that have a score, by rising steps. Those
// within an epoch have no BatchLoss, since theirs is a mean of too few batches.
func (f fitRecord) curve() []run.Epoch {
	bySteps := map[int]run.Epoch{}
	for _, e := range f.Evaluations {
		e.BatchLoss = math.NaN()
		bySteps[e.Steps] = e
	}
	for _, e := range f.Epochs {
		if scoreOf(e) != nil {
			bySteps[e.Steps] = e
		}
	}
	return slices.SortedFunc(maps.Values(bySteps), func(a, b run.Epoch) int { return cmp.Compare(a.Steps, b.Steps) })
}

// meanRecords averages some records of the runs, at the steps at which all have one.
func meanRecords(runs []fitRecord, records func(fitRecord) []run.Epoch) (means []run.Epoch) {
	bySteps := map[int][]run.Epoch{}
	for _, f := range runs {
		for _, e := range records(f) {
			bySteps[e.Steps] = append(bySteps[e.Steps], e)
		}
	}
	for _, steps := range slices.Sorted(maps.Keys(bySteps)) {
		if len(bySteps[steps]) == len(runs) {
			means = append(means, meanRecord(bySteps[steps]))
		}
	}
	return means
}

// meanRecord averages the figures that are counted or charted.
func meanRecord(records []run.Epoch) run.Epoch {
	mean := func(figure func(run.Epoch) float64) float64 { return summarize(records, figure).Mean }
	e := run.Epoch{
		Epoch:     records[0].Epoch,
		Steps:     records[0].Steps,
		Seconds:   mean(func(e run.Epoch) float64 { return e.Seconds }),
		BatchLoss: mean(func(e run.Epoch) float64 { return e.BatchLoss }),
		StepSize:  mean(func(e run.Epoch) float64 { return e.StepSize }),
		Diameter:  mean(func(e run.Epoch) float64 { return e.Diameter }),
	}
	if slices.ContainsFunc(records, func(e run.Epoch) bool { return scoreOf(e) == nil }) {
		return e
	}
	score := &run.Score{
		Loss:     mean(func(e run.Epoch) float64 { return scoreOf(e).Loss }),
		Accuracy: mean(func(e run.Epoch) float64 { return scoreOf(e).Accuracy }),
	}
	if records[0].Test != nil {
		e.Test = score
	} else {
		e.Validation = score
	}
	return e
}
