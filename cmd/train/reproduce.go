package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/untuned-go/untuned/train/experiment"
	"github.com/untuned-go/untuned/train/report"
	"github.com/untuned-go/untuned/train/run"
)

func newReproduceCommand() *cobra.Command {
	var (
		options experiment.Options
		out     string
		names   []string
	)
	cmd := &cobra.Command{
		Use:   "reproduce [NAME]",
		Short: "Rerun a published experiment",
		Long: `Rerun a published experiment, print our figures beside the published ones where
there are any, and write a report with plots. With no name, list the experiments.`,
		Example: `  train reproduce mirror
  train reproduce restart-iris --data-dir ~/data --out iris`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case len(args) == 0 && cmd.Flags().NFlag() > 0:
				return usagef("name the experiment to run: %s", strings.Join(names, ", "))
			case len(args) == 0:
				return listExperiments(cmd.OutOrStdout())
			case !slices.Contains(names, args[0]):
				return usagef("no experiment is called %q; choose from %s", args[0], strings.Join(names, ", "))
			}
			options.DataDir, options.Progress = cmp.Or(options.DataDir, os.Getenv("UNTUNED_DATA")), cmd.ErrOrStderr()
			return reproduce(cmd, args[0], options, out)
		},
	}
	for _, e := range experiment.All() {
		names = append(names, e.Name)
		cmd.ValidArgs = append(cmd.ValidArgs, e.Name+"\t"+e.Summary)
	}
	flags := cmd.Flags()
	flags.StringVar(&options.DataDir, "data-dir", "", "`folder` of the data files (default $UNTUNED_DATA, or else the working directory)")
	flags.BoolVar(&options.Download, "download", false, "fetch MNIST or CIFAR-10 from its public address if it is not found")
	flags.BoolVar(&options.Quick, "quick", false, "run at a tiny size, only to see that the experiment works")
	flags.StringVar(&out, "out", "", "`folder` for the report and its plots (default: a new one under runs/)")
	return cmd
}

func listExperiments(w io.Writer) error {
	var list strings.Builder
	for _, e := range experiment.All() {
		duration := fmt.Sprintf("%.0f s", e.Duration.Seconds())
		if e.Duration >= time.Minute {
			duration = fmt.Sprintf("%.0f min", e.Duration.Minutes())
		}
		list.WriteString(listEntry(e.Name, e.Summary, fmt.Sprintf("data: %s; about %s on one core", e.Data, duration)))
	}
	_, err := io.WriteString(w, list.String())
	return err
}

func reproduce(cmd *cobra.Command, name string, options experiment.Options, out string) error {
	folder, err := run.Create(out)
	if err != nil {
		return err
	}
	defer folder.Close()
	page, err := experiment.Run(cmd.Context(), name, options)
	// Finished tables are worth showing even if a later one failed.
	if err == nil || len(page.Sections) > 0 {
		err = errors.Join(err, printPage(cmd.OutOrStdout(), page))
	}
	if err != nil {
		return err
	}
	for _, section := range page.Sections {
		for _, chart := range section.Charts {
			words := strings.FieldsFunc(strings.ToLower(chart.Title), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
			if err := chart.Save(filepath.Join(folder.Dir(), strings.Join(words, "-")+".svg")); err != nil {
				return err
			}
		}
	}
	if err := page.Save(folder.ReportPath()); err != nil {
		return err
	}
	fmt.Fprintln(cmd.ErrOrStderr(), "report:", folder.ReportPath())
	return nil
}

// printPage writes a report's text and tables.
func printPage(w io.Writer, page report.Page) error {
	var blocks []string
	for _, fact := range page.Facts {
		blocks = append(blocks, wrapParagraph(fact.Name+": "+fact.Value))
	}
	for _, section := range page.Sections {
		if section.Title != "" {
			blocks = append(blocks, "== "+section.Title)
		}
		for _, paragraph := range section.Text {
			blocks = append(blocks, wrapParagraph(paragraph))
		}
		if len(section.Table.Rows) > 0 {
			blocks = append(blocks, strings.TrimRight(section.Table.String(), "\n"))
		}
	}
	_, err := fmt.Fprintln(w, strings.Join(blocks, "\n\n"))
	return err
}
