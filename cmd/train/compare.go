package main

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/rules"
	"github.com/untuned-go/untuned/internal/shell"
	"github.com/untuned-go/untuned/optim/convex"
	"github.com/untuned-go/untuned/train/compare"
	"github.com/untuned-go/untuned/train/report"
	"github.com/untuned-go/untuned/train/run"
	"github.com/untuned-go/untuned/train/solve"
)

func newCompareCommand() *cobra.Command {
	c := &compareCommand{Command: &cobra.Command{
		Use:   "compare",
		Short: "Rank solvers on one task, or methods on one convex problem",
		Long: `Rank solvers on one task, or the methods of solve on one convex problem.

For each seed, all solvers start from the same weights and get the same batches. A solver can
carry settings, and several values make a grid, as in adam:lr=1e-3/3e-3:schedule=cosine. The best
point of a grid is chosen on a validation part of the training set, and then trained on all of it.
Every run has the same length and does not stop by itself, so on a small table give --keep-best.

The table goes to standard output, and the records and report.html go to a folder. Finished runs
are kept there, so the same command continues an interrupted comparison, and with --out a longer
list computes only what is new.`,
		Example: `  train compare --data customers.csv --keep-best --solvers auto,prodigy,adam:lr=1e-3/1e-2/1e-1
  train compare --data spam.svm --loss logistic --l1 1e-3 --methods pg,fista,newton`,
		Args: refuseArguments,
	}}
	c.addFlags()
	c.RunE = func(*cobra.Command, []string) error { return c.run() }
	return c.Command
}

// A ranking is the result of either kind of comparison.
type ranking interface {
	Table() report.Table
	Caption() []string
}

func (c *compareCommand) run() error {
	if err := c.settleFlags(); err != nil {
		return err
	}
	if c.Flags().Changed("methods") {
		return c.compareMethods()
	}
	return c.compareSolvers()
}

func (c *compareCommand) compareSolvers() error {
	plan, source, err := c.solverPlan()
	if err != nil {
		return err
	}
	loaded, err := c.load(source)
	if err != nil {
		return err
	}
	if loaded.Test == nil && c.rankOn == "test" {
		return usagef("--rank-on test needs a test set: give --test or --hold-out")
	}
	plan.Settings = c.recommendedSettings(loaded)
	result, err := plan.Run(c.Context(), loaded.Train, loaded.Test, c.options(loaded))
	if result == nil {
		return c.failure(err)
	}
	err = errors.Join(err, printRanking(c, result, struct {
		*compare.SolverResult
		Out string `json:"out"`
	}{result, c.out}))
	if result.Warning != "" {
		fmt.Fprintln(c.ErrOrStderr(), "warning:", result.Warning)
	}
	if err == nil && result.Rows[0].Diverged > 0 {
		return errors.New("every solver diverged")
	}
	return err
}

// recommendedSettings has fit's choice of length and precision, but no early stopping.
func (c *compareCommand) recommendedSettings(loaded *data.Loaded) run.Settings {
	fixed := []string{"folds", "keep-best"}
	// An older comparison goes on in the precision that it began with.
	if c.Flags().Changed("float64") || !rules.Of(loaded.Schema.Version).ChoosePrecision {
		fixed = append(fixed, "float64")
	}
	settings, notes := c.fit.Settings.Recommend(loaded.Train, fixed...)
	printNotes(c.ErrOrStderr(), notes...)
	return settings
}

func (c *compareCommand) compareMethods() error {
	plan, err := c.methodPlan()
	if err != nil {
		return err
	}
	source := c.fit.Source
	source.Task, source.Scale, source.HoldOut = solve.Task(plan.Problem.Loss), data.Unscaled, 0
	loaded, err := c.load(source)
	if err != nil {
		return err
	}
	result, err := plan.Run(c.Context(), loaded.Train, c.options(loaded))
	if result == nil {
		return c.failure(err)
	}
	err = errors.Join(err, printRanking(c, result, struct {
		*compare.MethodResult
		Out string `json:"out"`
	}{result, c.out}))
	if err == nil && slices.ContainsFunc(result.Rows, func(row compare.MethodRow) bool { return row.Status == convex.NoMinimum.String() }) {
		return errNoMinimum
	}
	if err == nil && result.Rows[0].Status != "converged" {
		return errors.New("no method converged; raise --max-iter or --tol")
	}
	return err
}

// load reads the data as the folder's earlier runs had it.
func (c *compareCommand) load(source data.Source) (*data.Loaded, error) {
	if c.out != "" {
		source.SchemaVersion = cmp.Or(source.SchemaVersion, compare.StoredSchemaVersion(c.out))
	}
	return loadData(c.Command, source)
}

// options settles the folder. By default it is named after the flags and the
// data, so that the same command finds its earlier runs.
func (c *compareCommand) options(loaded *data.Loaded) compare.Options {
	command := c.commandLine()
	if c.out == "" {
		digest := sha256.Sum256(fmt.Appendf(nil, "%q %s", slices.Sorted(slices.Values(command)), loaded.Train.Fingerprint()))
		c.out = filepath.Join("runs", fmt.Sprintf("compare-%x", digest[:4]))
	}
	c.display = compareDisplay{w: c.ErrOrStderr(), shown: time.Now()}
	return compare.Options{Dir: c.out, Redo: c.redo, Command: command, Log: c.display.log, AfterStep: c.display.afterStep}
}

func (c *compareCommand) failure(err error) error {
	c.display.clear()
	if errors.Is(err, context.Canceled) {
		fmt.Fprintf(c.ErrOrStderr(), "The finished runs are kept. Continue with: train compare --out %s --resume\n", shell.Quote(c.out))
	}
	return err
}

func printRanking[T any](c *compareCommand, r ranking, asJSON T) error {
	if c.json {
		return printJSON(c.OutOrStdout(), asJSON)
	}
	var caption []string
	for _, paragraph := range r.Caption() {
		caption = append(caption, wrapParagraph(paragraph))
	}
	_, err := fmt.Fprintf(c.OutOrStdout(), "%s\n%s\nReport: %s\n", r.Table(), strings.Join(caption, "\n"), filepath.Join(c.out, "report.html"))
	return err
}

// compareDisplay prints a line for each run, and on a terminal a bar for the
// current one.
type compareDisplay struct {
	w     io.Writer
	bar   *progressbar.ProgressBar
	shown time.Time
}

func (d *compareDisplay) log(line string) {
	d.clear()
	fmt.Fprintln(d.w, line)
	d.shown = time.Now()
}

func (d *compareDisplay) afterStep(run string, done float64) {
	const steps = 1000
	switch elapsed := time.Since(d.shown); {
	case elapsed < redrawInterval:
	case isTerminal(d.w):
		if d.bar == nil {
			d.bar = newBar(d.w, steps, progressbar.OptionSetDescription(fmt.Sprintf("%.36s", run)))
		}
		_ = d.bar.Set(int(steps * done)) // a bar that cannot be drawn is no reason to stop
		d.shown = time.Now()
	case elapsed >= logInterval:
		d.log(fmt.Sprintf("  %s: %.0f%%", run, 100*done))
	}
}

func (d *compareDisplay) clear() {
	if d.bar != nil {
		_ = d.bar.Clear()
		d.bar = nil
	}
}
