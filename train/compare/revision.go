package compare

import (
	"strconv"

	"github.com/untuned-go/untuned/train/run"
)

// revision counts the times that runs with these settings have changed their
// results since the first release. It is part of a kept run's key, so that no row
// mixes runs of an old rule with those of a new one.
func revision(s run.Settings) int {
	if s.Graph != nil {
		return solverRevision(s) + 1 // It ran on Gorgonia's tape, some of whose gradients are wrong.
	}
	return solverRevision(s)
}

func solverRevision(s run.Settings) int {
	number := func(option string) (float64, bool) {
		x, err := strconv.ParseFloat(s.Options[option], 64)
		return x, err == nil
	}
	_, hasDiameter := number("diameter")
	momentum, hasMomentum := number("momentum")
	l1, _ := number("l1")
	switch {
	case s.Solver == "auto": // rotates its norm, and then has a scale for each parameter
		return 2
	case s.Solver == "usfgm" && !hasDiameter, // clips its steps
		s.Solver == "prodigy" && hasMomentum && momentum == 0, // uses the updated d
		l1 > 0: // penalises filters too, and rounds in another way
		return 1
	}
	return 0
}
