package data

import (
	"cmp"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/untuned-go/untuned/data/internal/dates"
	"github.com/untuned-go/untuned/internal/infile"
	"github.com/untuned-go/untuned/internal/rules"
	"github.com/untuned-go/untuned/internal/setting"
)

// A Source says where data is and how to read it. Only Data is required. The
// fields that can be stored as JSON are enough to read the same data again.
type Source struct {
	// Data is one of Names, a path, or "-" for standard input.
	Data string `json:"data"`
	// Test is the path of the test set. It replaces the one that a named set
	// or a folder of images brings.
	Test string `json:"test,omitempty"`
	// HoldOut is the share of the examples to set aside for testing when there
	// is no test set, and Seed chooses them. With 0 there is no test set then.
	HoldOut float64 `json:"hold_out,omitempty"`
	Seed    uint64  `json:"seed,omitempty"`

	// Task says whether the targets are classes or values. By default text is
	// classes, and so are a few whole numbers.
	Task Task `json:"task,omitempty"`
	// Scale says how to scale the features. By default CSV columns and colour
	// images are standardised, grey pixels are divided by 255, and LIBSVM
	// features are left alone.
	Scale Scaling `json:"scale,omitempty"`
	// Format is "csv" or "libsvm", or "text" for a [Text]. By default the content
	// decides between the first two.
	Format string `json:"format,omitempty"`
	// Context is the length of a text's windows, in bytes. By default it is 64.
	Context int `json:"context,omitempty"`

	// The next fields are for tables: CSV files and workbooks. They give a column by
	// its name, in any letter case, or by its number, counted from 1.

	// Target is the column to predict. By default it is the last.
	Target string `json:"target,omitempty"`
	// Drop lists columns to leave out.
	Drop []string `json:"drop,omitempty"`
	// Categorical lists columns to take as text, whatever they look like.
	Categorical []string `json:"categorical,omitempty"`
	// Numeric lists columns to take as numbers, although they look like identifiers,
	// codes or dates, or have a unit in only some rows.
	Numeric []string `json:"numeric,omitempty"`
	// Missing lists what, besides an empty cell, means that there is no value. Nil
	// stands for the usual spellings, such as NA, which among numbers always count.
	Missing []string `json:"missing,omitzero"`
	// Fill is "mean", "median" or a number, to stand in for missing numbers. By
	// default the mean does, and one more feature marks the rows.
	Fill string `json:"fill,omitempty"`
	// Header is "yes" or "no". By default the content decides.
	Header string `json:"header,omitempty"`
	// Decimal is "point" or "comma". By default the content decides.
	Decimal string `json:"decimal,omitempty"`
	// DateOrder is "day-first", "month-first" or "year-first", for dates such as
	// 01/02/03. By default the content decides.
	DateOrder string `json:"date_order,omitempty"`
	// Sheet is the name or the number of a workbook's sheet. By default it is the
	// first that has a table.
	Sheet string `json:"sheet,omitempty"`
	// Strict refuses a table that would need columns or rows to be left out, filled
	// or converted, unless another field asks for it.
	Strict bool `json:"strict,omitempty"`
	// SchemaVersion reads a table by the rules of an earlier version, so that a run
	// which began under them finds the same examples. By default the latest apply.
	SchemaVersion int `json:"schema_version,omitempty"`

	// Download allows a named set to be fetched from its public address.
	Download bool `json:"-"`
	// CacheDir is where named sets are kept. The default is "untuned" in
	// os.UserCacheDir.
	CacheDir string `json:"-"`
	// Progress, if not nil, is called as a file of a named set is fetched,
	// first with done = 0. The total is -1 if it is unknown.
	Progress func(file string, done, total int64) `json:"-"`
	// Stdin is what "-" reads. The default is os.Stdin.
	Stdin io.Reader `json:"-"`
}

// A Task says what the targets are. The empty task, or "auto", lets them decide.
type Task string

// The tasks.
const (
	Classify Task = "classify"
	Regress  Task = "regress"
)

// A Scaling says how features are scaled. The empty scaling, or "auto", lets the
// format decide.
type Scaling string

// The scalings.
const (
	// Unscaled leaves the file's numbers, and pixels at 0 to 255.
	Unscaled Scaling = "none"
	// Standardized gives each column or channel mean 0 and variance 1 over the
	// training set. Columns that are mostly zeros in a sparse file are only
	// divided by their root mean square, so that they stay sparse.
	Standardized Scaling = "standard"
)

// normalize checks the settings and replaces each "auto" by the zero value.
func (src *Source) normalize() error {
	for _, choice := range []struct {
		flag    string
		value   *string
		allowed []string
	}{
		{"--task", (*string)(&src.Task), []string{string(Classify), string(Regress)}},
		{"--scale", (*string)(&src.Scale), []string{string(Unscaled), string(Standardized)}},
		{"--format", &src.Format, []string{formatCSV, formatLIBSVM, formatText}},
		{"--header", &src.Header, []string{"yes", "no"}},
		{"--decimal", &src.Decimal, []string{"point", "comma"}},
		{"--date-order", &src.DateOrder, []string{string(dates.DayFirst), string(dates.MonthFirst), string(dates.YearFirst)}},
	} {
		if *choice.value == "auto" {
			*choice.value = ""
		}
		if *choice.value != "" && !slices.Contains(choice.allowed, *choice.value) {
			return setting.Errorf("%s is %q; it must be auto, %s", choice.flag, *choice.value, strings.Join(choice.allowed, " or "))
		}
	}
	if _, isNumber := src.fillNumber(); !isNumber && src.Fill != "" && src.Fill != "mean" && src.Fill != "median" {
		return setting.Errorf("--fill is %q; it must be mean, median or a number", src.Fill)
	}
	src.SchemaVersion = cmp.Or(src.SchemaVersion, rules.Latest)
	switch {
	case src.Data == "":
		return setting.Errorf("no data: give --data a path or one of %s", strings.Join(Names(), ", "))
	case src.Data == infile.Stdin && src.Test == infile.Stdin:
		return setting.Errorf("--data and --test cannot both be standard input")
	case !rules.Exist(src.SchemaVersion):
		return setting.Errorf("the schema version is %d, and this program knows versions 1 to %d", src.SchemaVersion, rules.Latest)
	case !(src.HoldOut >= 0 && src.HoldOut < 1):
		return setting.Errorf("--hold-out is %v; the share must lie between 0 and 1, such as 0.2", src.HoldOut)
	}
	return src.checkContext()
}

func (src *Source) rules() rules.Set { return rules.Of(src.SchemaVersion) }

func (src *Source) isStrict() bool { return src.Strict || src.rules().AlwaysStrict }

func (src *Source) fillNumber() (float64, bool) {
	x, err := strconv.ParseFloat(src.Fill, 64)
	return x, err == nil && finite(x)
}

// refuseCSVSettings fails if a setting for CSV files was given for data of
// another kind.
func (src *Source) refuseCSVSettings(kind string) error {
	for _, field := range []struct {
		flag  string
		given bool
	}{
		{"--target", src.Target != ""},
		{"--drop", len(src.Drop) > 0},
		{"--categorical", len(src.Categorical) > 0},
		{"--numeric", len(src.Numeric) > 0},
		{"--missing", src.Missing != nil},
		{"--date-order", src.DateOrder != ""},
		{"--sheet", src.Sheet != ""},
		{"--fill", src.Fill != ""},
		{"--header", src.Header != ""},
		{"--decimal", src.Decimal != ""},
	} {
		if field.given {
			return setting.Errorf("%s is for CSV files, and %s holds %s", field.flag, infile.DisplayName(src.Data), kind)
		}
	}
	return nil
}
