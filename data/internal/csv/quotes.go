package csv

import (
	"bytes"
	"slices"

	"github.com/untuned-go/untuned/data/internal/spelling"
	"github.com/untuned-go/untuned/internal/infile"
)

// checkQuotes refuses a row of several lines that two stray quotes have made out of
// several rows. Without its quotes, most lines of such a row fit the table, and
// more of its cells are like their columns.
func (l *layout) checkQuotes(r row) error {
	text := bytes.TrimLeft(r.text, "\n")
	if !l.options.Rules.RefuseStrayQuotes || bytes.Count(text, []byte("\n")) < 2 {
		return nil
	}
	const enoughLines = 50
	s := scanner{text: bytes.ReplaceAll(text, []byte(`"`), nil), sep: r.before.sep}
	lines, fitting, alike := 0, 0, 0
	for ; lines < enoughLines && s.next(); lines++ {
		isInside := lines > 0 && len(s.text) > 0
		if isInside && len(s.cells) < l.last && len(s.cells) > 1 && l.numeric[0] {
			s.cells = padCells(s.cells, l.last)
		}
		if l.fits(s.cells) && !l.hasWordAmongNumbers(s.cells[l.first:l.last]) {
			fitting++
			alike += l.countAlike(s.cells, r.line)
		}
	}
	if fitting < 2 || 2*fitting <= lines || l.fits(r.cells) && alike <= l.countAlike(r.cells, r.line) {
		return nil
	}
	lastLine := r.before.consumed + bytes.Count(r.text, []byte("\n"))
	return infile.LineErrorf(l.File, r.line, `a quote opens here and closes on line %d, which makes one cell of several rows; remove the quote, or write it as "" inside a quoted cell`, lastLine)
}

func (l *layout) hasWordAmongNumbers(cells [][]byte) bool {
	for j, cell := range cells {
		if l.numeric[j] && !l.mayBeNumber(cell) && !spelling.IsMissing(string(cell)) && !spelling.IsPlaceholder(string(cell)) {
			return true
		}
	}
	return false
}

// countAlike counts the cells that are numbers among numbers, or that one of the first
// rows has in the same column. The row on the given line does not count.
func (l *layout) countAlike(cells [][]byte, line int) (alike int) {
	for j := l.first; j < l.last; j++ {
		hasCell := func(r row) bool { return r.line != line && j < len(r.cells) && bytes.Equal(r.cells[j], cells[j]) }
		if l.numeric[j-l.first] && l.mayBeNumber(cells[j]) || len(cells[j]) > 0 && slices.ContainsFunc(l.rows, hasCell) {
			alike++
		}
	}
	return alike
}
