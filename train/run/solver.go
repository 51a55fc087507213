package run

import (
	"errors"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/internal/setting"
	"github.com/untuned-go/untuned/optim"
	"github.com/untuned-go/untuned/optim/prox"
	"github.com/untuned-go/untuned/train/internal/values"
)

// SolverOption describes a key of Settings.Options.
type SolverOption struct {
	Name, Summary string
	// Solvers names the solvers that can use it.
	Solvers []string
}

// An optionRow is all that is known of one key, besides its range: package optim
// checks that.
type optionRow struct {
	name, summary string
	setting       string // in optim.Method.Settings; empty if every method has it
	// words and number give the Option for each kind of value; either may be nil.
	words  []optionWord
	number func(float64, solverUse) (optim.Option, error)
}

type optionWord struct {
	word   string
	option func(solverUse) optim.Option // nil if the word changes nothing
}

// A solverUse is the run that a solver is built for.
type solverUse struct {
	method     optim.Method
	steps      int
	learnables gorgonia.Nodes
}

var optionTable = []optionRow{
	{"diameter", "keep the weights in a ball of this diameter, D, around their start (default: the ball grows as needed)", "diameter", nil, plainly(optim.WithDiameter)},
	{"lr", "learning rate, for a solver that has one", "lr", nil, plainly(optim.WithLearnRate)},
	{"schedule", "schedule of the learning rate: constant or cosine", "schedule", []optionWord{{"constant", nil}, {"cosine", cosineDecay}}, nil},
	{"warmup", "steps over which the learning rate rises; below 1, their share of the run", "warmup", nil, warmup},
	{"momentum", "momentum, or beta1, for a solver that has one", "momentum", nil, plainly(optim.WithMomentum)},
	{"beta2", "decay of the squared gradients' mean in Adam, and in Muon's AdamW part (default 0.999)", "beta2", nil, plainly(optim.WithBeta2)},
	{"weight-decay", "decoupled weight decay", "weight-decay", nil, plainly(optim.WithWeightDecay)},
	{"average", `return a weighted mean of the iterates: 0 weighs them equally, 8 favours late ones, and "no" returns the last`, "average", []optionWord{{"no", lastIterate}}, plainly(optim.WithAveraging)},
	{"initial-distance", "first guess of the distance to a solution, relative to the weights", "initial-distance", nil, plainly(optim.WithInitialDistance)},
	{"l1", "penalty l1*|w|_1 on the layers' matrices and filters, which gives exact zeros", "penalty", nil, weightsL1},
	{"l2", "penalty (l2/2)|w|^2 on all parameters", "", nil, plainly(optim.WithL2Reg)},
	{"clip", "limit on each entry of the gradient", "", nil, plainly(optim.WithClip)},
}

// SolverOptions lists the keys of Settings.Options.
func SolverOptions() []SolverOption {
	options := make([]SolverOption, len(optionTable))
	for i, row := range optionTable {
		options[i] = SolverOption{row.name, row.summary, row.solvers()}
	}
	return options
}

func (r optionRow) solvers() (names []string) {
	for _, method := range optim.Methods() {
		if r.setting == "" || slices.Contains(method.Settings, r.setting) {
			names = append(names, method.Name)
		}
	}
	return names
}

// newSolver builds the solver for a run of that many steps. Without learnables
// it only checks the settings.
func (s Settings) newSolver(steps int, learnables gorgonia.Nodes) (*optim.Solver, error) {
	methods := optim.Methods()
	at := slices.IndexFunc(methods, func(m optim.Method) bool { return m.Name == s.Solver })
	if at < 0 {
		return nil, setting.Errorf("no solver is called %q; choose from %s", s.Solver, strings.Join(optionRow{}.solvers(), ", "))
	}
	use := solverUse{methods[at], steps, learnables}
	if learnables == nil {
		use.steps = math.MaxInt32
	}
	if _, given := s.Options["diameter"]; use.method.NeedsDiameter && !given {
		return nil, setting.Errorf("--solver %s needs --diameter; auto, usgm and usfgm need none", s.Solver)
	}

	var options []optim.Option
	// A mean of the iterates would blur the zeros of --l1 away.
	l1, _ := strconv.ParseFloat(s.Options["l1"], 64)
	if _, given := s.Options["average"]; l1 > 0 && !given {
		options = append(options, lastIterate(use))
	}
	for _, name := range slices.Sorted(maps.Keys(s.Options)) {
		option, err := parseOption(use, name, s.Options[name])
		if err != nil {
			return nil, err
		}
		options = append(options, option)
	}
	solver, err := optim.New(s.Solver, options...)
	if err != nil {
		return nil, setting.Wrap(err)
	}
	return solver, nil
}

// parseOption checks one key and its value.
func parseOption(use solverUse, name, text string) (optim.Option, error) {
	at := slices.IndexFunc(optionTable, func(r optionRow) bool { return r.name == name })
	if at < 0 {
		var names []string
		for _, row := range optionTable {
			names = append(names, row.name)
		}
		return optim.Option{}, setting.Errorf("no solver has a setting %q; there are %s", name, strings.Join(names, ", "))
	}
	row := optionTable[at]
	if solvers := row.solvers(); !slices.Contains(solvers, use.method.Name) {
		return optim.Option{}, setting.Errorf("--solver %s cannot use --%s, which is for %s", use.method.Name, name, strings.Join(solvers, ", "))
	}
	return row.parse(use, text)
}

func (r optionRow) parse(use solverUse, text string) (option optim.Option, err error) {
	var allowed []string
	if r.number != nil {
		allowed = append(allowed, "a number")
	}
	for _, w := range r.words {
		if w.word == text && w.option != nil {
			option = w.option(use)
		}
		if w.word == text {
			return option, nil
		}
		allowed = append(allowed, w.word)
	}
	x, err := strconv.ParseFloat(text, 64)
	if err != nil || r.number == nil {
		return option, setting.Errorf("--%s must be %s, not %q", r.name, strings.Join(allowed, " or "), text)
	}
	option, err = r.number(x, use)
	if err == nil {
		_, err = optim.New(use.method.Name, option)
	}
	// Other errors may depend on the other options, and newSolver finds those.
	if outOfRange, ok := errors.AsType[*optim.OptionError](err); ok {
		return option, setting.Errorf("--%s must be %s, not %s", r.name, outOfRange.Want, text)
	}
	return option, nil
}

func plainly(with func(float64) optim.Option) func(float64, solverUse) (optim.Option, error) {
	return func(x float64, _ solverUse) (optim.Option, error) { return with(x), nil }
}

func cosineDecay(use solverUse) optim.Option { return optim.WithCosineDecay(use.steps) }

// lastIterate does nothing to a method that answers with it anyway.
func lastIterate(use solverUse) optim.Option {
	if !slices.Contains(use.method.Settings, "last-iterate") {
		return optim.Option{}
	}
	return optim.WithLastIterate()
}

func warmup(x float64, use solverUse) (optim.Option, error) {
	switch {
	case x >= 0 && x < 1:
		return optim.WithWarmup(int(x * float64(use.steps))), nil
	case x < 1 || x != math.Trunc(x):
		return optim.Option{}, &optim.OptionError{Want: "a whole number of steps, or a share of the run below 1"}
	case x >= float64(use.steps):
		return optim.Option{}, &optim.OptionError{Want: "less than the run's " + strconv.Itoa(use.steps) + " steps"}
	}
	return optim.WithWarmup(int(x)), nil
}

// dependsOnLength reports whether the options lay the learning rate out for a
// run of a certain length.
func dependsOnLength(options map[string]string) bool {
	share, _ := strconv.ParseFloat(options["warmup"], 64)
	return options["schedule"] == "cosine" || share > 0 && share < 1
}

// weightsL1 penalises matrices and filters by the proximal map, and leaves biases
// and the scales of normalisation free.
func weightsL1(lambda float64, use solverUse) (optim.Option, error) {
	if !(lambda > 0) || math.IsInf(lambda, 1) {
		return optim.WithL1Reg(lambda), nil // which does nothing, or names the range
	}
	var factors []float64
	for _, node := range use.learnables {
		factor := 0.0
		if isWeight(node) {
			factor = 1
		}
		factors = append(factors, slices.Repeat([]float64{factor}, values.Len(node.Value()))...)
	}
	return optim.WithPenalty(prox.L1{Lambda: lambda, Weights: factors}), nil
}

// isWeight tells matrices and filters from the rest. In a caller's own graph, a
// bias often has the shape (1, n).
func isWeight(node *gorgonia.Node) bool {
	named := strings.HasSuffix(node.Name(), "weight") || strings.HasSuffix(node.Name(), "filters")
	return node.Dims() > 1 && (named || node.Shape()[0] > 1)
}
