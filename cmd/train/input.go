package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/untuned-go/untuned/data"
)

// addFileFlags adds --data and the flags about the form of a file, for every
// command that reads one. Here and below, the defaults are what source holds.
func addFileFlags(cmd *cobra.Command, source *data.Source) {
	flags := cmd.Flags()
	flags.StringVar(&source.Data, "data", source.Data, "a CSV, LIBSVM, IDX or CIFAR `path`, - for standard input, or "+strings.Join(data.Names(), ", "))
	flags.BoolVar(&source.Download, "download", source.Download, "allow a named set to be fetched from its public address")
	addChoiceFlag(cmd, &source.Format, "format", "format of a text file", "auto", "csv", "libsvm")
	addChoiceFlag(cmd, &source.Header, "header", "whether a CSV file names its columns", "auto", "yes", "no")
	addChoiceFlag(cmd, &source.Decimal, "decimal", "decimal mark of a CSV file", "auto", "point", "comma")
	flags.StringVar(&source.Fill, "fill", source.Fill, "`value` for the missing numbers of a CSV file: mean, median or a number")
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

// addColumnFlags adds the flags that choose the columns of a CSV file to learn from.
func addColumnFlags(cmd *cobra.Command, source *data.Source) {
	flags := cmd.Flags()
	flags.StringVar(&source.Target, "target", source.Target, "the CSV `column` to predict, by name or number (default: the last)")
	flags.StringSliceVar(&source.Drop, "drop", source.Drop, "CSV `columns` to leave out")
	flags.StringSliceVar(&source.Categorical, "categorical", source.Categorical, "CSV `columns` to take as text, whatever they look like")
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
			if bar = nil; isTerminal(w) && total > 0 {
				bar = newBar(w, total, progressbar.OptionShowBytes(true))
			}
		}
		if bar != nil {
			_ = bar.Set64(done) // a bar that cannot be drawn is no reason to stop
		}
	}
}
