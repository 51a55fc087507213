package solve

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/untuned-go/untuned/internal/setting"
	"github.com/untuned-go/untuned/optim"
	"github.com/untuned-go/untuned/optim/convex"
)

// Setting describes a key of [Method.Settings].
type Setting struct {
	// Name is the key, and the name of its flag.
	Name string
	// Usage says what it sets. A word in backquotes stands for the value.
	Usage string
	// Choices lists its values, if there are only a few.
	Choices []string
	// IsSwitch says that its values are true and false.
	IsSwitch bool
}

// settings is Method.Settings, parsed. What is left out is zero.
type settings struct {
	restart                 string
	mu, lipschitz, accuracy float64
	bound                   convex.ErrorBound
	geometry                convex.Geometry
	schedule                convex.Schedule
	tau, batch              int
	seed                    uint64
	best                    bool
	average                 optim.Option
}

// settingRow is all that is known of a setting, but for the methods that use it.
type settingRow struct {
	Setting
	want  string // describes the valid values
	parse func(s *settings, text string) (ok bool)
}

var restarts = []string{"none", "periodic", "mixed", "function", "gradient", "adaptive"}

var settingTable = []settingRow{
	choice("restart", "the restart `rule`", restarts, func(s *settings, k int) { s.restart = restarts[k] }),
	fraction("mu", "the strong convexity divided by the Lipschitz constant, or a guess `X` of it", func(s *settings) *float64 { return &s.mu }),
	positive("lipschitz", "fix the step at 1/`L` instead of backtracking", func(s *settings) *float64 { return &s.lipschitz }),
	onOff("best", "answer with the iterate whose gradient mapping is smallest", func(s *settings) *bool { return &s.best }),
	positive("error-bound", "the constant in distance <= `C` gap^theta, or a first guess of it", func(s *settings) *float64 { return &s.bound.C }),
	fraction("theta", "the error bound's `exponent` (default 0.5)", func(s *settings) *float64 { return &s.bound.Theta }),
	positive("accuracy", "the `error` that the line search allows (default none)", func(s *settings) *float64 { return &s.accuracy }),
	count("tau", "the `number` of coordinates in a step (default 1)", func(s *settings) *int { return &s.tau }),
	count("batch", "the `number` of rows in a minibatch (default 32 for the svrg methods, and else exact gradients)", func(s *settings) *int { return &s.batch }),
	{Setting{Name: "average", Usage: "the `weighting` of the iterates' mean: 0 is uniform, 8 (the default) favours late ones, and \"no\" takes the last"}, "no, or a number that is not negative", parseAverage},
	{Setting{Name: "seed", Usage: "the `number` that decides the random choices"}, "a whole number that is not negative",
		func(s *settings, text string) bool {
			seed, err := strconv.ParseUint(text, 10, 64)
			s.seed = seed
			return err == nil
		}},
	choice("geometry", "the `norm` and mirror map", []string{"euclidean", "entropy", "p-norm"}, func(s *settings, k int) {
		s.geometry = []convex.Geometry{convex.Euclidean{}, convex.Entropy{}, convex.PNorm{}}[k]
	}),
	choice("schedule", "the `rule` for the weights of steps", []string{"tight", "simple", "delayed"}, func(s *settings, k int) {
		s.schedule = []convex.Schedule{convex.TightSchedule, convex.SimpleSchedule, convex.DelayedSchedule}[k]
	}),
}

// Settings lists every setting that some method has.
func Settings() []Setting {
	all := make([]Setting, len(settingTable))
	for k, row := range settingTable {
		all[k] = row.Setting
		all[k].Choices = slices.Clone(row.Choices)
	}
	return all
}

// set parses the text of a setting that the table has.
func (s *settings) set(name, text string) error {
	row := settingTable[slices.IndexFunc(settingTable, func(r settingRow) bool { return r.Name == name })]
	if !row.parse(s, text) {
		return setting.Errorf("--%s is %q, but must be %s", name, text, row.want)
	}
	return nil
}

func parseAverage(s *settings, text string) bool {
	if text == "no" {
		s.average = optim.WithLastIterate()
		return true
	}
	gamma, err := strconv.ParseFloat(text, 64)
	s.average = optim.WithAveraging(gamma)
	return err == nil && gamma >= 0 && gamma <= math.MaxFloat64
}

func number(name, usage, want string, valid func(float64) bool, field func(*settings) *float64) settingRow {
	return settingRow{Setting{Name: name, Usage: usage}, want, func(s *settings, text string) bool {
		v, err := strconv.ParseFloat(text, 64)
		*field(s) = v
		return err == nil && valid(v)
	}}
}

func positive(name, usage string, field func(*settings) *float64) settingRow {
	return number(name, usage, "a positive number", func(v float64) bool { return v > 0 && v <= math.MaxFloat64 }, field)
}

func fraction(name, usage string, field func(*settings) *float64) settingRow {
	return number(name, usage, "above 0 and at most 1", func(v float64) bool { return v > 0 && v <= 1 }, field)
}

func count(name, usage string, field func(*settings) *int) settingRow {
	return settingRow{Setting{Name: name, Usage: usage}, "a positive whole number", func(s *settings, text string) bool {
		v, err := strconv.Atoi(text)
		*field(s) = v
		return err == nil && v > 0
	}}
}

func onOff(name, usage string, field func(*settings) *bool) settingRow {
	return settingRow{Setting{Name: name, Usage: usage, IsSwitch: true}, "true or false", func(s *settings, text string) bool {
		v, err := strconv.ParseBool(text)
		*field(s) = v
		return err == nil
	}}
}

// choice calls choose with the position of the value among the choices.
func choice(name, usage string, choices []string, choose func(s *settings, k int)) settingRow {
	return settingRow{Setting{Name: name, Usage: usage, Choices: choices}, "one of " + strings.Join(choices, ", "), func(s *settings, text string) bool {
		k := slices.Index(choices, text)
		if k >= 0 {
			choose(s, k)
		}
		return k >= 0
	}}
}
