package csv

import (
	"bytes"
	"slices"
	"strings"
	"unicode"

	"github.com/untuned-go/untuned/data/internal/number"
	"github.com/untuned-go/untuned/data/internal/spelling"
)

const mostHeaderRows = 3

// spanHeader returns the first and the last row of a header of several rows, of which
// row i is one. If there is no such header, both are i.
func (f *headerFinder) spanHeader(i int) (top, bottom int) {
	if top, bottom, ok := f.findKnownRows(i); ok {
		return top, bottom
	}
	isHeader, _ := f.isHeader(i)
	if f.options.Training.isNamedIn(f.cells(i)) || !isHeader && f.options.Header == "" && !f.holdsNames(i) {
		return i, i
	}
	top, bottom = i, i
	for bottom-top+1 < mostHeaderRows && f.adjoin(bottom, bottom+1) && f.holdsNames(bottom+1) {
		bottom++
	}
	for bottom-top+1 < mostHeaderRows && f.adjoin(top-1, top) && f.namesGroups(top-1) {
		top--
	}
	return top, bottom
}

// findKnownRows looks near row i for the rows that join to the names of training. A
// later file may have too few rows for a guess.
func (f *headerFinder) findKnownRows(i int) (top, bottom int, ok bool) {
	training := f.options.Training
	if training == nil || !training.JoinedHeader {
		return 0, 0, false
	}
	for n := 2; n <= mostHeaderRows; n++ {
		for top := i - n + 1; top <= i; top++ {
			if bottom := top + n - 1; f.adjoin(top, bottom) && training.isNamedBy(joinNames(f.namesOfRows(top, bottom))) {
				return top, bottom, true
			}
		}
	}
	return 0, 0, false
}

// adjoin reports whether the rows from top to bottom fit the table, with no line between them.
func (f *headerFinder) adjoin(top, bottom int) bool {
	if top < 0 || bottom >= len(f.rows) {
		return false
	}
	for i := top; i <= bottom; i++ {
		if row := f.rows[i]; !f.fits(row.cells) || i > top && row.line != row.before.consumed+1 {
			return false
		}
	}
	return true
}

// holdsNames reports whether row i is unlike the rows below it: nothing in it recurs
// or is a number, and it has a word above numbers, or two other signs of a header.
func (f *headerFinder) holdsNames(i int) bool {
	if i > 0 && f.fits(f.rows[i-1].cells) && countFilled(f.cells(i-1)) < f.Width() && f.isNamedByNumbers(i) {
		return true
	}
	below := f.rowsBelow(i)
	words, strangers, gaps := 0, 0, 0
	for j, cell := range f.cells(i) {
		word, times := string(cell), countValues(below, j)
		// A survey names a box that can be ticked, and writes that name for a tick.
		isTickBox := times[word] > 0 && times[word]+times[""] == len(below)
		switch {
		case word == "" && times[word] == 0:
			gaps++
		case spelling.IsMissing(word), f.numeric[j] && spelling.IsPlaceholder(word), !f.numeric[j] && isTickBox:
		case times[word] > 0, f.known[word], f.numeric[j] && f.mayBeNumber(cell):
			return false
		case f.numeric[j]:
			words++
		case haveFewRareValues(times, len(below)):
			strangers++
		}
	}
	return len(below) > 0 && (words > 0 || strangers > 0 && strangers+gaps >= 2)
}

// mayBeNumber also recognises what is meant as one, such as "<0.1" and "3+".
func (l *layout) mayBeNumber(cell []byte) bool {
	onlyDigitsAndSigns := bytes.ContainsFunc(cell, unicode.IsDigit) && !bytes.ContainsFunc(cell, unicode.IsLetter)
	return onlyDigitsAndSigns || number.IsLikely(cell) || number.IsNotFinite(string(cell)) || l.options.isDateOrQuantity(cell)
}

// rowsBelow returns the cells of the rows below row i, but for the places where the
// row and the one above it come again, as the header of joined files does.
func (f *headerFinder) rowsBelow(i int) (below [][][]byte) {
	areEqual := func(a, b int) bool { return slices.EqualFunc(f.rows[a].cells, f.rows[b].cells, bytes.Equal) }
	for k := i + 1; k < len(f.rows); k++ {
		isCopy := i > 0 && (areEqual(k, i-1) || areEqual(k, i) && areEqual(k-1, i-1))
		if f.fits(f.rows[k].cells) && !isCopy {
			below = append(below, f.cells(k))
		}
	}
	return below
}

func countValues(rows [][][]byte, j int) map[string]int {
	times := map[string]int{}
	for _, cells := range rows {
		times[string(cells[j])]++
	}
	return times
}

// haveFewRareValues reports whether a new value would be a surprise after so many rows.
func haveFewRareValues(times map[string]int, rows int) bool {
	rare := 0
	for _, n := range times {
		if n == 1 {
			rare++
		}
	}
	return rows >= 5 && 20*rare <= rows
}

// namesGroups reports whether row i, which stands above a header, names groups of its
// columns and is no title: without them, a column has no name or that of another.
func (f *headerFinder) namesGroups(i int) bool {
	groups, names := f.cells(i), f.cells(i+1)
	seen := map[string]bool{}
	for j, name := range names {
		isOnlyName := len(groups[j]) > 0 && (len(name) == 0 || bytes.Equal(groups[j], name))
		if isOnlyName || len(name) > 0 && seen[string(name)] {
			return countFilled(groups) >= 2
		}
		seen[string(name)] = true
	}
	return false
}

func (f *headerFinder) namesOfRows(top, bottom int) (rows [][]string) {
	for i := top; i <= bottom; i++ {
		rows = append(rows, headerNames(f.cells(i)))
	}
	return rows
}

// joinNames returns a name for each column, such as "Sales Q2". The name of a group
// stands above its first column, and holds for those after it.
func joinNames(rows [][]string) []string {
	names, groups := make([]string, len(rows[0])), make([]string, len(rows))
	for j := range names {
		var parts []string
		for i, row := range rows {
			part := row[j]
			isGrouped := i+1 < len(rows) && rows[i+1][j] != "" && rows[i+1][j] != part
			switch {
			case !isGrouped:
				groups[i] = ""
			case part == "":
				part = groups[i]
			default:
				groups[i] = part
			}
			if part != "" && !slices.Contains(parts, part) {
				parts = append(parts, part)
			}
		}
		names[j] = strings.Join(parts, " ")
	}
	return names
}
