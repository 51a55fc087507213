package main

import (
	"cmp"
	"maps"
	"slices"

	"github.com/untuned-go/untuned/bench/internal/rates"
)

// options are a solver's, as in run.Settings.
type options = map[string]string

// A contender is a row of a table: a solver at its best.
type contender struct {
	title, solver string
	options       options
	// firstRate is where the search for the learning rate starts. It is empty for a
	// solver without one.
	firstRate string
	// variants change the options, and are tried at the best rate.
	variants []options
}

var (
	scheduled = options{"warmup": "0.05", "schedule": "cosine"}
	decayed   = with(scheduled, options{"weight-decay": "0.1"})

	auto  = contender{title: "Auto", solver: "auto"}
	adamW = contender{"AdamW", "adamw", decayed, "3e-3", []options{{"weight-decay": "0.01"}, {"weight-decay": "0.5"}, {"beta2": "0.95"}}}

	fromScratch = []contender{
		auto,
		adamW,
		{"Muon", "muon", decayed, "1e-2", []options{{"beta2": "0.95"}}},
		{"Schedule-Free", "sf-adamw", options{"warmup": "0.05", "weight-decay": "0.1"}, "1e-2", nil},
		{"Prodigy", "prodigy", decayed, "", nil},
		{title: "DoG", solver: "dog"},
		{title: "USGM", solver: "usgm"},
		{title: "USFGM", solver: "usfgm"},
	}
	fineTuning = []contender{auto, adamW}
)

func with(base, changes options) options {
	merged := options{}
	maps.Copy(merged, base)
	maps.Copy(merged, changes)
	return merged
}

// A standing has a contender's runs: its grid by rising rate, and then its variants.
type standing struct {
	contender
	grid, others []outcome
}

func byLoss(a, b outcome) int { return cmp.Compare(a.loss(), b.loss()) }

// best is chosen on the test set, which flatters a solver with something to choose.
func (s standing) best() outcome { return slices.MinFunc(slices.Concat(s.grid, s.others), byLoss) }

func (t *task) tune(c contender) (s standing, err error) {
	s.contender = c
	s.grid, err = t.searchRates(c)
	if err != nil {
		return s, err
	}
	winner := s.best()
	for _, variant := range c.variants {
		o, err := t.obtain(c.solver, with(winner.Options, variant))
		if err != nil {
			return s, err
		}
		s.others = append(s.others, o)
	}
	return s, nil
}

// searchRates returns the runs of a grid of rates, or the one run of a solver without.
func (t *task) searchRates(c contender) (grid []outcome, err error) {
	if c.firstRate == "" {
		only, err := t.obtain(c.solver, c.options)
		return []outcome{only}, err
	}
	_, trials, err := rates.Search(c.firstRate, func(rate string) (outcome, error) {
		return t.obtain(c.solver, with(c.options, options{"lr": rate}))
	}, byLoss)
	for _, trial := range trials {
		grid = append(grid, trial.Result)
	}
	return grid, err
}
