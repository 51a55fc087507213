package data

import (
	"bytes"
	"slices"
	"unicode"
	"unicode/utf8"

	"github.com/untuned-go/untuned/internal/infile"
)

// A layout says where the table is in a CSV file and how it is written.
type layout struct {
	file        string
	body        scanner  // before the first row of data
	first, last int      // a row's cells [first:last] are the table's; the rest are empty
	header      []string // nil if there is none
	padded      bool     // there are empty columns after the last
	mark        byte     // the decimal mark
}

func (l *layout) width() int { return l.last - l.first }

func (l *layout) fits(cells [][]byte) bool {
	return len(cells) >= l.last && filledWidth(cells[l.last:]) == 0 && filledWidth(cells[:l.first]) == 0
}

func (l *layout) raggedError(line int, cells [][]byte) error {
	n := len(cells)
	if n > l.last {
		n = max(filledWidth(cells), l.last)
	}
	if n == l.last {
		return infile.LineErrorf(l.file, line, "the row has a value to the left of the table")
	}
	cure := "add the missing ones, or remove the line"
	if n > l.last {
		cure = "put quotes round a cell that holds the separator"
	}
	return infile.LineErrorf(l.file, line, "the row has %s, but the table has %d columns; %s", count(max(n-l.first, 0), "cell", "cells"), l.width(), cure)
}

// A row is one of the first rows of a file, which decide its layout.
type row struct {
	cells   [][]byte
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
			prose := s.sep == ',' && bytes.Contains(before.text[:len(before.text)-len(s.text)], []byte(", "))
			rows = append(rows, row{cells: slices.Clone(s.cells), line: s.line, before: before, comment: comment, prose: prose})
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
func sniffRows(name string, text []byte) ([]row, error) {
	candidates, consumed := []separator{'\t', ';', ',', '|', wideSpaces, spaces}, 0
	// Excel reads and writes a first line such as "sep=;".
	if line, rest, _ := bytes.Cut(text, []byte("\n")); len(line) == 5 && bytes.HasPrefix(line, []byte("sep=")) && bytes.ContainsAny(line[4:], ",;\t|: ") {
		candidates, text, consumed = []separator{separator(line[4])}, rest, 1
	}
	var best []row
	var stopped scanner
	bestScore := -1.0
	for _, sep := range candidates {
		rows, s := sampleRows(scanner{text: text, sep: sep, consumed: consumed})
		if s.err == errTooWide { //nolint:errorlint // the scanner does not wrap
			return nil, infile.LineErrorf(name, s.line, "%w", s.err)
		}
		if score := scoreRows(rows); score > bestScore {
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

func scoreRows(rows []row) float64 {
	width, times := usualWidth(rows)
	numbers, filled := 0, 1e-9
	for _, r := range rows {
		for _, cell := range r.cells[:min(len(r.cells), 100)] {
			if len(cell) > 0 {
				filled++
			}
			if looksNumeric(cell) {
				numbers++
			}
		}
	}
	if width < 2 {
		// One column wins only as a list of numbers under a name with spaces.
		return float64(numbers) / filled / 2
	}
	return float64(times)/float64(len(rows)) + float64(numbers)/filled
}

// mayBeNumber rules most words out at little cost.
func mayBeNumber(cell []byte) bool {
	first, _ := utf8.DecodeRune(cell)
	return len(cell) > 0 && len(cell) < 40 && !unicode.IsLetter(first)
}

// looksNumeric reports whether a cell is a number with either decimal mark.
func looksNumeric(cell []byte) bool {
	if isNumber(cell, '.') {
		return true
	}
	// Split at spaces, "1, 2" must not look like numbers with a decimal comma.
	if !mayBeNumber(cell) || cell[0] == ',' || cell[len(cell)-1] == ',' {
		return false
	}
	_, withPoint := parseFormatted(string(cell), '.')
	_, withComma := parseFormatted(string(cell), ',')
	return withPoint || withComma
}

// sniff finds the layout of a CSV file. The schema, if not nil, is that of the
// training file.
func (r *reader) sniff(ex *examples, schema *Schema) (*layout, error) {
	rows, err := sniffRows(ex.name, ex.text)
	if err != nil {
		return nil, err
	}
	width, _ := usualWidth(rows)
	l := &layout{file: ex.name, first: width}
	for _, row := range rows {
		if len(row.cells) == width {
			l.first = min(l.first, slices.IndexFunc(row.cells, func(cell []byte) bool { return len(cell) > 0 }))
			l.last = max(l.last, filledWidth(row.cells))
		}
	}
	if err := r.findHeader(l, rows, schema); err != nil {
		return nil, err
	}
	// In a few rows without a header, an empty first or last column may be one
	// of the training file's.
	if l.header == nil && schema != nil && width == len(schema.Columns) {
		l.first, l.last = 0, width
	}
	l.padded = l.last < width
	l.mark, err = r.findDecimalMark(l)
	return l, err
}

// findDecimalMark lets the numbers that can be read in one way only decide.
func (r *reader) findDecimalMark(l *layout) (byte, error) {
	s := l.body
	switch {
	case r.src.Decimal == "comma":
		return ',', nil
	case r.src.Decimal == "point",
		s.sep == ',' && bytes.IndexByte(s.text, '"') < 0,
		s.sep != ';' && bytes.IndexByte(s.text, ',') < 0:
		return '.', nil
	}
	const enough = 200
	points, commas := 0, 0
	var doubt error
	for points+commas < enough && s.next() {
		for _, cell := range s.cells {
			i := bytes.IndexAny(cell, ".,")
			if i < 0 || !mayBeNumber(cell) || i == len(cell)-1 {
				continue
			}
			_, withPoint := parseFormatted(string(cell), '.')
			_, withComma := parseFormatted(string(cell), ',')
			switch {
			case withPoint && withComma:
				// Semicolons go with decimal commas, and the rest with points.
				if doubt == nil && (cell[i] == ',') != (s.sep == ';') {
					doubt = infile.LineErrorf(l.file, s.line, "%s can have decimals or thousands; say which with --decimal point or --decimal comma", quote(cell))
				}
			case withPoint:
				points++
			case withComma:
				commas++
			}
		}
	}
	switch {
	case points+commas == 0 && doubt != nil:
		return 0, doubt
	case commas > points && s.sep == ',':
		r.notes.addf("%s: numbers are read with a decimal comma; --decimal point says otherwise", l.file)
		return ',', nil
	case commas > points || points == 0 && s.sep == ';':
		return ',', nil
	}
	return '.', nil
}
