package run

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models"
)

// ErrSetting matches, through errors.Is, the errors that lie with a setting: a bad
// value, one that the solver or model cannot use, or one that conflicts with the
// run being resumed.
var ErrSetting = errors.New("wrong setting")

type settingError struct{ error }

func (settingError) Is(target error) bool { return target == ErrSetting }

func settingErrorf(format string, args ...any) error {
	return settingError{fmt.Errorf(format, args...)}
}

// Settings are all that decides a fit, besides the data. The zero value trains the
// default MLP with USGM for 10 epochs in batches of 256. The JSON keys are the
// names of the command's flags.
type Settings struct {
	Model models.Kind `json:"model"`
	// Hidden is the MLP's layer sizes, by default 256 and 256.
	Hidden []int `json:"hidden,omitempty"`
	// Width is the number of channels in ResNet18's first stage, by default 64.
	Width int `json:"width,omitempty"`
	// Float64 trains in double precision.
	Float64 bool `json:"float64"`

	// Solver is one of the names of optim.Methods.
	Solver string `json:"solver"`
	// Options holds the solver's settings as on the command line, such as
	// {"lr": "1e-3", "schedule": "cosine"}. SolverOptions lists them.
	Options map[string]string `json:"options,omitempty"`

	Epochs int `json:"epochs"`
	// Batch is the number of examples in a step, over all MPI ranks.
	Batch int `json:"batch"`
	// Seed decides the initial weights, the order of the examples and their augmentation.
	Seed uint64 `json:"seed"`
	// Augment is "yes" to shift and mirror training images at random, or "no".
	// The default, "auto", does so for ResNet18 on colour images.
	Augment string `json:"augment"`
}

// maxEpochs keeps the count of steps far from overflow.
const maxEpochs = 1_000_000_000

func (s Settings) withDefaults() Settings {
	s.Model = cmp.Or(s.Model, models.MLP)
	s.Solver = cmp.Or(s.Solver, "usgm")
	s.Epochs = cmp.Or(s.Epochs, 10)
	s.Batch = cmp.Or(s.Batch, 256)
	s.Augment = cmp.Or(s.Augment, "auto")
	if s.Model == models.MLP && len(s.Hidden) == 0 {
		s.Hidden = []int{256, 256}
	}
	if s.Model == models.ResNet18 {
		s.Width = cmp.Or(s.Width, 64)
	}
	return s
}

// Validate reports what can be found wrong without the data. Fit calls it too.
func (s Settings) Validate() error {
	s = s.withDefaults()
	switch {
	case !slices.Contains([]models.Kind{models.MLP, models.ResNet18, models.Logistic, models.LeastSquares}, s.Model):
		return settingErrorf("no model is called %q; choose from mlp, resnet18, logistic, least-squares", s.Model)
	case len(s.Hidden) > 0 && s.Model != models.MLP:
		return settingErrorf("--hidden is for --model mlp, not %s", s.Model)
	case len(s.Hidden) > 0 && slices.Min(s.Hidden) < 1:
		return settingErrorf("--hidden needs layers of at least 1 unit; for no hidden layer use --model logistic or least-squares")
	case s.Width != 0 && s.Model != models.ResNet18:
		return settingErrorf("--width is for --model resnet18, not %s", s.Model)
	case s.Width < 0:
		return settingErrorf("--width must be at least 1, not %d", s.Width)
	case s.Epochs < 0 || s.Epochs > maxEpochs:
		return settingErrorf("--epochs must be from 1 to %d, not %d", maxEpochs, s.Epochs)
	case s.Batch < 0:
		return settingErrorf("--batch must be at least 1, not %d", s.Batch)
	case !slices.Contains([]string{"auto", "yes", "no"}, s.Augment):
		return settingErrorf("--augment must be auto, yes or no, not %q", s.Augment)
	}
	_, err := s.newSolver(1, nil)
	return err
}

// modelConfig describes the model for a training set.
func (s Settings) modelConfig(set *data.Set) models.Config {
	_, sparse := set.X.(*data.Sparse)
	return models.Config{
		Kind: s.Model, Hidden: s.Hidden, Width: s.Width, Float64: s.Float64, Seed: s.Seed,
		Input: set.Shape(), Classes: len(set.Classes), Sparse: sparse, Batch: min(s.Batch, set.Len()),
	}
}

func (s Settings) augments(set *data.Set) (bool, error) {
	images, isImages := set.X.(*data.Images)
	if s.Augment == "yes" && !isImages {
		return false, settingErrorf("--augment is for images, and %s holds none", set.Name)
	}
	// Grey images are often digits or letters, which a mirror would turn into others.
	return s.Augment == "yes" || s.Augment == "auto" && s.Model == models.ResNet18 && isImages && images.Channels > 1, nil
}
