// Package report draws the results of runs: as one HTML page that needs no other
// file, no network and no script, or as a single chart in SVG or PNG form.
//
// [Fit] and [Solve] give the page of one run, and [Details.Solve] adds what the
// result of a solve lacks. Other pages are put together from tables and charts.
// All text is shown as text, never taken for markup.
package report

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/untuned-go/untuned/internal/atomicfile"
)

// A Page is a report.
type Page struct {
	Title string
	// Facts stand under the title, and say what was run.
	Facts    []Fact
	Sections []Section
}

// A Fact is a name and its value, such as "Epochs" and "10".
type Fact struct{ Name, Value string }

// A Section has a heading, facts, paragraphs of text, a list, a verbatim passage, a
// table, footnotes and charts, in that order. Each may be missing.
type Section struct {
	Title string
	Facts []Fact
	Text  []string
	// List has an item for each bullet.
	List []string
	// Verbatim keeps its line breaks and spaces.
	Verbatim string
	Table    Table
	// Footnotes stand below the table, in small print.
	Footnotes []string
	Charts    []Chart
	// Alert sets the section in a coloured box, so that no reader misses it.
	Alert bool
}

// withContent returns the sections that have more than a heading.
func withContent(sections ...Section) []Section {
	return slices.DeleteFunc(sections, func(s Section) bool {
		return len(s.Facts)+len(s.Text)+len(s.List)+len(s.Verbatim)+len(s.Table.Rows)+len(s.Charts) == 0
	})
}

// A Table is rows of cells under a header. Columns of numbers are aligned right.
type Table struct {
	Header []string
	Rows   [][]string
}

var numericCell = regexp.MustCompile(`^([-+]?[\d.]|-?$)`)

// numeric reports whether every cell of column j is a number, a dash or empty.
func (t Table) numeric(j int) bool {
	return !slices.ContainsFunc(t.Rows, func(row []string) bool { return j < len(row) && !numericCell.MatchString(row[j]) })
}

// String returns the table in aligned columns, for a terminal.
func (t Table) String() string {
	rows := append([][]string{t.Header}, t.Rows...)
	var widths []int
	var right []bool
	for _, row := range rows {
		for j, cell := range row {
			if j == len(widths) {
				widths, right = append(widths, 0), append(right, t.numeric(j))
			}
			widths[j] = max(widths[j], utf8.RuneCountInString(cell))
		}
	}
	var b strings.Builder
	for _, row := range rows {
		var line strings.Builder
		for j, cell := range row {
			if right[j] {
				fmt.Fprintf(&line, "%*s  ", widths[j], cell)
			} else {
				fmt.Fprintf(&line, "%-*s  ", widths[j], cell)
			}
		}
		b.WriteString(strings.TrimRight(line.String(), " ") + "\n")
	}
	return b.String()
}

// A piece is a part of a sentence. A flag is one by itself, since a browser would
// break the line after its hyphens.
type piece struct {
	Text   string
	IsFlag bool
}

var flagName = regexp.MustCompile(`\B--[a-z][a-z0-9-]{0,30}`)

func pieces(sentence string) (all []piece) {
	done := 0
	for _, at := range flagName.FindAllStringIndex(sentence, -1) {
		all = append(all, piece{sentence[done:at[0]], false}, piece{sentence[at[0]:at[1]], true})
		done = at[1]
	}
	return append(all, piece{sentence[done:], false})
}

//go:embed page.html
var pageHTML string

// Write writes the page as HTML.
func (p Page) Write(w io.Writer) error {
	for _, s := range p.Sections {
		for _, c := range s.Charts {
			if err := c.validate(); err != nil {
				return err
			}
		}
	}
	looks := newPalette(p.charts()...)
	t, err := template.New("page").Funcs(template.FuncMap{
		"numeric": Table.numeric,
		// A browser would break "lr=1e-3" at its hyphen.
		"unbroken": func(cell string) bool {
			return len(cell) < 50 && (strings.Contains(cell, "=") || !strings.Contains(cell, " "))
		},
		"pieces": pieces,
		"isWide": func(t Table) bool { return len(t.Header) > 8 },
		"svg": func(c Chart) template.HTML {
			// The canvas has escaped the text. The XML prolog does not belong in HTML.
			_, svg, _ := strings.Cut(string(c.svg(pageSize, looks)), "<svg")
			return template.HTML("<svg" + svg)
		},
	}).Parse(pageHTML)
	if err != nil {
		return err
	}
	return t.Execute(w, p)
}

func (p Page) charts() []Chart {
	var charts []Chart
	for _, s := range p.Sections {
		charts = append(charts, s.Charts...)
	}
	return charts
}

// Save writes the page to a file, whole or not at all.
func (p Page) Save(path string) error { return atomicfile.Write(path, p.Write) }
