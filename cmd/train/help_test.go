package main

import (
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/spf13/pflag"

	"github.com/untuned-go/untuned/train/solve"
)

func wantShortLines(t *testing.T, text string) {
	t.Helper()
	for line := range strings.Lines(text) {
		if n := utf8.RuneCountInString(strings.TrimSuffix(line, "\n")); n > lineWidth {
			t.Errorf("a line has %d columns: %s", n, line)
		}
	}
}

func TestHelpShowsEveryFlagOnce(t *testing.T) {
	for _, cmd := range newRootCommand().Commands() {
		help := mustCall(t, cmd.Name(), "--help").stdout
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			want := 1
			if f.Hidden {
				want = 0
			}
			entry := regexp.MustCompile(`(?m)^  (-\w,|   ) --` + f.Name + ` `)
			if got := len(entry.FindAllString(help, -1)); got != want {
				t.Errorf("the help of %s shows --%s %d times", cmd.Name(), f.Name, got)
			}
		})
	}
}

func TestHelpShowsAFlagThatNoGroupNames(t *testing.T) {
	cmd := newFitCommand()
	cmd.Flags().Bool("brand-new", false, "")
	var help strings.Builder
	printFlags(&help, cmd)
	if _, rest, _ := strings.Cut(help.String(), "Other flags:"); !strings.Contains(rest, "--brand-new") {
		t.Errorf("the help lacks the flag:\n%s", help.String())
	}
}

func TestHelpOpensWithTwoExamplesAndFitsATerminal(t *testing.T) {
	root := newRootCommand()
	for _, cmd := range append(root.Commands(), root) {
		path := strings.Fields(cmd.CommandPath())
		help := mustCall(t, append(path[1:], "--help")...).stdout
		wantShortLines(t, help)
		opening, _, _ := strings.Cut(help, "Usage:")
		description, examples, _ := strings.Cut(opening, "Examples:")
		if description == "" || strings.Count(examples, "\n  "+cmd.CommandPath()) != 2 {
			t.Errorf("the help of %s opens with:\n%s", cmd.Name(), opening)
		}
	}
	wantShortLines(t, mustCall(t, "reproduce").stdout)
}

func TestListHasTheMethods(t *testing.T) {
	list := mustCall(t, "list").stdout
	wantShortLines(t, list)
	_, methods, _ := strings.Cut(list, "Methods")
	for _, method := range solve.Methods() {
		if !strings.Contains(methods, "\n  "+method.Name+" ") {
			t.Errorf("train list lacks %s", method.Name)
		}
	}
}
