package csv

import (
	"bytes"
	"slices"

	"github.com/untuned-go/untuned/data/internal/message"
	"github.com/untuned-go/untuned/data/internal/number"
	"github.com/untuned-go/untuned/internal/infile"
)

// A layout says where the table is in a file and how it is written.
type layout struct {
	File       string
	Header     []string   // nil if there is none
	HeaderRows [][]string // what Header is joined from
	RowNames   bool       // the header is one short, and the first column names the rows
	Padded     bool       // there are empty columns after the last
	Mark       byte       // the decimal mark
	// Unless nil, these say that Header or Mark is only the likelier of two readings.
	HeaderDoubt, MarkDoubt error

	options Options
	rows    []row  // the first of the file
	numeric []bool // for each column, whether the later of those mostly have numbers

	hasLongCells bool // cells of several lines are usual in the file

	body        scanner // before the first row of data
	first, last int     // a row's cells [first:last] are the table's; the rest are empty
}

// Width returns the number of columns.
func (l *layout) Width() int { return l.last - l.first }

func (l *layout) fits(cells [][]byte) bool {
	return len(cells) >= l.last && filledWidth(cells[l.last:]) == 0 && filledWidth(cells[:l.first]) == 0
}

func (l *layout) raggedError(line int, cells [][]byte) error {
	n := len(cells)
	if n > l.last {
		n = max(filledWidth(cells), l.last)
	}
	if n == l.last {
		return infile.LineErrorf(l.File, line, "the row has a value to the left of the table")
	}
	cure := "add the missing ones, or remove the line"
	if n > l.last {
		cure = "put quotes round a cell that holds the separator"
	}
	return infile.LineErrorf(l.File, line, "the row has %s, but the table has %d columns; %s", message.Count(max(n-l.first, 0), "cell", "cells"), l.Width(), cure)
}

// A row is one of the first rows of a file, which decide its layout.
type row struct {
	cells   [][]byte
	text    []byte // as the file has it, with any empty lines above
	line    int
	before  scanner // stands before the row
	comment []byte  // the comment just above it, if any
	prose   bool    // it has commas as a sentence does
}

// sampleRows returns the first rows, and the scanner that stopped after them.
func sampleRows(s scanner) ([]row, scanner) {
	const enoughRows, enoughBytes, fewestRows = 200, 1 << 20, 5
	var rows []row
	var comment []byte
	start := len(s.text)
	for len(rows) < fewestRows || len(rows) < enoughRows && start-len(s.text) < enoughBytes {
		before := scanner{text: s.text, sep: s.sep, consumed: s.consumed}
		if !s.next() {
			break
		}
		if s.comment == nil {
			text := before.text[:len(before.text)-len(s.text)]
			prose := s.sep == ',' && bytes.Contains(text, []byte(", "))
			rows = append(rows, row{cells: slices.Clone(s.cells), text: text, line: s.line, before: before, comment: comment, prose: prose})
		}
		comment = s.comment
	}
	return rows, s
}

// usualWidth returns the most frequent number of cells, and its frequency. Of
// equally frequent numbers it prefers the first above 1.
func usualWidth(rows []row) (width, times int) {
	frequency := map[int]int{}
	for _, r := range rows {
		frequency[len(r.cells)]++
	}
	for _, r := range rows {
		if n := len(r.cells); frequency[n] > times || frequency[n] == times && width == 1 {
			width, times = n, frequency[n]
		}
	}
	return width, times
}

// sniffRows splits the first rows with the separator that makes them the most
// even, and the most of their cells numbers.
func sniffRows(name string, text []byte, o Options) ([]row, error) {
	candidates, consumed := []separator{'\t', ';', ',', '|', wideSpaces, spaces}, 0
	// Excel reads and writes a first line such as "sep=;".
	line, rest, _ := bytes.Cut(text, []byte("\n"))
	if o.Separator == 0 && len(line) == 5 && bytes.HasPrefix(line, []byte("sep=")) && bytes.ContainsAny(line[4:], ",;\t|: ") {
		candidates, text, consumed = []separator{separator(line[4])}, rest, 1
	}
	if o.Separator != 0 {
		candidates = []separator{separator(o.Separator)}
	}
	var best []row
	var stopped scanner
	bestScore := -1.0
	for _, sep := range candidates {
		rows, s := sampleRows(scanner{text: text, sep: sep, consumed: consumed})
		if s.err == errTooWide { //nolint:errorlint // the scanner does not wrap
			return nil, infile.LineErrorf(name, s.line, "%w", s.err)
		}
		// Cells full of spaces, such as phone numbers, do not outvote a separator that
		// splits every row alike, the header too.
		if sep.aligns() && o.Rules.PreferEvenRows && areEven(best) && !areEven(rows) {
			continue
		}
		if score := scoreRows(rows, o); score > bestScore {
			best, stopped, bestScore = rows, s, score
		}
	}
	switch {
	case stopped.err != nil:
		return nil, infile.LineErrorf(name, stopped.line, "%w", stopped.err)
	case len(best) == 0 || len(bytes.TrimLeft(text, ",;\t\n ")) == 0:
		return nil, infile.LineErrorf(name, 1, "%w", infile.ErrEmpty)
	}
	return best, nil
}

func areEven(rows []row) bool {
	width, times := usualWidth(rows)
	return width > 1 && times == len(rows)
}

func scoreRows(rows []row, o Options) float64 {
	width, times := usualWidth(rows)
	numbers, filled := 0, 1e-9
	for _, r := range rows {
		for _, cell := range r.cells[:min(len(r.cells), 100)] {
			if len(cell) > 0 {
				filled++
			}
			if number.IsLikely(cell) || o.isDateOrQuantity(cell) {
				numbers++
			}
		}
	}
	if width < 2 {
		// One column wins only as a list of numbers under a name with spaces.
		return float64(numbers) / filled / 2
	}
	even := float64(times)
	if o.Rules.PadShortRows {
		even = max(even, 0.9*float64(countPaddable(rows, width))) // rows that need no padding win
	}
	return even/float64(len(rows)) + float64(numbers)/filled
}

// findLayout finds the separator, the header and the decimal mark.
func findLayout(name string, text []byte, o Options, notes *message.Notes) (*layout, error) {
	rows, err := sniffRows(name, text, o)
	if err != nil {
		return nil, err
	}
	width, _ := usualWidth(rows)
	if len(rows) == 2 && len(rows[1].cells) == width+1 && o.Training.isNamedIn(rows[0].cells) {
		width++ // one row, with its name
	}
	if o.Rules.PadShortRows && o.Header != "no" {
		width = padToHeader(rows, width)
	}
	l := &layout{File: name, options: o, rows: rows, first: width}
	for _, row := range rows {
		if len(row.cells) == width {
			l.first = min(l.first, slices.IndexFunc(row.cells, func(cell []byte) bool { return len(cell) > 0 }))
			l.last = max(l.last, filledWidth(row.cells))
		}
	}
	err = l.findHeader(notes)
	if err != nil {
		return nil, err
	}
	// In a few rows without a header, an empty first or last column may be one
	// of the training file's.
	if l.Header == nil && o.Training != nil && width == o.Training.Width {
		l.first, l.last = 0, width
	}
	l.Padded = l.last < width
	l.Mark = l.findDecimalMark(notes)
	return l, nil
}
