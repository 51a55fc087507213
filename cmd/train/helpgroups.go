package main

import (
	"slices"
	"strings"

	"github.com/untuned-go/untuned/train/run"
	"github.com/untuned-go/untuned/train/solve"
)

// A flagGroup is a heading of the help and the flags under it. A flag that no
// group names is shown last, under "Other flags".
type flagGroup struct {
	title string
	names []string
}

// group returns a flagGroup. Spaces separate the names.
func group(title, names string) flagGroup { return flagGroup{title, strings.Fields(names)} }

var (
	rootFlags     = group("Common flags", "data target out model solver epochs help version")
	columnFlags   = group("Columns and test set", "target drop categorical numeric task scale test hold-out")
	fileFlags     = group("Reading the file", "format sheet header decimal date-order missing fill strict download schema-version")
	modelFlags    = group("Model", "model hidden width layers context bins float64")
	trainingFlags = group("Training", "epochs steps batch folds keep-best class-weight augment seed")
	problemGroup  = group("Problem", "loss huber-delta power l1 l2 linf ball l1-ball simplex intercept standardize")
)

// flagGroups returns the groups of a command, the common flags first.
func flagGroups(command string) []flagGroup {
	switch command {
	case "fit":
		return []flagGroup{
			group("Common flags", "data target out model solver epochs from resume json"),
			columnFlags, modelFlags, trainingFlags, solverSettings(), fileFlags,
		}
	case "predict":
		return []flagGroup{
			group("Common flags", "from data keep"),
			group("Writing text", "prompt length temperature seed"),
			fileFlags,
		}
	case "solve":
		return []flagGroup{
			group("Common flags", "data target loss l1 l2 hold-out out json"),
			columnFlags, problemGroup,
			group("Choosing a penalty", "folds choose seed"),
			group("Solving", "tol max-iter method"),
			methodSettings(), fileFlags,
		}
	case "compare":
		return []flagGroup{
			group("Common flags", "solvers methods data target keep-best seeds out json"),
			group("Tuning and ranking", "tune-seeds validation rank-on final-only"),
			group("Continuing a comparison", "resume redo"),
			columnFlags, modelFlags, trainingFlags, solverSettings(),
			{"Problem, with --methods", slices.Concat(problemGroup.names, []string{"tol", "max-iter"})},
			methodSettings(), fileFlags,
		}
	}
	return nil
}

func solverSettings() flagGroup {
	settings := flagGroup{title: "Settings of a solver ('train list' shows which solver takes which)"}
	for _, option := range run.SolverOptions() {
		settings.names = append(settings.names, option.Name)
	}
	return settings
}

func methodSettings() flagGroup {
	settings := flagGroup{title: "Settings of a convex method"}
	for _, setting := range solve.Settings() {
		settings.names = append(settings.names, setting.Name)
	}
	return settings
}
