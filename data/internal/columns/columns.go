// Package columns decides what each column of a table is, and turns it into
// features. What has one sensible reading gets it, with a note; all the rest is
// refused at once, with the flags that mend it.
package columns

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/untuned-go/untuned/data/internal/csv"
	"github.com/untuned-go/untuned/data/internal/dates"
	"github.com/untuned-go/untuned/data/internal/message"
	"github.com/untuned-go/untuned/data/internal/number"
	"github.com/untuned-go/untuned/data/internal/spelling"
	"github.com/untuned-go/untuned/data/internal/targets"
	"github.com/untuned-go/untuned/internal/infile"
	"github.com/untuned-go/untuned/internal/setting"
)

// The roles of a column.
const (
	Number  = "number"
	Text    = "text"
	Date    = "date"
	Target  = "target"
	Dropped = "dropped"
)

// A Column has the fields of data.Column, which documents them.
type Column struct {
	Name        string
	Headings    []string
	Role        string
	Categories  []string
	Mean        float64
	Fill        *float64
	Marked      bool
	Constant    bool
	Unit        string
	Multipliers bool
	DateOrder   string
	Parts       []string
	PartMeans   []float64
}

// A Feature is one of the numbers that a column gives.
type Feature struct {
	Name        string
	IsIndicator bool
}

// Features returns what the column gives, in order: "age" and "age:missing",
// "town=Oslo", "sold:weekday".
func (c Column) Features() (features []Feature) {
	if c.Role == Number {
		features = append(features, Feature{Name: c.Name})
	}
	for _, category := range c.Categories {
		features = append(features, Feature{c.Name + "=" + category, true})
	}
	for _, part := range c.Parts {
		features = append(features, Feature{c.Name + ":" + part, part == dates.Weekend})
	}
	if c.Marked {
		features = append(features, Feature{c.Name + ":missing", true})
	}
	return features
}

// Numbers returns how many of the column's features, the first ones, can be missing.
func (c Column) Numbers() int {
	if c.Role == Number {
		return 1
	}
	return len(c.Parts)
}

// Width returns the number of features that the column gives.
func (c Column) Width() int {
	width := c.Numbers() + len(c.Categories)
	if c.Marked {
		width++
	}
	return width
}

// Validate checks a column that may come from an edited or damaged file.
func (c Column) Validate() error {
	unknownPart := slices.ContainsFunc(c.Parts, func(part string) bool { return !dates.IsPart(part) })
	switch {
	case !slices.Contains([]string{Number, Text, Date, Target, Dropped}, c.Role) || (c.Role == Text) != (len(c.Categories) > 0):
		return fmt.Errorf("column %s has the role %s and %d categories", message.Quote(c.Name), message.Quote(c.Role), len(c.Categories))
	case (c.Role == Date) != (len(c.Parts) > 0) || unknownPart || len(c.PartMeans) != len(c.Parts):
		return fmt.Errorf("column %s has the role %s, the parts %s and %d means", message.Quote(c.Name), c.Role, message.List(c.Parts), len(c.PartMeans))
	case c.Marked && c.Numbers() == 0 || c.Constant && c.Role != Number:
		return fmt.Errorf("column %s is described as one of numbers, but has none", message.Quote(c.Name))
	}
	return nil
}

// Options are the fields of data.Source with the same names.
type Options struct {
	csv.Options
	Drop, Categorical, Numeric, Missing []string
	Fill, DateOrder                     string
}

// A Plan says how a training file was read.
type Plan struct {
	Columns []Column
	Header  bool
	Classes []string // nil for regression; Learn leaves them to its caller
}

// Examples are the rows of a table. A missing number is a NaN.
type Examples struct {
	Cols    int
	Values  []float64
	Targets *targets.List // nil if there are none
	Kept    [][]string    // as csv.Table.Text returns them
}

// A reader reads one file.
type reader struct {
	Options
	ctx      context.Context
	t        *csv.Table
	notes    *message.Notes
	training bool
	literal  []bool // in training, whether --categorical names each column

	findings findings
	problems []problem
}

func newReader(ctx context.Context, name string, text []byte, o Options, notes *message.Notes) (*reader, error) {
	t, err := csv.Open(name, text, o.Options, notes)
	if err != nil {
		return nil, err
	}
	r := &reader{Options: o, ctx: ctx, t: t, notes: notes, training: o.Training == nil}
	if t.RowNames && o.Strict {
		return nil, infile.LineErrorf(name, t.HeaderLine(), "the header has %s, but the table has %d columns; give the first a name", message.Count(t.Width()-1, "cell", "cells"), t.Width())
	}
	if t.RowNames {
		notes.Addf("%s: the header is one name short, so the first column is taken to name the rows, as in files from R", name)
	}
	if t.HeaderDoubt != nil {
		r.refuse(t.HeaderDoubt, cure{"--header", map[bool]string{true: "yes", false: "no"}[t.Header != nil]})
	}
	if t.MarkDoubt != nil {
		r.refuse(t.MarkDoubt, cure{"--decimal", map[byte]string{'.': "point", ',': "comma"}[t.Mark]})
	}
	return r, nil
}

// parse reads the rows, with the numbers that --missing names as words.
func (r *reader) parse() error {
	err := r.t.Parse(r.ctx, r.notes)
	if err != nil {
		return err
	}
	for _, word := range r.Missing {
		x, isNumber := number.Parse([]byte(word), '.')
		for j, c := range r.t.Columns {
			if isNumber && !c.Skip {
				r.t.ReplaceNumber(j, x, word)
			}
		}
	}
	return nil
}

// isMissingText reports whether a word of a text column means that there is no value.
func (r *reader) isMissingText(word string) bool {
	if r.Missing == nil {
		return spelling.IsMissing(word)
	}
	return word == "" || slices.ContainsFunc(r.Missing, func(given string) bool { return strings.EqualFold(given, word) })
}

// isMissingNumber is isMissingText among numbers or dates, where NA can mean nothing else.
func (r *reader) isMissingNumber(word string) bool {
	return r.isMissingText(word) || spelling.IsMissing(word) || !r.Strict && spelling.IsPlaceholder(word)
}

// findNamed returns the columns that a flag's value names. In a header of several rows
// any one of them will do.
func (r *reader) findNamed(names spelling.Names, flag, name string) []int {
	found := names.Find(name)
	if flag != "--drop" { // --drop 1 has always left out an index
		found = r.preferNamed(found)
	}
	for _, row := range slices.Backward(r.t.HeaderRows) {
		if found == nil && len(r.t.HeaderRows) > 1 {
			found = spelling.NewNames(row).Find(name)
		}
	}
	return found
}

// preferNamed tells a column that is named "1" from a first column without a name.
func (r *reader) preferNamed(found []int) []int {
	if len(found) < 2 || !r.Rules.UnnamedGivesWay {
		return found
	}
	return slices.DeleteFunc(slices.Clone(found), func(j int) bool { return !r.t.IsNamed(j) })
}

// lookUp finds the column that a flag names or numbers.
func (r *reader) lookUp(names spelling.Names, flag, name string) (int, error) {
	t, found := r.t, r.findNamed(names, flag, name)
	position, err := strconv.Atoi(name)
	isPosition := err == nil && position >= 1 && position <= len(t.Columns)
	switch {
	case len(found) == 1 && (!isPosition || t.Columns[found[0]].Name == name):
		return found[0], nil
	case isPosition:
		return position - 1, nil
	case len(found) > 1:
		return 0, setting.Errorf("%s %s fits columns %d and %d of %s; give the number", flag, message.Quote(name), found[0]+1, found[1]+1, t.File)
	case err == nil:
		return 0, setting.Errorf("%s %d: the columns of %s are numbered 1 to %d", flag, position, t.File, len(t.Columns))
	case t.Header == nil:
		return 0, setting.Errorf("%s %s: %s has no header; give a number from 1 to %d, or pass --header yes", flag, message.Quote(name), t.File, len(t.Columns))
	}
	return 0, setting.Errorf("%s %s: %s has no such column, only %s", flag, message.Quote(name), t.File, message.List(t.Names()))
}

// lookUpAll finds the columns that a flag lists.
func (r *reader) lookUpAll(flag string, list []string) ([]int, error) {
	if len(list) == 0 {
		return nil, nil
	}
	names := spelling.NewNames(r.t.Names())
	found := make([]int, len(list))
	for k, name := range list {
		j, err := r.lookUp(names, flag, name)
		if err != nil {
			return nil, err
		}
		found[k] = j
	}
	return found, nil
}
