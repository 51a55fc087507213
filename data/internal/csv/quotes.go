package csv

import (
	"bytes"
	"slices"

	"github.com/untuned-go/untuned/data/internal/spelling"
	"github.com/untuned-go/untuned/internal/infile"
)

// checkFirstQuotes looks for stray quotes in the first rows. A program that writes
// cells of several lines seldom makes stray quotes, so such rows vouch for each other.
func (l *layout) checkFirstQuotes() error {
	long := slices.DeleteFunc(slices.Clone(l.rows), func(r row) bool { return !r.spansLines() })
	doubtful := slices.DeleteFunc(slices.Clone(long), func(r row) bool { return l.checkQuotes(r) == nil })
	l.hasLongCells = len(long) > 2*len(doubtful) || len(long) >= 5 && 2*len(long) > len(l.rows)
	for _, r := range doubtful {
		if err := l.checkQuotes(r); err != nil {
			return err
		}
	}
	return nil
}

func (r row) spansLines() bool { return bytes.Contains(bytes.Trim(r.text, "\n"), []byte("\n")) }

// checkQuotes refuses a row of several lines that two stray quotes have made out of
// several rows. Without its quotes, most lines of such a row fit the table, and
// more of its cells are like their columns.
func (l *layout) checkQuotes(r row) error {
	if !l.options.Rules.RefuseStrayQuotes || !r.spansLines() {
		return nil
	}
	const enoughLines = 50
	s := scanner{text: bytes.ReplaceAll(r.text, []byte(`"`), nil), sep: r.before.sep}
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
	fewestRows := 2
	if l.hasLongCells {
		fewestRows = 5
	}
	if fitting < fewestRows || 2*fitting <= lines || l.fits(r.cells) && alike <= l.countAlike(r.cells, r.line) {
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
