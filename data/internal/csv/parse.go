package csv

import (
	"bytes"
	"context"
	"slices"

	"github.com/untuned-go/untuned/data/internal/limit"
	"github.com/untuned-go/untuned/data/internal/message"
	"github.com/untuned-go/untuned/data/internal/number"
	"github.com/untuned-go/untuned/internal/infile"
)

// Parse reads the rows. It can be called again, with other columns as text.
func (t *Table) Parse(ctx context.Context, notes *message.Notes) error {
	p := rowParser{Table: t, scanner: t.body}
	for j := range t.Columns {
		c := &t.Columns[j]
		c.index, c.Words, c.ZeroPadded = nil, nil, 0
		p.readsNumbers = append(p.readsNumbers, !c.Skip && !c.AsText)
	}
	width, isFirstPass := t.Width(), t.cells == nil
	if isFirstPass {
		// Empty lines must not reserve room that no cell will fill.
		rows := min(bytes.Count(p.scanner.text, []byte("\n")), len(p.scanner.text)/max(width, 2)+1)
		if rows > limit.DenseValues/width {
			return infile.Errorf(t.File, "%d lines of %d columns are past the limit of %d values; for sparse data use the LIBSVM format", rows, width, limit.DenseValues)
		}
		t.cells, t.Lines = make([]float64, 0, (rows+1)*width), make([]int32, 0, rows)
	}
	t.cells, t.Lines, t.RepeatedHeaders = t.cells[:0], t.Lines[:0], nil
	for row := 0; ; row++ {
		if row%1024 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		t.cells = slices.Grow(t.cells, width)
		out := t.cells[row*width : (row+1)*width]
		if !p.plainRow(out) {
			found, err := p.anyRow(out)
			if err != nil {
				return err
			}
			if !found {
				break
			}
		}
		t.cells, t.Lines = t.cells[:(row+1)*width], append(t.Lines, int32(p.scanner.line))
	}
	if len(t.Lines) == 0 {
		return infile.LineErrorf(t.File, max(t.body.line, 1), "the file has a header but no rows of data; if this line is data, pass --header no")
	}
	if err := p.checkShortRows(); err != nil {
		return err
	}
	if p.shortRows > 0 && isFirstPass {
		notes.Addf("%s: %s fewer cells than the header, the first on line %d; the last cells are taken to be empty", t.File, message.Count(p.shortRows, "row has", "rows have"), p.firstShort.line)
	}
	if n := len(p.commentedRows); n > 0 && isFirstPass {
		notes.Addf("%s:%d: %s with \"# \" and skipped; put the first cell in quotes if it is data", t.File, p.commentedRows[0], message.Count(n, "row is commented out", "rows are commented out"))
	}
	t.compact()
	return nil
}

// A rowParser fills the rows of a table.
type rowParser struct {
	*Table
	scanner       scanner
	readsNumbers  []bool // for each column, whether a number is read as one
	others        []otherCell
	commentedRows []int // the lines of comments that could be rows
	shortRows     int   // that omit their last cells
	firstShort    row
	misses        int // rows on end that were not plain
}

type otherCell struct {
	column int
	text   []byte
}

// anyRow reads the next row into out, and reports whether there was one.
func (p *rowParser) anyRow(out []float64) (bool, error) {
	s := &p.scanner
	for before := *s; s.next(); before = *s {
		if s.line > before.consumed+1 && s.comment == nil && p.FirstEmpty == 0 {
			p.FirstEmpty = before.consumed + 1
		}
		if s.comment != nil {
			if !s.sep.aligns() && bytes.Count(s.comment, []byte{byte(s.sep)}) >= max(p.last-1, 1) {
				p.commentedRows = append(p.commentedRows, s.line)
			}
			continue
		}
		if s.consumed > s.line {
			err := p.checkQuotes(row{cells: s.cells, text: before.text[:len(before.text)-len(s.text)], line: s.line, before: before})
			if err != nil {
				return false, err
			}
		} else if len(s.cells) < p.last {
			p.padShortRow()
		}
		if !p.fits(s.cells) {
			return false, p.raggedError(s.line, s.cells)
		}
		cells := s.cells[p.first:p.last]
		if p.repeatsHeader(cells) {
			p.RepeatedHeaders = append(p.RepeatedHeaders, s.line)
			continue
		}
		for j, cell := range cells {
			out[j] = p.cell(j, cell)
		}
		return true, nil
	}
	if s.err != nil {
		return false, infile.LineErrorf(p.File, s.line, "%w", s.err)
	}
	return false, nil
}

func (p *rowParser) repeatsHeader(cells [][]byte) bool {
	return slices.ContainsFunc(p.HeaderRows, func(names []string) bool {
		return slices.EqualFunc(cells, names, func(cell []byte, name string) bool { return string(cell) == name }) && !number.IsLikely(cells[0])
	})
}

func (p *rowParser) cell(j int, text []byte) float64 {
	if p.Columns[j].Skip {
		return 0
	}
	if x, ok := number.Parse(text, p.Mark); ok && p.readsNumbers[j] {
		if isZeroPadded(text) {
			p.Columns[j].ZeroPadded++
			p.Columns[j].PaddedDigits = len(text)
		}
		return x
	}
	return p.Columns[j].intern(text, len(p.Lines))
}

func isZeroPadded(text []byte) bool {
	return text[0] == '0' && len(text) > 1 && number.IsDigit(text[1])
}

// plainRow is the fast path, which reads numbers where they stand without first
// splitting the line. It does what anyRow would for a line that has just the
// table's cells, with a bare number among them, and otherwise nothing.
func (p *rowParser) plainRow(out []float64) bool {
	const patience = 100
	s := p.scanner
	if len(s.text) == 0 || s.text[0] == '#' || s.sep.aligns() || byte(s.sep) == p.Mark || p.first > 0 || p.misses > patience {
		return false
	}
	p.misses++
	p.others = p.others[:0]
	text, end := s.text, byte(s.sep)
	for j := range out {
		if j == len(out)-1 {
			end = '\n'
		}
		if x, n := number.Scan(text, p.Mark); n > 0 && text[n] == end && p.readsNumbers[j] && !isZeroPadded(text) {
			out[j], text = x, text[n+1:]
			continue
		}
		s.text = s.skipPadding(text)
		cell, err := s.scanCell()
		if err != nil || s.text[0] != end || s.consumed != p.scanner.consumed {
			return false
		}
		p.others, text = append(p.others, otherCell{j, trim(cell)}), s.text[1:]
	}
	if len(p.others) == len(out) {
		return false
	}
	for _, other := range p.others {
		out[other.column] = p.cell(other.column, other.text)
	}
	s.text, s.line, s.consumed = text, p.scanner.consumed+1, s.consumed+1
	p.scanner, p.misses = s, 0
	return true
}
