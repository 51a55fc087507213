package run

import (
	"math"

	"github.com/untuned-go/untuned/data"
)

// briefText is the most bytes that are scored for information alone. A run may see
// only a small part of a long text, and scoring all of it would outlast the training.
const briefText = 1 << 17

// textOf returns the bytes of a text, and nil for any other set or none.
func textOf(set *data.Set) []byte {
	if set == nil {
		return nil
	}
	if text, isText := set.X.(*data.Text); isText {
		return text.Bytes
	}
	return nil
}

func isLongText(set *data.Set) bool { return len(textOf(set)) > briefText }

// frequencyLoss is the loss on a test text of knowing only how often each byte occurs
// in training, and 0 for other sets. Every count gets a half, for the bytes that
// training lacks.
func frequencyLoss(training, test *data.Set) (loss float64) {
	var counts [256]float64
	for _, b := range textOf(training) {
		counts[b]++
	}
	total := float64(len(textOf(training))) + 0.5*256
	tested := textOf(test)
	for _, b := range tested {
		loss -= math.Log((counts[b]+0.5)/total) / float64(len(tested))
	}
	return loss
}

// excerpt returns evenly spaced passages of a long text, and any other set whole.
func excerpt(set *data.Set) *data.Set {
	if !isLongText(set) {
		return set
	}
	windows := briefText / set.Width()
	passages := min(32, windows)
	var rows []int
	for i := range passages {
		first := i * (set.Len() / passages)
		rows = appendRange(rows, first, first+windows/passages)
	}
	return set.Subset(rows)
}

// testsOnTheWay reports whether evaluations score the test set. If not, finish does.
func (f *fitter) testsOnTheWay() bool {
	if f.Settings.KeepBest && (f.EvaluateLastOnly || isLongText(f.Test)) {
		return false
	}
	return f.Settings.Folds == 0
}
