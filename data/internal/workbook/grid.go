package workbook

import (
	"errors"
	"strings"

	"github.com/untuned-go/untuned/data/internal/limit"
	"github.com/untuned-go/untuned/data/internal/number"
)

// A grid holds the cells of a sheet. Each row ends with its last value.
type grid struct {
	name       string
	rows       [][]cell
	width      int
	room       *int // as in book
	merges     []merge
	uncomputed string // the first cell that has a formula but no result
}

type cell struct {
	stored string
	format format
}

// A merge is a range in one column. Rows and columns count from 0.
type merge struct{ col, top, bottom int }

var errTooLarge = errors.New("written out, the sheet grows past the limit for a workbook of this size; remove stray cells far from the table, or save the sheet as CSV")

// spend takes some cells or rows, and bytes of text, out of the room that is left.
func (g *grid) spend(cells, bytes int) error {
	const cellBytes = 24
	*g.room -= cells*cellBytes + bytes
	if *g.room < 0 {
		return errTooLarge
	}
	return nil
}

// set puts a cell in its place.
func (g *grid) set(row, col int, c cell) error {
	rows := max(row+1-len(g.rows), 0)
	g.rows = append(g.rows, make([][]cell, rows)...)
	cells := max(col+1-len(g.rows[row]), 0)
	g.rows[row] = append(g.rows[row], make([]cell, cells)...)
	g.rows[row][col] = c
	g.width = max(g.width, col+1)
	return g.spend(rows+cells, len(c.stored))
}

// fillMerges gives the value of a merged cell to all the rows that it spans.
func (g *grid) fillMerges() error {
	for _, m := range g.merges {
		if m.top >= len(g.rows) || m.col >= len(g.rows[m.top]) {
			continue
		}
		value := g.rows[m.top][m.col]
		for i := m.top + 1; i <= min(m.bottom, len(g.rows)-1); i++ {
			err := g.spend(1, 0)
			if err == nil && len(g.rows[i]) > 0 {
				err = g.set(i, m.col, value)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// isTable reports whether two rows have two values each.
func (g *grid) isTable() bool {
	rows := 0
	for _, row := range g.rows {
		values := 0
		for _, c := range row {
			if c.stored != "" {
				values++
			}
		}
		if values >= 2 {
			rows++
		}
	}
	return rows >= 2
}

// decimalMark returns the mark of the numbers that are stored as text.
func (g *grid) decimalMark() byte {
	lead := 0 // of commas over points
	for _, row := range g.rows {
		for _, c := range row {
			if c.format.kind != text || !strings.ContainsAny(c.stored, ".,") {
				continue
			}
			word := strings.TrimSpace(c.stored)
			if q, ok := number.SplitUnit(word); ok {
				word = q.Number
			}
			_, withPoint := number.ParseFormatted(word, '.')
			_, withComma := number.ParseFormatted(word, ',')
			if withComma && !withPoint {
				lead++
			} else if withPoint && !withComma {
				lead--
			}
		}
	}
	if lead > 0 {
		return ','
	}
	return '.'
}

// escaper keeps a row on one line, so that messages give the sheet's row numbers.
var escaper = strings.NewReplacer(`"`, `""`, "\r\n", " ", "\n", " ", "\r", " ")

func (g *grid) csv(o Options) (Sheet, error) {
	padding := 0
	for _, row := range g.rows {
		if len(row) > 0 {
			padding = min(padding+g.width-len(row), limit.WorkbookBytes)
		}
	}
	// Each comma will be a number of 8 bytes.
	err := g.spend(padding/3, 0)
	if err != nil {
		return Sheet{}, err
	}
	if o.Mark == 0 {
		o.Mark = g.decimalMark()
	}
	var out []byte
	for _, row := range g.rows {
		for j, c := range row {
			word := c.format.spell(c.stored, o)
			if strings.ContainsAny(word, ",\"#\r\n") {
				word = `"` + escaper.Replace(word) + `"`
			}
			out = append(out, word...)
			if j == len(row)-1 {
				out = append(out, strings.Repeat(",", g.width-len(row))...)
			} else {
				out = append(out, ',')
			}
		}
		out = append(out, '\n')
	}
	return Sheet{Text: out, Mark: o.Mark}, nil
}
