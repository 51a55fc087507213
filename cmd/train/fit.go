package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/memory"
	"github.com/untuned-go/untuned/internal/shell"
	"github.com/untuned-go/untuned/train"
	"github.com/untuned-go/untuned/train/report"
	"github.com/untuned-go/untuned/train/run"
)

func newFitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "fit",
		Short: "Train a model (the default command)",
		Long: `Train a model on your own file, or on a named data set such as MNIST.

On a file, fit chooses the settings and stops by itself, unless you give --epochs or --steps.
The model, its metrics and report.html go to a folder. An interrupted run continues with
--resume, and ends as if it had never stopped.`,
		Example: `  train fit --data customers.csv --target bought --out runs/customers
  train fit --data mnist --solver auto --epochs 3`,
	}
	makeFit(cmd)
	return cmd
}

// fitCommand is one call of fit.
type fitCommand struct {
	*cobra.Command
	flags        *fitFlags
	out          string
	resume, json bool
}

// makeFit gives cmd the flags and the action of fit.
func makeFit(cmd *cobra.Command) {
	c := &fitCommand{Command: cmd, flags: defaultFitFlags()}
	cmd.Flags().SortFlags = false
	c.flags.addTask(cmd)
	c.flags.addFit(cmd)
	c.flags.addSolver(cmd)
	cmd.Flags().StringVar(&c.out, "out", "", "`folder` for the run's files (default: a new one under runs/)")
	cmd.Flags().BoolVar(&c.resume, "resume", false, "continue the run in --out, with its settings")
	cmd.Flags().BoolVar(&c.json, "json", false, "print the result as one JSON object")
	_ = cmd.MarkFlagDirname("out") // the flag exists
	cmd.Args = refuseArguments
	cmd.RunE = func(*cobra.Command, []string) error { return c.run() }
}

// refuseArguments takes a stray word for a mistyped command, or else for a file.
func refuseArguments(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	cmd.SuggestionsMinimumDistance = 2
	if similar := cmd.SuggestionsFor(args[0]); len(similar) > 0 {
		return usagef("there is no command %q; did you mean %s?", args[0], similar[0])
	}
	return usagef("%q is neither a command nor a flag; if it is a file, give it with --data", args[0])
}

func (c *fitCommand) run() error {
	world := worldOf(c.Context())
	var folder *run.Folder
	if world.Rank() == 0 {
		var err error
		folder, err = c.openFolder()
		if err != nil {
			return err
		}
		defer folder.Close()
	}
	if world.Size() > 1 {
		if err := c.shareFlags(); err != nil {
			return err
		}
	}
	job := run.Job{Settings: c.flags.Settings, Source: connect(c.Command, c.flags.Source), Folder: folder, World: world, Warn: c.warn}
	if err := job.Prepare(c.Context(), givenFlags(c.Command)...); err != nil {
		return suggestText(err, job)
	}
	if c.Flags().Changed("hold-out") && job.Test != nil && !job.HeldOut {
		return usagef("--hold-out has no use, since %s brings its own test set", job.Train.Name)
	}
	printNotes(c.ErrOrStderr(), job.Notes...)
	defer tuneCollector(c.flags.architecture().Costly)()

	display := watch(&job, c.ErrOrStderr())
	result, err := run.Fit(c.Context(), job)
	display.clear()
	if result == nil {
		return err
	}
	if folder != nil {
		err = c.conclude(folder, job.Train, result, err)
	}
	if err == nil || errors.Is(err, context.Canceled) {
		world.Close() // holds the other ranks back until rank 0 has written its files
	}
	return err
}

// tuneCollector keeps garbage from taking memory that training needs, unless the
// environment has its own say. It returns the function that undoes this.
func tuneCollector(costly bool) (restore func()) {
	limit, percent := debug.SetMemoryLimit(-1), debug.SetGCPercent(5)
	// A costly model keeps a large heap of plain numbers, which is cheap to collect. By
	// default, the garbage of its checkpoints could double it.
	if !costly || os.Getenv("GOGC") != "" {
		debug.SetGCPercent(percent)
	}
	if room := memory.Available().Bytes; room < float64(limit) && os.Getenv("GOMEMLIMIT") == "" {
		var held runtime.MemStats
		runtime.ReadMemStats(&held)
		debug.SetMemoryLimit(int64(held.Sys) + int64(0.7*room)) // the rest is for gaps in the heap
	}
	return func() {
		debug.SetMemoryLimit(limit)
		debug.SetGCPercent(percent)
	}
}

func (c *fitCommand) warn(err error) { fmt.Fprintln(c.ErrOrStderr(), "warning:", err) }

// openFolder settles the flags and locks the folder, before any slow work.
func (c *fitCommand) openFolder() (folder *run.Folder, err error) {
	if !c.resume {
		if err := c.settleNewRun(); err != nil {
			return nil, err
		}
		return run.Create(c.out)
	}
	if c.out == "" {
		return nil, usagef("--resume needs --out, the folder of the run")
	}
	folder, err = run.Open(c.out)
	if err != nil {
		return nil, err
	}
	c.flags = new(fitFlags)
	c.flags.Source, c.flags.Settings = folder.Settings()
	storedTask := c.flags.Source.Task
	err = c.flags.overlay(c.Command)
	if c.flags.Source.Task == "auto" {
		c.flags.Source.Task = storedTask
	}
	if err == nil {
		err = folder.CheckResume(c.flags.Source, c.flags.Settings)
	}
	if err == nil {
		c.flags.Source, err = c.flags.check(c.Command)
	}
	if err != nil {
		folder.Close()
		return nil, err
	}
	return folder, nil
}

// settleNewRun leaves to package run the model and solver that no flag names. The model
// of --from is needed at once, to check the other flags.
func (c *fitCommand) settleNewRun() (err error) {
	s, given := &c.flags.Settings, c.Flags().Changed
	if !given("model") {
		s.Model = ""
	}
	if s.From != "" {
		*s, _, err = s.Inherit(nil)
		if err == nil && !given("data") {
			err = usagef("--from needs --data, the examples to go on training with")
		}
	}
	if err == nil {
		err = c.flags.settleText(c.Command)
	}
	if err == nil {
		c.flags.Source, err = c.flags.check(c.Command)
	}
	if !given("solver") {
		s.Solver = ""
	}
	return err
}

// shareFlags gives every rank the flags of rank 0, which alone sees the folder.
func (c *fitCommand) shareFlags() error {
	mine, err := json.Marshal(c.flags)
	if err != nil {
		return err
	}
	c.flags = &fitFlags{Source: data.Source{Download: c.flags.Source.Download}}
	if err := json.Unmarshal(worldOf(c.Context()).Broadcast(mine), c.flags); err != nil {
		return err
	}
	if c.flags.Source.Data == "-" || c.flags.Source.Test == "-" {
		return usagef("every MPI rank reads the data, so it cannot come from standard input")
	}
	return nil
}

// conclude writes the report and tells the user how the run ended, given Fit's error.
func (c *fitCommand) conclude(folder *run.Folder, training *data.Set, result *run.Result, err error) error {
	// The report can be drawn again from the checkpoint, so its loss fails no run.
	if err := report.Fit(result, training).Save(folder.ReportPath()); err != nil {
		c.warn(err)
	}
	switch {
	case errors.Is(err, context.Canceled):
		fmt.Fprintf(c.ErrOrStderr(), "The run is saved. Continue it with: train --out %s --resume\n", shell.Quote(folder.Dir()))
		return err
	case errors.Is(err, train.ErrDiverged):
		return fmt.Errorf("%w; %s", err, divergenceCure(result.Settings))
	case err != nil:
		return err
	}
	printNotes(c.ErrOrStderr(), result.Notes...)
	if c.resume && result.Stopped != "" && (c.Flags().Changed("epochs") || c.Flags().Changed("steps")) {
		printNotes(c.ErrOrStderr(), "this run stops by itself, so the length is only a limit; to train its model further, start a run with --from "+shell.Quote(folder.Dir()))
	}
	for _, warning := range result.Warnings {
		fmt.Fprintln(c.ErrOrStderr(), "warning:", warning)
	}
	summary := newFitSummary(result, training)
	if c.json {
		return printJSON(c.OutOrStdout(), summary)
	}
	return summary.print(c.OutOrStdout())
}
