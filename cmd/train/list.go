package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/optim"
	"github.com/untuned-go/untuned/train/run"
	"github.com/untuned-go/untuned/train/solve"
)

func newListCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "list",
		Short: "List the solvers, models, data sets and methods",
		Long:  "List the names that --solver, --model, --data and --method take, with their settings.",
		Example: `  train list
  train list | grep -A1 adam`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return list(cmd.OutOrStdout()) },
	}
}

func list(w io.Writer) error {
	var text strings.Builder
	text.WriteString("Solvers (fit --solver), with the flags that each takes besides --l2 and --clip:\n")
	for _, method := range optim.Methods() {
		text.WriteString(listEntry(method.Name, method.Summary, strings.Join(flagsOf(method), " ")))
	}
	text.WriteString("\nModels (fit --model):\n")
	for _, a := range models.Architectures() {
		text.WriteString(listEntry(string(a.Kind), a.Summary))
	}
	fmt.Fprintf(&text, "\nData sets (--data), besides your own files:\n  %s\n", strings.Join(data.Names(), ", "))
	text.WriteString("\nMethods (solve --method), with the flags that each takes:\n")
	for _, method := range solve.Methods() {
		var flags []string
		for _, name := range method.Settings {
			flags = append(flags, "--"+name)
		}
		text.WriteString(listEntry(method.Name, method.Summary, strings.Join(flags, " ")))
	}
	_, err := io.WriteString(w, text.String())
	return err
}

// listEntry returns a name, and beside it paragraphs that are wrapped to the line.
func listEntry(name string, paragraphs ...string) string {
	const nameWidth = 18
	var entry strings.Builder
	for _, paragraph := range paragraphs {
		for _, line := range wrapWords(paragraph, lineWidth-nameWidth-4) {
			fmt.Fprintf(&entry, "  %-*s  %s\n", nameWidth, name, line)
			name = ""
		}
	}
	return entry.String()
}

// flagsOf returns the flags that a solver takes and some other does not.
func flagsOf(method optim.Method) (flags []string) {
	for _, option := range run.SolverOptions() {
		if !slices.Contains(option.Solvers, method.Name) || len(option.Solvers) == len(optim.Methods()) {
			continue
		}
		flags = append(flags, "--"+option.Name)
		if option.Name == "diameter" && method.NeedsDiameter {
			flags[len(flags)-1] += " (required)"
		}
	}
	return flags
}
