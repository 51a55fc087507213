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
	// finalists is how many of a contender's variants run with all the seeds.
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
		s := standing{outcome: full[0]}
		for _, o := range full {
			s.match = sooner(s.match, o.MatchOf(baseline))
		}
		if err := r.shorten(c, &s, baseline); err != nil {
			return nil, err
		}
		standings[c.title] = s
	}
	return standings, nil
}

// shorten halves the run of a solver with a schedule or a rate, and tunes it again, for
// as long as it still reaches the target. Any other solver would only repeat its steps.
func (r runner) shorten(c contender, s *standing, baseline compare.SolverRow) error {
	if !c.dependsOnLength() || s.match == nil {
		return nil
	}
	c.variants, c.firstRate = c.variants[:1], s.rate
	for share := 2; share <= shortestShare; share *= 2 {
		short, err := r.tune(c, baseline.Gradients/share)
		if err != nil {
			return err
		}
		match := short[0].MatchOf(baseline)
		if match == nil {
			break
		}
		s.match, c.firstRate = sooner(s.match, match), short[0].rate
	}
	return nil
}

func sooner(a, b *compare.Match) *compare.Match {
	if a == nil || b != nil && b.Gradients < a.Gradients {
		return b
	}
	return a
}

// tune finds each variant's rate with one seed, and returns the outcomes of the
// finalists with all seeds, the best first.
func (r runner) tune(c contender, steps int) ([]outcome, error) {
	var candidates []outcome
	for _, variant := range c.variants {
		o, err := r.searchRate(variant, c.firstRate, steps)
		if err != nil {
			return nil, err
		}
		candidates = append(candidates, o)
	}
	slices.SortStableFunc(candidates, byPoints)
	var results []outcome
	for _, candidate := range candidates[:min(finalists, len(candidates))] {
		o, err := r.run(compare.Solvers{Specs: []string{candidate.Solver}, Seeds: seeds}, steps)
		if err != nil {
			return nil, err
		}
		o.rate = candidate.rate
		results = append(results, o)
	}
	slices.SortStableFunc(results, byPoints)
	return results, nil
}

func (r runner) searchRate(variant, firstRate string, steps int) (outcome, error) {
	if firstRate == "" {
		return outcome{SolverRow: compare.SolverRow{Solver: variant}}, nil
	}
	winner, _, err := rates.Search(firstRate, func(rate string) (outcome, error) {
		return r.run(compare.Solvers{Specs: []string{variant + ":lr=" + rate}, Seeds: 1, FinalOnly: true}, steps)
	}, byPoints)
	winner.Result.rate = winner.Rate
	return winner.Result, err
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
