package run

import (
	"cmp"
	"slices"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/score"
	"github.com/untuned-go/untuned/internal/setting"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/train/run/internal/stopping"
)

// ErrSetting matches, through errors.Is, the errors that lie with a setting: a bad
// value, one that the solver or model cannot use, or one that conflicts with the
// run being resumed.
var ErrSetting = setting.Err

// Settings are all that decides a fit, besides the data. The zero value trains the
// default MLP with USGM for 10 epochs in batches of 256, and [Settings.Recommend] gives
// better ones for a data set. The JSON keys are the names of the command's flags.
type Settings struct {
	// Model is one of models.Architectures, which also gives the defaults below.
	Model models.Kind `json:"model"`
	// Graph, in place of Model, builds a model of the caller's own. A folder cannot
	// hold it, so give it again to resume, and to LoadGraph.
	Graph models.Graph `json:"-"`
	// Hidden, Width and Layers are as in models.Config.
	Hidden []int `json:"hidden,omitempty"`
	Width  int   `json:"width,omitempty"`
	Layers int   `json:"layers,omitempty"`
	// Bins, if positive, gives the model each column of a dense table as a
	// models.Encoding with that many bins.
	Bins int `json:"bins,omitempty"`
	// From is the folder of a fit whose model and weights to start from. See Inherit.
	From string `json:"from,omitempty"`
	// ClassWeight is "balanced" to give each class the same weight in every loss,
	// however few its examples.
	ClassWeight string `json:"class_weight,omitempty"`
	// Float64 trains in double precision.
	Float64 bool `json:"float64"`

	// Solver is one of the names of optim.Methods.
	Solver string `json:"solver"`
	// Options holds the solver's settings as on the command line, such as
	// {"lr": "1e-3", "schedule": "cosine"}. SolverOptions lists them.
	Options map[string]string `json:"options,omitempty"`

	// Epochs or Steps is the length of training. Give at most one.
	Epochs int `json:"epochs"`
	Steps  int `json:"steps,omitempty"`
	// KeepBest sets up to 256 training examples aside, validates on them ten times on
	// the way, and keeps the best answer.
	KeepBest bool `json:"keep_best,omitempty"`
	// Folds, if positive, stops training when the validation loss stops improving,
	// and keeps the best answer. Epochs or Steps is then only a limit. With 1, a fifth
	// of the training set validates. With more, that many models each validate on
	// their own part of it, and the answer is the mean of their outputs.
	Folds int `json:"folds,omitempty"`
	// TryLinear, with Folds, also tries lasso and ridge on the same folds of a table.
	// If one validates better than the networks, it is the answer; see Result.Linear.
	TryLinear bool `json:"try_linear,omitempty"`
	// Batch is the number of examples in a step, over all MPI ranks.
	Batch int `json:"batch"`
	// Seed decides the initial weights, the order of the examples and their augmentation.
	Seed uint64 `json:"seed"`
	// Augment is "yes" to shift and mirror training images at random, or "no".
	// The default, "auto", leaves it to the model.
	Augment string `json:"augment"`
}

const (
	// maxLength keeps the count of steps far from overflow.
	maxLength = 1_000_000_000
	maxFolds  = 100
	maxBins   = 256
)

// validates reports whether a validation set chooses the answer.
func (s Settings) validates() bool { return s.KeepBest || s.Folds > 0 }

// model is the part of the model's configuration that owes nothing to the data.
func (s Settings) model() models.Config {
	return models.Config{
		Kind: s.Model, Graph: s.Graph, Hidden: s.Hidden, Width: s.Width, Layers: s.Layers,
		Float64: s.Float64, Seed: s.Seed, Batch: s.Batch,
	}
}

// architecture describes the model of settings that have their defaults.
func (s Settings) architecture() models.Architecture {
	a, _ := s.Model.Architecture() // Validate reports an unknown kind
	return a
}

func (s Settings) withDefaults() Settings {
	c, _ := s.model().Resolve() // Validate reports what is wrong
	s.Model, s.Batch = c.Kind, c.Batch
	s.Hidden, s.Width, s.Layers = c.Hidden, c.Width, c.Layers
	if s.Epochs == 0 && s.Steps == 0 && s.Folds == 0 {
		a := s.architecture()
		s.Epochs, s.Steps = a.Epochs, a.Steps
	}
	s.Solver = cmp.Or(s.Solver, "usgm")
	if s.ClassWeight == "none" {
		s.ClassWeight = ""
	}
	s.Augment = cmp.Or(s.Augment, "auto")
	return s
}

// Validate reports what can be found wrong without the data. Fit calls it too.
func (s Settings) Validate() error {
	if _, err := s.model().Resolve(); err != nil {
		return setting.Wrap(err)
	}
	s = s.withDefaults()
	switch {
	case s.Epochs < 0 || s.Epochs > maxLength:
		return setting.Errorf("--epochs must be from 1 to %d, not %d", maxLength, s.Epochs)
	case s.Steps < 0 || s.Steps > maxLength:
		return setting.Errorf("--steps must be from 1 to %d, not %d", maxLength, s.Steps)
	case s.Epochs > 0 && s.Steps > 0:
		return setting.Errorf("--epochs and --steps both set the length of training; give only one")
	case s.Folds < 0 || s.Folds > maxFolds:
		return setting.Errorf("--folds must be from 0 to %d, not %d", maxFolds, s.Folds)
	case s.Folds > 0 && s.Epochs == 0 && s.Steps == 0 && s.FixesLength():
		return setting.Errorf("a cosine schedule or a share of warm-up needs the length of training; give --epochs or --steps")
	case s.Bins < 0 || s.Bins > maxBins:
		return setting.Errorf("--bins must be from 0 to %d, not %d", maxBins, s.Bins)
	case s.ClassWeight != "" && s.ClassWeight != "balanced":
		return setting.Errorf("--class-weight must be balanced or none, not %q", s.ClassWeight)
	case s.TryLinear && (s.Folds == 0 || s.From != "" || s.ClassWeight != "" || !s.architecture().ScalesOutputs):
		return setting.Errorf("lasso and ridge are tried only beside a new network with --folds, and without --class-weight")
	case s.Batch < 0:
		return setting.Errorf("--batch must be at least 1, not %d", s.Batch)
	case !slices.Contains([]string{"auto", "yes", "no"}, s.Augment):
		return setting.Errorf("--augment must be auto, yes or no, not %q", s.Augment)
	}
	_, err := s.newSolver(1, nil)
	return err
}

// FixesLength reports whether the learning rate is laid out for the length of
// training, which must then be known at the start.
func (s Settings) FixesLength() bool { return dependsOnLength(s.Options) }

// TotalSteps returns the length of training on that many examples. With Folds it is
// the limit for each.
func (s Settings) TotalSteps(examples int) int {
	s = s.withDefaults()
	batches := ceilDiv(examples, max(s.Batch, 1))
	return cmp.Or(s.Steps, s.Epochs*batches, stopping.Limit(batches))
}

// modelConfig describes the model for a training set. The origin may be nil.
func (s Settings) modelConfig(set *data.Set, origin *models.Model) (models.Config, error) {
	c := s.model()
	c.Input, c.Classes = set.Shape(), len(set.Classes)
	_, c.Sparse = set.X.(*data.Sparse)
	c.Batch = min(c.Batch, set.Len())
	if s.Bins > 0 {
		table, isDense := set.X.(*data.Dense)
		if !isDense {
			return c, setting.Errorf("--bins is for a dense table, and %s holds none", set.Name)
		}
		c.Encodings = models.LearnEncodings(table, s.Bins)
	}
	if s.ClassWeight != "" {
		if set.Classes == nil || set.Y == nil {
			return c, setting.Errorf("--class-weight needs a class for each example, and %s has none", set.Name)
		}
		c.ClassWeights = balancedWeights(set)
	}
	if origin == nil {
		return c, nil
	}
	was := origin.Config()
	if !slices.Equal(c.Input, was.Input) || c.Classes != was.Classes {
		return c, setting.Errorf("the model in %s takes examples of shape %v and has %d classes, but %s has the shape %v and %d", s.From, was.Input, was.Classes, set.Name, c.Input, c.Classes)
	}
	c.Members, c.Encodings = was.Members, was.Encodings
	c.Sparse = c.Sparse && c.Encodings == nil
	return c, nil
}

// balancedWeights is n/(k n_c) for a class with n_c of the n examples in k classes,
// so that the mean weight is 1.
func balancedWeights(set *data.Set) []float64 {
	weights := slices.Repeat([]float64{1}, len(set.Classes))
	counts := score.Counts(set.Y)
	present := 0
	for _, count := range counts {
		present += min(count, 1)
	}
	for class, count := range counts {
		if count > 0 {
			weights[class] = float64(set.Len()) / float64(present) / float64(count)
		}
	}
	return weights
}

func (s Settings) augments(set *data.Set) (bool, error) {
	byDefault := s.architecture().Augments(set)
	_, isImages := set.X.(*data.Images)
	if s.Augment == "yes" && !isImages && !byDefault {
		return false, setting.Errorf("--augment is for images, and %s holds none", set.Name)
	}
	return s.Augment == "yes" || s.Augment == "auto" && byDefault, nil
}
