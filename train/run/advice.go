package run

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/untuned-go/untuned/internal/shell"
)

func (f *fitter) addNote(format string, args ...any) {
	f.result.Notes = append(f.result.Notes, fmt.Sprintf(format, args...))
}

func (f *fitter) addWarning(format string, args ...any) {
	f.result.Warnings = append(f.result.Warnings, fmt.Sprintf(format, args...))
}

// count writes a number with a noun whose plural ends in s.
func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}

// advise says what is likely to have held a finished run back, or makes its model a bad one.
func (f *fitter) advise() {
	r, s := &f.result, f.Settings
	if r.Linear != nil && r.Linear.Kept {
		f.addNote("a linear model, the %s, validates better than the networks (%s %.3g against %.3g), so it is kept; --model mlp keeps the networks",
			r.Linear.Name, f.criterionName(), r.Linear.Validation, r.Linear.Networks)
	}
	if r.Linear == nil && f.Train.Width() > f.Train.Len() && suitsLinear(f.Train) && s.From == "" && s.Graph == nil {
		f.addNote("with more features than rows, a penalised linear model often predicts far better; try 'train solve' with --l1 auto or --l2 auto")
	}
	if last := r.Last(); last.BallBinds {
		f.addNote("the ball of --diameter %g limits the fit: the weights press on its edge; a larger one may fit better", last.Diameter)
	}
	var overfitting string
	if r.Test != nil && !s.validates() {
		overfitting = Overfitting(r.Epochs, f.testTargets())
	}
	switch {
	case s.Folds > 0:
		f.warnOfLimit()
	case overfitting != "":
		f.addWarning("%s; with --keep-best or --folds 5, validation chooses the answer", overfitting)
	case s.From == "" && r.Last().Steps < enoughSteps/2:
		f.addNote("after only %s the model may be far from its best; for more: %s", count(r.Last().Steps, "step"), f.resumeWith(f.enoughLength()))
	}
	if r.FrequencyLoss > 0 && r.Test.Loss >= r.FrequencyLoss {
		f.addWarning("on the test set the model is no better than guessing by each byte's frequency")
	}
	if r.Tested != nil {
		if warning := r.Scores.Warning(r.Tested.Truth); warning != "" {
			f.addWarning("%s", warning)
		}
	}
}

func (f *fitter) testTargets() int {
	if f.Test.Y == nil {
		return f.Test.Len() * f.Test.Width() // the bytes of a text
	}
	return f.Test.Len()
}

func (f *fitter) warnOfLimit() {
	cut := slices.DeleteFunc(slices.Clone(f.result.Epochs), func(e Epoch) bool { return e.Stopped != "" })
	if len(cut) == 0 {
		return
	}
	which := "training"
	if f.Settings.Folds > 1 {
		which = fmt.Sprintf("%d of the %d folds", len(cut), f.Settings.Folds)
	}
	f.addWarning("%s met the limit of %s while the validation %s may still have been falling; for more: %s",
		which, count(cut[0].Steps, "step"), f.criterionName(), f.resumeWith(fmt.Sprint("--steps ", max(4*cut[0].Steps, enoughSteps))))
}

// enoughLength returns the flag for a run of enoughSteps.
func (f *fitter) enoughLength() string {
	if f.Settings.Steps > 0 {
		return fmt.Sprint("--steps ", enoughSteps)
	}
	return fmt.Sprint("--epochs ", epochsFor(f.loop.Batches))
}

// resumeWith returns the command that resumes the run with a flag, if it can be resumed so.
func (f *fitter) resumeWith(flag string) string {
	if f.Folder == nil || f.Settings.FixesLength() {
		return flag
	}
	return fmt.Sprintf("train --out %s --resume %s", shell.Quote(f.Folder.Dir()), flag)
}

// Overfitting returns a sentence if the test loss of a run's epochs, or else their
// validation loss, has clearly risen from its best, and otherwise "". The loss must
// have risen by a tenth, and by more than one that is all but zero may wander. The
// number of examples in the scored set must be enough to tell.
func Overfitting(epochs []Epoch, scored int) string {
	scoreOf := func(e Epoch) *Score { return cmp.Or(e.Test, e.Validation) }
	epochs = slices.DeleteFunc(slices.Clone(epochs), func(e Epoch) bool { return scoreOf(e) == nil })
	if len(epochs) == 0 || scored < leastToValidate {
		return ""
	}
	best := slices.MinFunc(epochs, func(a, b Epoch) int { return cmp.Compare(scoreOf(a).Loss, scoreOf(b).Loss) })
	first, least, last := scoreOf(epochs[0]).Loss, scoreOf(best).Loss, scoreOf(epochs[len(epochs)-1]).Loss
	if last-least <= max(0.1*least, 0.01*first) {
		return ""
	}
	set := "test"
	if best.Test == nil {
		set = "validation"
	}
	return fmt.Sprintf("the model overfits: the %s loss has risen from %.4g after epoch %d to %.4g", set, least, best.Epoch, last)
}
