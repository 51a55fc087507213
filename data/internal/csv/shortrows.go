package csv

import (
	"slices"

	"github.com/untuned-go/untuned/data/internal/number"
)

// mayOmitCells reports whether a row can be one whose empty last cells are not written.
// A single word is more likely a remark, and between spaces any cell can be the lost one.
func mayOmitCells(cells [][]byte, sep separator) bool {
	return (len(cells) > 1 || number.IsLikely(cells[0])) && !sep.aligns()
}

func padCells(cells [][]byte, width int) [][]byte {
	return append(cells, make([][]byte, width-len(cells))...)
}

// findWideRow returns the first row that has at least the usual width.
func findWideRow(rows []row, usual int) int {
	return slices.IndexFunc(rows, func(r row) bool { return len(r.cells) >= usual })
}

// padToHeader returns the width of the table, which is more than the usual width if most
// rows omit their last cells. It then pads those rows.
func padToHeader(rows []row, usual int) (width int) {
	hasNumber := func(r row) bool { return slices.ContainsFunc(r.cells, number.IsLikely) }
	i := findWideRow(rows, usual)
	header, below := rows[i], rows[i+1:]
	width = filledWidth(header.cells)
	if width <= usual || len(below) == 0 || usual == 1 || header.before.sep.aligns() || number.IsLikely(header.cells[width-1]) {
		return usual
	}
	// A title with commas has neither rows of its own width nor data just below it.
	hasFullRow := slices.ContainsFunc(below, func(r row) bool { return len(r.cells) == width })
	if !hasFullRow && (header.prose || !hasNumber(below[0])) {
		return usual
	}
	for k, r := range below {
		if len(r.cells) < width && mayOmitCells(r.cells, r.before.sep) {
			below[k].cells = padCells(r.cells, width)
		}
	}
	return width
}

// countPaddable counts the rows that would fit below a header once they are padded.
func countPaddable(rows []row, usual int) (n int) {
	header := rows[findWideRow(rows, usual)]
	if slices.ContainsFunc(header.cells, number.IsLikely) {
		return 0
	}
	for _, r := range rows {
		if len(r.cells) <= len(header.cells) && len(r.cells) > 1 && mayOmitCells(r.cells, r.before.sep) {
			n++
		}
	}
	return n
}

// padShortRow adds the empty last cells that the current row may omit.
func (p *rowParser) padShortRow() {
	s := &p.scanner
	if !p.options.Rules.PadShortRows || p.options.Strict || p.Header == nil || !mayOmitCells(s.cells, s.sep) {
		return
	}
	if p.shortRows == 0 {
		p.firstShort = row{cells: slices.Clone(s.cells), line: s.line}
	}
	p.shortRows++
	s.cells = padCells(s.cells, p.last)
}

// checkShortRows refuses what looks more like damage than like a way of writing: a single
// short row that lacks a number or ends the file, or a training file with no full row.
func (p *rowParser) checkShortRows() error {
	rows := len(p.Lines)
	isLone := p.shortRows == 1 && rows > 1 && (p.numeric[p.Width()-1] || p.firstShort.line == int(p.Lines[rows-1]))
	if isLone || p.shortRows == rows && p.options.Training == nil {
		return p.raggedError(p.firstShort.line, p.firstShort.cells)
	}
	return nil
}
