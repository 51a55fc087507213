package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// lineWidth is the most columns that a line of help or other prose takes.
const lineWidth = 100

// printUsage writes the part of a command's help that follows its description.
func printUsage(cmd *cobra.Command) error {
	var help strings.Builder
	if cmd.HasExample() {
		fmt.Fprintf(&help, "Examples:\n%s\n\n", cmd.Example)
	}
	fmt.Fprintf(&help, "Usage:\n  %s\n", cmd.UseLine())
	if cmd.HasAvailableSubCommands() {
		fmt.Fprintf(&help, "  %s COMMAND [flags]\n\nCommands:\n", cmd.CommandPath())
		for _, sub := range cmd.Commands() {
			if !sub.Hidden {
				fmt.Fprintf(&help, "  %-*s %s\n", sub.NamePadding(), sub.Name(), sub.Short)
			}
		}
	}
	if cmd.HasParent() {
		printFlags(&help, cmd)
	} else {
		// The bare command has all the flags of fit, which would bury the other commands.
		printGroup(&help, cmd, rootFlags, map[string]bool{})
		help.WriteString("\n'train fit --help' has the other flags, and 'train COMMAND --help' explains a command.\n")
	}
	_, err := io.WriteString(cmd.OutOrStderr(), help.String())
	return err
}

// printFlags writes every flag of cmd once, in the first group that names it.
func printFlags(help *strings.Builder, cmd *cobra.Command) {
	groups := flagGroups(cmd.Name())
	rest := flagGroup{title: "Other flags"}
	if groups == nil {
		rest.title = "Flags"
	}
	cmd.Flags().VisitAll(func(f *pflag.Flag) { rest.names = append(rest.names, f.Name) })
	printed := map[string]bool{}
	for _, group := range append(groups, rest) {
		printGroup(help, cmd, group, printed)
	}
}

// printGroup writes those flags of a group that cmd has and that are not yet printed.
func printGroup(help *strings.Builder, cmd *cobra.Command, group flagGroup, printed map[string]bool) {
	flags := pflag.NewFlagSet(group.title, pflag.ContinueOnError)
	flags.SortFlags = false
	for _, name := range group.names {
		if flag := cmd.Flags().Lookup(name); flag != nil && !printed[name] {
			flags.AddFlag(flag)
			printed[name] = true
		}
	}
	if flags.HasAvailableFlags() {
		fmt.Fprintf(help, "\n%s:\n%s", group.title, flags.FlagUsagesWrapped(lineWidth))
	}
}
