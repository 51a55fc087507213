package compare

import (
	"slices"

	"github.com/untuned-go/untuned/train/run"
)

// showKeptAnswers rewrites the records of a run with Settings.KeepBest, so that each
// score is that of the answer kept until then: what stopping there would have given.
// The run had the scored set as its test set, whatever the comparison calls it.
func showKeptAnswers(result *run.Result, on split) {
	scores := map[int]*run.Score{} // by step
	kept := result.Evaluations[0]
	for _, e := range result.Evaluations {
		if e.Criterion() < kept.Criterion() {
			kept = e
		}
		scores[e.Steps] = kept.Test
		if e.Steps >= result.Kept[0].Steps {
			scores[e.Steps] = result.Test // which was rounded in another way
		}
	}

	for _, records := range [][]run.Epoch{result.Epochs, result.Evaluations} {
		for i := range records {
			e := &records[i]
			e.Test, e.Validation = scores[e.Steps], nil
			if on.Name != testSplit {
				e.Test, e.Validation = nil, e.Test
			}
		}
	}
	result.Evaluations = slices.DeleteFunc(result.Evaluations, func(e run.Evaluation) bool { return scoreOf(e) == nil })
}
