package main

import (
	"cmp"
	"context"
	"fmt"
	"log"
	"math"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/untuned-go/untuned/bench/internal/rates"
	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/train/compare"
)

const (
	seeds = 3
	// finalists is how many variants of a solver with a rate run with all the seeds.
	finalists = 2
	// shortestShare of a task's steps is the shortest run that is tried.
	shortestShare = 16
)

// A runner runs solvers on one task. Every choice is made on the test set, which
// flatters the solvers that have something to choose.
type runner struct {
	task
	train, test *data.Set
	dir         string
}

// An outcome is the result of one spec.
type outcome struct {
	compare.SolverRow
	rate string
	// points is the final accuracy or R², in percent, and spread its standard deviation.
	points, spread float64
}

// A standing is how a contender did on a task.
type standing struct {
	outcome // of its best full-length runs
	// match is the soonest that any of its runs reached the target, or nil.
	match *compare.Match
}

func byPoints(a, b outcome) int {
	if a.points == b.points && a.Loss != nil && b.Loss != nil {
		return cmp.Compare(a.Loss.Mean, b.Loss.Mean)
	}
	return cmp.Compare(b.points, a.points)
}

// measure returns the standings by title. The first contender is the baseline.
func (r runner) measure(contenders []contender) (map[string]standing, error) {
	standings := map[string]standing{}
	var baseline compare.SolverRow
	for i, c := range contenders {
		full, err := r.tune(c, r.settings.TotalSteps(r.train.Len()))
		if err != nil {
			return nil, err
		}
		if i == 0 {
			baseline = full[0].SolverRow
		}
		if baseline.Loss == nil {
			return nil, fmt.Errorf("%s diverged at its best rates, so there is no target", c.title)
		}
		s := standing{full[0], soonest(full, baseline)}
		if err := r.shorten(c, &s, baseline); err != nil {
			return nil, err
		}
		standings[c.title] = s
	}
	return standings, nil
}

// shorten halves a solver's run, and tunes it again, for as long as it still reaches the
// target. A solver without a schedule only repeats its steps, but a shorter run is scored
// more often and holds the target for fewer steps, so all get the same.
func (r runner) shorten(c contender, s *standing, baseline compare.SolverRow) error {
	if s.match == nil {
		return nil
	}
	c.firstRate = s.rate
	for share := 2; share <= shortestShare; share *= 2 {
		short, err := r.tune(c, baseline.Gradients/share)
		if err != nil {
			return err
		}
		match := soonest(short, baseline)
		if match == nil {
			break
		}
		s.match, c.firstRate = sooner(s.match, match), short[0].rate
	}
	return nil
}

// soonest returns the first match of any of the outcomes, or nil.
func soonest(outcomes []outcome, baseline compare.SolverRow) (match *compare.Match) {
	for _, o := range outcomes {
		match = sooner(match, o.MatchOf(baseline))
	}
	return match
}

func sooner(a, b *compare.Match) *compare.Match {
	if a == nil || b != nil && b.Gradients < a.Gradients {
		return b
	}
	return a
}

// tune returns the outcomes of a contender's candidates with all seeds, the best first.
func (r runner) tune(c contender, steps int) (results []outcome, err error) {
	candidates, err := r.candidates(c, steps)
	if err != nil {
		return nil, err
	}
	for _, candidate := range candidates {
		o, err := r.run(compare.Solvers{Specs: []string{candidate.spec}, Seeds: seeds}, steps)
		if err != nil {
			return nil, err
		}
		o.rate = candidate.rate
		results = append(results, o)
	}
	slices.SortStableFunc(results, byPoints)
	return results, nil
}

// A candidate is a variant with its best rate, if it has one.
type candidate struct{ spec, rate string }

// candidates returns the best variants of a solver with a rate, judged by one seed, and
// all those of a solver without.
func (r runner) candidates(c contender, steps int) (candidates []candidate, err error) {
	if c.firstRate == "" {
		for _, variant := range c.variants {
			candidates = append(candidates, candidate{spec: variant})
		}
		return candidates, nil
	}
	var winners []rates.Trial[outcome]
	for _, variant := range c.variants {
		winner, _, err := rates.Search(c.firstRate, func(rate string) (outcome, error) {
			return r.run(compare.Solvers{Specs: []string{variant + ":lr=" + rate}, Seeds: 1, FinalOnly: true}, steps)
		}, byPoints)
		if err != nil {
			return nil, err
		}
		winners = append(winners, winner)
	}
	slices.SortStableFunc(winners, func(a, b rates.Trial[outcome]) int { return byPoints(a.Result, b.Result) })
	for _, winner := range winners[:min(finalists, len(winners))] {
		candidates = append(candidates, candidate{winner.Result.Solver, winner.Rate})
	}
	return candidates, nil
}

// run carries out a plan of one spec. A folder holds runs of one length.
func (r runner) run(plan compare.Solvers, steps int) (outcome, error) {
	plan.Settings = r.settings
	plan.Settings.Epochs, plan.Settings.Steps = 0, steps
	result, err := plan.Run(context.Background(), r.train, r.test, compare.Options{
		Dir: filepath.Join(r.dir, fmt.Sprint(steps, "-steps")),
		Log: func(line string) { log.Printf("%s, %d steps: %s", r.name, steps, line) },
	})
	if err != nil {
		return outcome{}, err
	}
	o := outcome{SolverRow: result.Rows[0], points: math.Inf(-1)}
	switch {
	case o.Accuracy != nil:
		o.points, o.spread = 100*o.Accuracy.Mean, 100*o.Accuracy.Spread
	case o.Loss != nil: // half the mean squared error
		unit := 200 / stat.PopVariance(r.test.Y, nil)
		o.points, o.spread = 100-unit*o.Loss.Mean, unit*o.Loss.Spread
	}
	return o, nil
}
