package run

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models"
)

const (
	// Fewer rows than leastToValidate say nothing about when to stop.
	leastToValidate = 20
	defaultFolds    = 5
	// Beyond these, several models would take long.
	mostRowsForFolds, mostFeaturesForFolds = 50_000, 2000
	// The mean of several networks is as good with layers of foldWidth as with wider ones.
	foldWidth = 128
	// enoughSteps is about what the solvers need to find their step size and use it.
	enoughSteps = 500
)

// Recommend returns the settings that "train fit" uses on a training set of one's own,
// and notes on the choices that might surprise. [Job.Prepare] calls it.
//
// It fills in only fields that are zero. To keep a zero, name its flag in fixed:
// "folds", "keep-best", "bins" or "float64". With From, call [Settings.Inherit] first.
func (s Settings) Recommend(set *data.Set, fixed ...string) (recommended Settings, notes []string) {
	isFree := func(flag string) bool { return !slices.Contains(fixed, flag) }
	a := s.withDefaults().architecture()
	choosesModel := s.Model == "" && s.Graph == nil && s.From == "" && len(s.Hidden) == 0 && s.Bins == 0 && isFree("bins")
	if isFree("float64") && !s.Float64 && s.From == "" && exceedsSinglePrecision(set) {
		notes = append(notes, "single precision cannot hold these targets, so training is in double precision")
		s.Float64 = true
	}
	// A model with a length of its own, or a schedule laid out for one, runs to its end.
	hasLength := s.Epochs != 0 || s.Steps != 0 || a.Steps != 0 || s.FixesLength() || s.KeepBest
	switch {
	case s.Folds != 0 || !isFree("folds") || hasLength:
	case set.Len() < leastToValidate:
		notes = append(notes, fmt.Sprintf("with only %s there is no telling when to stop, so the model may overfit", count(set.Len(), "example")))
	default:
		s.Folds = s.foldsFor(set, a)
	}
	if s.Folds == 0 && isFree("keep-best") {
		s.KeepBest = s.KeepBest || a.KeepsBest && set.Len() > 1
	}
	if s.Solver == "" && s.prefersAuto(a) {
		s.Solver = "auto"
	}
	s.Batch = cmp.Or(s.Batch, a.Batch)
	if s.Folds == 0 {
		return s, append(notes, s.lengthen(set, a)...)
	}
	if s.From != "" || s.Graph != nil {
		return s, notes
	}
	if _, isTable := set.X.(*data.Dense); isTable && s.Bins == 0 && isFree("bins") && !a.Linear {
		s.Bins = binsFor(set)
	}
	if len(s.Hidden) == 0 && s.Folds > 1 {
		for _, width := range a.Hidden {
			s.Hidden = append(s.Hidden, min(width, foldWidth))
		}
	}
	// Whoever sets up a solver wants to see what that solver does.
	s.TryLinear = s.TryLinear || choosesModel && s.Solver == "auto" && len(s.Options) == 0 && suitsLinear(set) && s.withDefaults().ClassWeight == ""
	return s, notes
}

// exceedsSinglePrecision reports whether float32 would round the targets of a regression
// by a hundredth of their spread, as it does times in Unix seconds, or cannot hold
// their squared errors.
func exceedsSinglePrecision(set *data.Set) bool {
	if set.Classes != nil || len(set.Y) == 0 {
		return false
	}
	mean, spread := stat.PopMeanStdDev(set.Y, nil)
	return spread > 0 && (math.Abs(mean) > 1e5*spread || spread > 1e16 || spread < 1e-16)
}

// prefersAuto reports whether Auto is the default solver: for a fit that chooses its
// own answer. Others keep USGM, so that their commands give the digits they always
// have, and so does --diameter, which asks for the published method.
func (s Settings) prefersAuto(a models.Architecture) bool {
	s.Solver = "auto"
	_, hasBall := s.Options["diameter"]
	return (s.validates() || a.KeepsBest) && !hasBall && s.Validate() == nil
}

func (s Settings) foldsFor(set *data.Set, a models.Architecture) int {
	_, isImages := set.X.(*data.Images)
	_, hasL1 := s.Options["l1"] // whose zeros a mean would blur
	isLarge := set.Len() > mostRowsForFolds || set.Width() > mostFeaturesForFolds
	if isImages || hasL1 || s.From != "" || a.Costly || isLarge {
		return 1
	}
	return defaultFolds
}

// binsFor gives a longer table finer bins, and a wide one few enough for a quick step.
func binsFor(set *data.Set) int {
	const rowsInABin, mostInputs = 400, 4096
	bins := min(max(set.Len()/rowsInABin, 8), 64)
	return max(min(bins, mostInputs/set.Width()), 1)
}

// epochsFor returns the number of epochs that make enoughSteps.
func epochsFor(batches int) int { return ceilDiv(enoughSteps, batches) }

// lengthen fills in the model's length of training. It raises the default number of
// epochs for a set so small that they would be a handful of steps, unless the steps
// are costly.
func (s *Settings) lengthen(set *data.Set, a models.Architecture) (notes []string) {
	if s.Epochs != 0 || s.Steps != 0 {
		return nil
	}
	s.Epochs, s.Steps = a.Epochs, a.Steps
	epochs := epochsFor(max(ceilDiv(set.Len(), s.Batch), 1))
	if a.Costly || s.Steps > 0 || epochs <= s.Epochs {
		return nil
	}
	s.Epochs = epochs
	return []string{fmt.Sprintf("the set is small, so training takes %d epochs to make %d steps; --epochs sets another number", epochs, enoughSteps)}
}
