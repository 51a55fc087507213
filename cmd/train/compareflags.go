package main

import (
	"cmp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/train/compare"
	"github.com/untuned-go/untuned/train/solve"
)

// compareCommand is one call of compare. It has the flags of fit and of solve,
// which two commands that never run hold apart.
type compareCommand struct {
	*cobra.Command
	solverSide, methodSide *cobra.Command

	fit     *fitFlags
	problem problemFlags
	plan    compare.Solvers
	methods []string
	seeds   positive
	rankOn  string

	out          string
	redo         []string
	resume, json bool
	display      compareDisplay
}

func (c *compareCommand) addFlags() {
	c.fit, c.seeds, c.solverSide, c.methodSide = defaultFitFlags(), 3, new(cobra.Command), new(cobra.Command)
	flags, forSolvers, forMethods := c.Flags(), c.solverSide.Flags(), c.methodSide.Flags()
	flags.SortFlags, forSolvers.SortFlags, forMethods.SortFlags = false, false, false

	forSolvers.StringSliceVar(&c.plan.Specs, "solvers", []string{"auto", "usgm", "usfgm", "adam"}, "`list` of solvers, each as name[:setting=value[/value...]]...")
	forMethods.StringSliceVar(&c.methods, "methods", nil, "`list` of solve's methods, written in the same way")
	flags.AddFlagSet(forSolvers)
	flags.AddFlagSet(forMethods)
	flags.Var(&c.seeds, "seeds", "number of runs of each solver, with seeds from --seed up")
	flags.StringVar(&c.out, "out", "", "`folder` for the runs, records and report (default: under runs/, named after the command)")
	flags.BoolVar(&c.resume, "resume", false, "take the other flags from the comparison in --out")
	flags.StringSliceVar(&c.redo, "redo", nil, "`names` of solvers or methods to run again although their runs are kept")
	flags.BoolVar(&c.json, "json", false, "print the result as one JSON object")
	_ = c.MarkFlagDirname("out") // the flag exists

	forSolvers.Var((*positive)(&c.plan.TuneSeeds), "tune-seeds", "number of runs of each point of a grid (default 1)")
	forSolvers.Float64Var(&c.plan.Validation, "validation", 0, "`share` of the training set that chooses a grid's winner (default 0.1)")
	addChoiceFlag(c.solverSide, &c.rankOn, "rank-on", "the `set` to rank on, which by default is the test set if there is one", "test", "validation")
	forSolvers.BoolVar(&c.plan.FinalOnly, "final-only", false, "score each run at its end only: faster, but no curves and no gradients to match")
	forSolvers.BoolVar(&c.fit.Settings.KeepBest, "keep-best", false, "let each run validate ten times and keep its best weights, so that overfitting does not decide the ranking")
	c.fit.addTask(c.solverSide)
	// A comparison has no folds, and never stops early.
	forSolvers.Lookup("epochs").Usage = "number of passes over the data in every run; a small set gets enough for 500 steps" +
		defaultsByModel(func(a models.Architecture) int { return a.Epochs })
	forSolvers.Lookup("hidden").Usage = "`sizes` of the hidden layers" + defaultsByModel(func(a models.Architecture) []int { return a.Hidden })
	c.fit.addSolver(c.solverSide)
	addFileFlags(c.methodSide, new(data.Source))
	addColumnFlags(c.methodSide, new(data.Source))
	c.problem.register(c.methodSide)
	addMethodFlags(c.methodSide)

	// Of two flags with one name the first is kept; methodPlan passes its value on.
	flags.AddFlagSet(forSolvers)
	flags.AddFlagSet(forMethods)
	flags.Lookup("solver").Hidden, flags.Lookup("method").Hidden = true, true
	for _, name := range []string{"l1", "l2", "batch", "average", "schedule"} {
		if other := forMethods.Lookup(name); other != nil {
			_, usage := pflag.UnquoteUsage(other)
			flags.Lookup(name).Usage += "; with --methods, " + usage
		}
	}
}

// settleFlags adds the stored flags of a resumed comparison, and refuses those of
// the other kind of comparison.
func (c *compareCommand) settleFlags() (err error) {
	flags := c.Flags()
	if c.resume {
		if err := c.restoreFlags(); err != nil {
			return err
		}
	}
	for _, name := range []string{"solver", "method"} {
		if flags.Changed(name) {
			return usagef("compare takes a list: write --%ss", name)
		}
	}
	mine, other, wanted := c.solverSide.Flags(), c.methodSide.Flags(), "--methods"
	if flags.Changed("methods") {
		mine, other, wanted = other, mine, "--solvers"
		if flags.Changed("solvers") {
			return usagef("give --solvers or --methods, not both")
		}
	}
	flags.Visit(func(f *pflag.Flag) {
		if other.Lookup(f.Name) != nil && mine.Lookup(f.Name) == nil {
			err = cmp.Or(err, usagef("--%s is for a comparison of %s", f.Name, wanted))
		}
	})
	return err
}

// commandLine returns the flags that say what to compare, as "--name=value".
func (c *compareCommand) commandLine() (args []string) {
	c.Flags().Visit(func(f *pflag.Flag) {
		value := f.Value.String()
		if _, isList := f.Value.(pflag.SliceValue); isList {
			value = value[1 : len(value)-1] // without the brackets
		}
		if !slices.Contains([]string{"out", "resume", "redo", "json", "download"}, f.Name) {
			args = append(args, "--"+f.Name+"="+value)
		}
	})
	return args
}

func (c *compareCommand) restoreFlags() error {
	if c.out == "" {
		return usagef("--resume needs --out, the folder of the comparison")
	}
	stored, err := compare.StoredCommand(c.out)
	for _, arg := range stored {
		if name, value, _ := strings.Cut(strings.TrimPrefix(arg, "--"), "="); !c.Flags().Changed(name) {
			err = cmp.Or(err, c.Flags().Set(name, value))
		}
	}
	return err
}

func (c *compareCommand) solverPlan() (compare.Solvers, data.Source, error) {
	plan := c.plan
	plan.Settings, plan.Seeds, plan.RankOnValidation = c.fit.Settings, int(c.seeds), c.rankOn == "validation"
	switch {
	case !slices.Contains([]string{"", "test", "validation"}, c.rankOn):
		return plan, data.Source{}, usagef("--rank-on must be test or validation, not %q", c.rankOn)
	case c.Flags().Changed("validation") && plan.Validation == 0:
		return plan, data.Source{}, usagef("--validation must lie between 0 and 1, not 0")
	}
	// The solvers' options are checked against the list, not against fit's one solver.
	task := *c.fit
	task.Settings.Options = nil
	if err := task.settleText(c.Command); err != nil {
		return plan, data.Source{}, err
	}
	source, err := task.check(c.Command)
	return plan, source, cmp.Or(err, plan.Validate())
}

func (c *compareCommand) methodPlan() (plan compare.Methods, err error) {
	flags, own := c.Flags(), c.methodSide.Flags()
	if !flags.Changed("data") {
		return plan, usagef("--methods needs --data, the file to fit")
	}
	flags.Visit(func(f *pflag.Flag) {
		// The lists among the twins are of columns, which c.fit.Source already has.
		_, isList := f.Value.(pflag.SliceValue)
		if twin := own.Lookup(f.Name); twin != nil && twin != f && !isList {
			err = cmp.Or(err, own.Set(f.Name, f.Value.String()))
		}
	})
	if err != nil {
		return plan, usageError{err}
	}
	if c.problem.choosesPenalty() {
		return plan, usagef("methods are compared on one problem: give --l1 and --l2 a number, which train solve can choose")
	}
	config, settings, err := c.problem.resolve(c.methodSide)
	plan = compare.Methods{
		Specs: c.methods, Settings: map[string]string{}, Problem: config, Tolerance: settings.Tolerance, MaxIterations: settings.MaxIterations,
		Seeds: int(c.seeds), Seed: c.fit.Settings.Seed,
	}
	for _, f := range solve.Settings() {
		if flag := own.Lookup(f.Name); flag.Changed && f.Name != "seed" {
			plan.Settings[f.Name] = flag.Value.String()
		}
	}
	err = cmp.Or(err, plan.Validate())
	if err != nil {
		return plan, err
	}
	// Stored seeds do not stand in the way of a new list.
	for _, name := range []string{"seeds", "seed"} {
		if flags.Changed(name) && !c.resume && !slices.ContainsFunc(c.methods, isRandomized) {
			return plan, usagef("--%s would have no effect: no method in the list draws random numbers", name)
		}
	}
	return plan, nil
}

// isRandomized reports whether an entry of --methods takes a seed.
func isRandomized(entry string) bool {
	name, _, _ := strings.Cut(entry, ":")
	return slices.ContainsFunc(solve.Methods(), func(m solve.Info) bool {
		return m.Name == strings.TrimSpace(name) && slices.Contains(m.Settings, "seed")
	})
}
