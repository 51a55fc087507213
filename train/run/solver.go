package run

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"gorgonia.org/gorgonia"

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

type optionRow struct {
	name, summary string
	setting       string // in optim.Method.Settings; empty if every method has it
	words         []string
	number        func(float64) optim.Option // nil if only the words are allowed
}

var optionTable = []optionRow{
	{"diameter", "keep the weights in a ball of this diameter round their start (default: let it grow)", "diameter", nil, optim.WithDiameter},
	{"lr", "learning rate of a baseline", "lr", nil, optim.WithLearnRate},
	{"schedule", "course of the learning rate: constant or cosine", "schedule", []string{"constant", "cosine"}, nil},
	{"momentum", "momentum of a baseline, or its beta1", "momentum", nil, optim.WithMomentum},
	{"weight-decay", "decoupled weight decay", "weight-decay", nil, optim.WithWeightDecay},
	{"average", "answer with a mean of the iterates: 0 uniform, 8 favours late ones; or no", "average", []string{"no"}, optim.WithAveraging},
	{"initial-distance", "first guess of the distance to a solution, relative to the weights", "initial-distance", nil, optim.WithInitialDistance},
	{"l1", "penalty l1*|w|_1 on the dense layers' weights, which gives exact zeros", "penalty", nil, optim.WithL1Reg},
	{"l2", "penalty (l2/2)|w|^2 on all parameters", "", nil, optim.WithL2Reg},
	{"clip", "limit on each entry of the gradient", "", nil, optim.WithClip},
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

// newSolver builds the solver for a run of that many steps.
func (s Settings) newSolver(steps int, learnables gorgonia.Nodes) (*optim.Solver, error) {
	methods := optim.Methods()
	at := slices.IndexFunc(methods, func(m optim.Method) bool { return m.Name == s.Solver })
	if at < 0 {
		return nil, settingErrorf("no solver is called %q; choose from %s", s.Solver, strings.Join(optionRow{}.solvers(), ", "))
	}
	method := methods[at]
	if _, given := s.Options["diameter"]; method.NeedsDiameter && !given {
		return nil, settingErrorf("--solver %s needs --diameter; auto, usgm and usfgm need none", s.Solver)
	}

	var options []optim.Option
	// A mean of the iterates would blur the zeros of --l1 away.
	l1, _ := strconv.ParseFloat(s.Options["l1"], 64)
	if average, given := s.Options["average"]; (average == "no" || l1 > 0 && !given) && slices.Contains(method.Settings, "last-iterate") {
		options = append(options, optim.WithLastIterate())
	}
	for _, name := range slices.Sorted(maps.Keys(s.Options)) {
		option, err := parseOption(method, name, s.Options[name])
		switch {
		case err != nil:
			return nil, err
		case name == "l1" && l1 > 0: // the proximal map, in place of the subgradient
			option = optim.WithPenalty(weightsL1(l1, learnables))
		case name == "schedule" && s.Options[name] == "cosine":
			option = optim.WithCosineDecay(steps)
		}
		options = append(options, option)
	}
	solver, err := optim.New(s.Solver, options...)
	if err != nil {
		return nil, settingErrorf("%s", strings.TrimPrefix(err.Error(), "optim: "))
	}
	return solver, nil
}

// parseOption checks one option. For a word it returns the Option that does nothing.
func parseOption(method optim.Method, name, text string) (option optim.Option, err error) {
	at := slices.IndexFunc(optionTable, func(r optionRow) bool { return r.name == name })
	if at < 0 {
		var names []string
		for _, row := range optionTable {
			names = append(names, row.name)
		}
		return option, settingErrorf("no solver has a setting %q; there are %s", name, strings.Join(names, ", "))
	}
	row := optionTable[at]
	if solvers := row.solvers(); !slices.Contains(solvers, method.Name) {
		return option, settingErrorf("--solver %s cannot use --%s, which is for %s", method.Name, name, strings.Join(solvers, ", "))
	}
	if slices.Contains(row.words, text) {
		return option, nil
	}
	x, err := strconv.ParseFloat(text, 64)
	if err != nil || row.number == nil {
		allowed := row.words
		if row.number != nil {
			allowed = append([]string{"a number"}, allowed...)
		}
		return option, settingErrorf("--%s must be %s, not %q", name, strings.Join(allowed, " or "), text)
	}
	// Package optim knows the range, and ends its error with what it wants.
	option = row.number(x)
	if _, err := optim.New(method.Name, option); err != nil {
		if _, want, found := strings.Cut(err.Error(), ": want "); found {
			return option, settingErrorf("--%s must be %s, not %s", name, want, text)
		}
	}
	return option, nil
}

// weightsL1 penalises the dense layers' matrices, and leaves biases, filters and
// the scales of batch normalisation free.
func weightsL1(lambda float64, learnables gorgonia.Nodes) prox.Penalty {
	var factors []float64
	for _, node := range learnables {
		factor := 0.0
		if isWeight(node) {
			factor = 1
		}
		factors = append(factors, slices.Repeat([]float64{factor}, values.Len(node.Value()))...)
	}
	return prox.L1{Lambda: lambda, Weights: factors}
}

func isWeight(node *gorgonia.Node) bool {
	return node.Dims() > 1 && strings.HasSuffix(node.Name(), "weight")
}
