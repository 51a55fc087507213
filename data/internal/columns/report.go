package columns

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/untuned-go/untuned/data/internal/message"
	"github.com/untuned-go/untuned/internal/shell"
)

// A finding is one kind of note, with a %s for the columns that it is about.
type finding string

const (
	foundIdentifiers  finding = "left out as identifiers or free text: %s; learning from free text is out of scope, but --categorical or --numeric keeps a column"
	foundEmpty        finding = "left out as empty: %s"
	foundCodes        finding = "whole numbers with leading zeros are read as codes: %s; --numeric says otherwise"
	foundPadded       finding = "whole numbers with leading zeros are read as numbers, since they are too many for codes: %s; if they are identifiers, leave them out with --drop"
	foundIndex        finding = "left out as an index without a name: %s"
	foundKeys         finding = "identifiers that recur are read as codes: %s; --numeric says otherwise"
	foundMixed        finding = "a few numbers and words are read as categories: %s"
	foundDates        finding = "dates and times become numbers: %s"
	foundOddDates     finding = "named as dates, but in no known spelling, so read as numbers: %s"
	foundUnits        finding = "numbers are read without their unit: %s"
	foundConverted    finding = "numbers are converted to one unit: %s"
	foundSeveralUnits finding = "numbers with several units are taken as text: %s; save them in one unit to have them read as numbers"
	foundBare         finding = "numbers without a unit are taken to have that of training: %s"
	foundCounter      finding = "counts the rows, but is kept: %s; if it is an identifier, leave it out with --drop"
	foundThousands    finding = "thousands are set apart: %s; --decimal says otherwise"
	foundMarked       finding = "missing numbers are filled with the mean, and marked in a feature of their own: %s"
	foundFilled       finding = "missing numbers are filled: %s"
	foundMissingText  finding = "missing text is a category of its own: %s"
	foundTwins        finding = "spellings of one label are matched: %s"
	foundMerged       finding = foundTwins + "; --categorical keeps capitals apart"
	foundCapitals     finding = "labels that differ only by capitals are kept apart: %s; if they are one label, correct the file"
	foundText         finding = "text columns are one-hot encoded: %s"
	foundUnseen       finding = "training never saw %s; such a row has none of the column's categories"
)

// findings gathers the notes about columns by kind, so that they fit a screen
// however wide the table is.
type findings struct {
	kinds []finding
	items map[finding][]string
}

// find notes something about column j, with any details in brackets.
func (r *reader) find(kind finding, j int, details ...string) {
	item := r.t.Title(j)
	if !r.t.IsNamed(j) {
		item = "column " + item
	}
	if len(details) > 0 {
		item += " (" + strings.Join(details, ", ") + ")"
	}
	r.findings.add(kind, item)
}

func (f *findings) add(kind finding, item string) {
	if f.items == nil {
		f.items = map[finding][]string{}
	}
	if f.items[kind] == nil {
		f.kinds = append(f.kinds, kind)
	}
	f.items[kind] = append(f.items[kind], item)
}

func (r *reader) writeFindings() {
	const room = 100
	for _, kind := range r.findings.kinds {
		r.notes.Addf("%s: "+string(kind), r.t.File, message.Shorten(r.findings.items[kind], room))
	}
}

// A cure is a flag with one value.
type cure struct{ flag, value string }

var onlyEmptyIsMissing = cure{"--missing", ""}

func (c cure) String() string { return c.flag + " " + shell.Quote(c.value) }

// A problem is a reason to refuse a file. Without cures, only a change to the
// file mends it.
type problem struct {
	err   error
	cures []cure
}

func (r *reader) refuse(err error, cures ...cure) {
	r.problems = append(r.problems, problem{err, cures})
}

// naming returns the cure that gives column j to a flag.
func (r *reader) naming(flag string, j int) cure {
	name := r.t.Columns[j].Name
	if len(name) > 40 || strings.ContainsAny(name, `,'"`) || strings.ContainsFunc(name, unicode.IsControl) {
		name = strconv.Itoa(j + 1)
	}
	return cure{flag, name}
}

// refusal returns an error with all the problems so far, or nil.
func (r *reader) refusal() error {
	if len(r.problems) == 0 {
		return nil
	}
	return &refusal{r.t.File, r.problems}
}

// stop returns the error for a failure past which reading cannot go on. It may be the
// fault of a wrong guess about the header, which then is all that can be said.
func (r *reader) stop(err error) error {
	_, isListed := errors.AsType[*refusal](err)
	if err == nil || isListed || r.t.HeaderDoubt == nil {
		return err
	}
	return cmp.Or(r.ctx.Err(), r.t.HeaderDoubt)
}

type refusal struct {
	file     string
	problems []problem
}

func (e *refusal) Error() string {
	if len(e.problems) == 1 {
		return e.problems[0].err.Error()
	}
	text := fmt.Sprintf("%s has %d problems:", e.file, len(e.problems))
	lines := []string{text}
	for _, p := range e.problems {
		lines = append(lines, "  "+p.err.Error())
	}
	return strings.Join(lines, "\n")
}

// Cure returns the arguments to add to the command line, and whether they mend
// every problem.
func (e *refusal) Cure() (args []string, complete bool) {
	complete = true
	var flags []string
	values, seen := map[string][]string{}, map[cure]bool{}
	for _, p := range e.problems {
		complete = complete && len(p.cures) > 0
		for _, c := range p.cures {
			if values[c.flag] == nil {
				flags = append(flags, c.flag)
			}
			if !seen[c] {
				seen[c], values[c.flag] = true, append(values[c.flag], listItem(c.value))
			}
		}
	}
	for _, flag := range flags {
		args = append(args, flag, strings.TrimPrefix(strings.Join(values[flag], ","), ",")) // an empty item adds nothing
	}
	return args, complete
}

// listItem quotes a value as a flag that takes a list expects it.
func listItem(value string) string {
	if strings.ContainsAny(value, `,"`) {
		return `"` + strings.ReplaceAll(value, `"`, `""`) + `"`
	}
	return value
}
