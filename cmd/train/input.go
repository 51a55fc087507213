package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/shell"
)

// addFileFlags adds --data and the flags about the form of a file, for every
// command that reads one. Here and below, the defaults are what source holds.
func addFileFlags(cmd *cobra.Command, source *data.Source) {
	flags := cmd.Flags()
	flags.StringVar(&source.Data, "data", source.Data, "`path` of a CSV, Excel, LIBSVM, IDX or CIFAR file, - for standard input, or a named set: "+strings.Join(data.Names(), ", "))
	flags.BoolVar(&source.Download, "download", source.Download, "allow a named set to be fetched from its public address")
	addChoiceFlag(cmd, &source.Format, "format", "format of a text file", "auto", "csv", "libsvm")
	flags.StringVar(&source.Sheet, "sheet", source.Sheet, "the `sheet` of a workbook, by name or number (default: the first with a table)")
	addChoiceFlag(cmd, &source.Header, "header", "whether a table names its columns", "auto", "yes", "no")
	addChoiceFlag(cmd, &source.Decimal, "decimal", "decimal mark of a table", "auto", "point", "comma")
	addChoiceFlag(cmd, &source.DateOrder, "date-order", "how to read a date such as 01/02/03", "auto", "day-first", "month-first", "year-first")
	flags.StringSliceVar(&source.Missing, "missing", source.Missing, "`words` that mean no value, besides an empty cell (default: NA, null, ? and the like)")
	flags.StringVar(&source.Fill, "fill", source.Fill, "`value` for missing numbers: mean, median or a number (default: the mean, with a feature that marks them)")
	flags.BoolVar(&source.Strict, "strict", source.Strict, "refuse a table if anything in it would have to be left out, filled in or converted")
	completeWith(cmd, "fill", "mean", "median")
	// Without a match among the names, the shell goes on to file names.
	_ = cmd.RegisterFlagCompletionFunc("data", func(_ *cobra.Command, _ []string, prefix string) (names []string, _ cobra.ShellCompDirective) {
		for _, name := range data.Names() {
			if strings.HasPrefix(name, prefix) {
				names = append(names, name)
			}
		}
		return names, cobra.ShellCompDirectiveDefault
	})
}

// addColumnFlags adds the flags that choose the columns of a table to learn from.
func addColumnFlags(cmd *cobra.Command, source *data.Source) {
	flags := cmd.Flags()
	flags.StringVar(&source.Target, "target", source.Target, "the `column` to predict, by name or number (default: the last)")
	flags.StringSliceVar(&source.Drop, "drop", source.Drop, "`columns` to leave out")
	flags.StringSliceVar(&source.Categorical, "categorical", source.Categorical, "`columns` to take as text, whatever they look like")
	flags.StringSliceVar(&source.Numeric, "numeric", source.Numeric, "`columns` to take as numbers, although they look like identifiers, codes or dates")
	flags.IntVar(&source.SchemaVersion, "schema-version", source.SchemaVersion, "read a table by the rules of an earlier `version`, 1 or 2 (default: the latest)")
}

// addChoiceFlag adds a flag that takes one of a few words, for help and completion.
// The library that reads the value checks it.
func addChoiceFlag(cmd *cobra.Command, value *string, name, usage string, choices ...string) {
	cmd.Flags().StringVar(value, name, *value, usage+": "+strings.Join(choices, ", "))
	completeWith(cmd, name, choices...)
}

// connect lets source read the command's standard input and show its downloads.
func connect(cmd *cobra.Command, source data.Source) data.Source {
	source.Stdin = cmd.InOrStdin()
	source.Progress = downloadProgress(cmd.ErrOrStderr())
	return source
}

// loadData reads source and prints what the reader has to say about it.
func loadData(cmd *cobra.Command, source data.Source) (*data.Loaded, error) {
	loaded, err := data.Load(cmd.Context(), connect(cmd, source))
	if err != nil {
		return nil, err
	}
	if cmd.Flags().Changed("hold-out") && loaded.Test != nil && !loaded.HeldOut {
		return nil, usagef("--hold-out has no use, since %s brings its own test set", loaded.Train.Name)
	}
	printNotes(cmd.ErrOrStderr(), loaded.Notes...)
	return loaded, nil
}

// A curable error knows the flags that mend it, in whole or in part.
type curable interface {
	error
	Cure() (args []string, complete bool)
}

// printCure offers the command line again, with the flags that let its file be read.
func printCure(w io.Writer, cmd *cobra.Command, args []string, err error) {
	refusal, ok := errors.AsType[curable](err)
	if !ok {
		return
	}
	cure, complete := refusal.Cure()
	for pair := range slices.Chunk(cure, 2) {
		if cmd.Flags().Lookup(strings.TrimPrefix(pair[0], "--")) == nil {
			return
		}
	}
	switch line := shell.Join(slices.Concat([]string{cmd.Root().Name()}, args, cure)...); {
	case len(cure) == 0:
	case complete:
		fmt.Fprintf(w, "This command reads the file:\n  %s\n", line)
	default:
		fmt.Fprintf(w, "This command mends what flags can; the rest needs a change to the file:\n  %s\n", line)
	}
}

func printNotes(w io.Writer, notes ...string) {
	for _, note := range notes {
		fmt.Fprintln(w, "note:", note)
	}
}

func downloadProgress(w io.Writer) func(file string, done, total int64) {
	var bar *progressbar.ProgressBar
	return func(file string, done, total int64) {
		if done == 0 {
			fmt.Fprintf(w, "fetching %s\n", file)
			bar = nil
			if isTerminal(w) && total > 0 {
				bar = newBar(w, total, progressbar.OptionShowBytes(true))
			}
		}
		if bar != nil {
			_ = bar.Set64(done) // a bar that cannot be drawn is no reason to stop
		}
	}
}
