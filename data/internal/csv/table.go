// Package csv finds the table in a text file, whatever its separator, title and
// decimal mark, and reads its cells. Package columns gives them a meaning.
package csv

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/untuned-go/untuned/data/internal/dates"
	"github.com/untuned-go/untuned/data/internal/message"
	"github.com/untuned-go/untuned/data/internal/number"
	"github.com/untuned-go/untuned/data/internal/spelling"
	"github.com/untuned-go/untuned/internal/infile"
	"github.com/untuned-go/untuned/internal/rules"
)

// Options say what is known about a file. The zero value lets the content decide.
type Options struct {
	// Header, Decimal and Target are as in data.Source.
	Header, Decimal, Target string
	// Strict refuses what would have to be left out, filled or converted.
	Strict bool
	// Separator and Mark, if not 0, are the separator and the decimal mark.
	Separator, Mark byte
	// Training, if not nil, describes the file that a model was trained on.
	Training *Training
	// Rules are those of the schema's version.
	Rules rules.Set
}

func (o Options) isDateOrQuantity(cell []byte) bool {
	if !o.Rules.DatesAndUnits || !bytes.ContainsAny(cell, "0123456789") {
		return false
	}
	word := string(cell)
	if _, isQuantity := number.SplitUnit(word); isQuantity || dates.Is(word) {
		return true
	}
	_, isDuration := number.ParseDuration(word, '.')
	return isDuration && o.Rules.Durations
}

// Training helps to tell header from data in a later file, which may have one row.
type Training struct {
	Width int      // all its columns
	Names []string // of the columns that give features; nil without a header
	Words []string // its classes and categories

	JoinedHeader bool // its header had several rows
}

// isNamedIn reports whether cells have all the names that features need.
func (t *Training) isNamedIn(cells [][]byte) bool {
	return t != nil && t.isNamedBy(headerNames(cells))
}

func (t *Training) isNamedBy(header []string) bool {
	if t.Names == nil {
		return false
	}
	names := spelling.NewNames(header)
	return !slices.ContainsFunc(t.Names, func(name string) bool { return len(names.Find(name)) == 0 })
}

// A Table holds the cells of a file, row after row. A cell is a number, or a NaN
// whose low bits index the words of its column. A file of numbers thus becomes a
// matrix without a copy.
type Table struct {
	*layout
	Columns []Column
	Lines   []int32 // of each row

	FirstEmpty      int   // the line of the first empty row that has data below it, or 0
	RepeatedHeaders []int // the lines on which the header comes again

	cells   []float64
	removed map[int32]bool // by line
}

// A Column collects the cells of a table's column that are not plain numbers.
type Column struct {
	Name   string // in the header, or else the number
	Skip   bool   // Parse does not read its cells
	AsText bool   // Parse takes numbers as words too

	Words        []Word // in the order of their first rows
	ZeroPadded   int    // how many of its numbers have a leading zero
	PaddedDigits int    // the length of the last of those

	index map[string]int
}

// A Word is the text of some cells of a column.
type Word struct {
	Text  string
	Times int
	Row   int // the first that has it
}

// Open finds the layout of text, in which every line ends in "\n". The table has
// no rows until Parse.
func Open(name string, text []byte, o Options, notes *message.Notes) (*Table, error) {
	l, err := findLayout(name, text, o, notes)
	if err != nil {
		return nil, err
	}
	return newTable(l), nil
}

func newTable(l *layout) *Table {
	t := &Table{layout: l, Columns: make([]Column, l.Width()), removed: map[int32]bool{}}
	for j := range t.Columns {
		t.Columns[j].Name = strconv.Itoa(j + 1)
		if t.IsNamed(j) {
			t.Columns[j].Name = l.Header[j]
		}
	}
	return t
}

const wordBits = 0x7ff8 << 48

func wordCell(k int) float64 { return math.Float64frombits(wordBits | uint64(k)) }

// WordIndex returns the word that a cell stands for, or -1 if it is a number.
func WordIndex(cell float64) int {
	if !math.IsNaN(cell) {
		return -1
	}
	return int(math.Float64bits(cell) &^ wordBits)
}

// intern returns the cell that stands for text.
func (c *Column) intern(text []byte, row int) float64 {
	k, ok := c.index[string(text)]
	if !ok {
		if c.index == nil {
			c.index = map[string]int{}
		}
		raw := string(text)
		k, c.index[raw] = len(c.Words), len(c.Words)
		if k == cap(c.Words) {
			c.Words = slices.Grow(c.Words, k) // append would copy a long list more often
		}
		c.Words = append(c.Words, Word{Text: spelling.Clean(raw), Row: row})
	}
	c.Words[k].Times++
	return wordCell(k)
}

// Cells returns all cells, row after row. The slice is the table's own memory.
func (t *Table) Cells() []float64 { return t.cells }

// Cell returns the cell in row i and column j.
func (t *Table) Cell(i, j int) float64 { return t.cells[i*t.Width()+j] }

// Values returns a copy of column j, with ofWords[k] for word k.
func (t *Table) Values(j int, ofWords []float64) []float64 {
	values := make([]float64, len(t.Lines))
	for i := range values {
		values[i] = t.Cell(i, j)
		if k := WordIndex(values[i]); k >= 0 {
			values[i] = ofWords[k]
		}
	}
	return values
}

// ReplaceNumber makes the cells of column j that hold x a word.
func (t *Table) ReplaceNumber(j int, x float64, word string) {
	for i := range t.Lines {
		if t.Cell(i, j) == x {
			t.cells[i*t.Width()+j] = t.Columns[j].intern([]byte(word), i)
		}
	}
}

// Remove takes rows out of the table, for any later Parse too.
func (t *Table) Remove(rows ...int) {
	for _, i := range rows {
		t.removed[t.Lines[i]] = true
	}
	t.compact()
}

// compact closes up the rows that are not removed, and counts their words anew.
func (t *Table) compact() {
	if len(t.removed) == 0 {
		return
	}
	width, rows := t.Width(), 0
	for i, line := range t.Lines {
		if !t.removed[line] {
			copy(t.cells[rows*width:], t.cells[i*width:][:width])
			t.Lines[rows] = line
			rows++
		}
	}
	t.cells, t.Lines = t.cells[:rows*width], t.Lines[:rows]
	for j := range t.Columns {
		if len(t.Columns[j].Words) > 0 {
			t.recount(j)
		}
	}
}

func (t *Table) recount(j int) {
	c := &t.Columns[j]
	old, renumbered := c.Words, slices.Repeat([]int{-1}, len(c.Words))
	c.Words, c.index = nil, nil
	for i := range t.Lines {
		k := WordIndex(t.Cell(i, j))
		if k < 0 {
			continue
		}
		if renumbered[k] < 0 {
			renumbered[k] = len(c.Words)
			c.Words = append(c.Words, Word{Text: old[k].Text, Row: i})
		}
		c.Words[renumbered[k]].Times++
		t.cells[i*t.Width()+j] = wordCell(renumbered[k])
	}
}

// Text returns the names of some columns, and then for each row their cells as
// the file spells them, without quotes and padding.
func (t *Table) Text(columns []int) [][]string {
	rows := [][]string{make([]string, len(columns))}
	for k, j := range columns {
		rows[0][k] = t.Columns[j].Name
	}
	for s := t.body; len(rows) <= len(t.Lines) && s.next(); {
		if s.line != int(t.Lines[len(rows)-1]) {
			continue
		}
		row := make([]string, len(columns))
		for k, j := range columns {
			if t.first+j < len(s.cells) {
				row[k] = string(s.cells[t.first+j])
			}
		}
		rows = append(rows, row)
	}
	return rows
}

// Body returns the text below the header.
func (t *Table) Body() []byte { return t.body.text }

// HeaderLine returns the line of the header, or without one the line above the rows.
func (t *Table) HeaderLine() int { return max(t.body.line, 1) }

// IsNamed reports whether a header gives column j a name.
func (t *Table) IsNamed(j int) bool { return t.Header != nil && t.Header[j] != "" }

// Names returns the name of each column.
func (t *Table) Names() []string {
	names := make([]string, len(t.Columns))
	for j, c := range t.Columns {
		names[j] = c.Name
	}
	return names
}

// Headings returns the cells of a header of several rows that stand above column j, from
// the lowest up.
func (t *Table) Headings(j int) (headings []string) {
	for _, row := range slices.Backward(t.HeaderRows) {
		if len(t.HeaderRows) > 1 && row[j] != "" {
			headings = append(headings, row[j])
		}
	}
	return headings
}

// Title returns what messages call column j.
func (t *Table) Title(j int) string {
	if !t.IsNamed(j) {
		return t.Columns[j].Name
	}
	return message.Quote(t.Columns[j].Name)
}

// Errorf returns an error about column j in the given row.
func (t *Table) Errorf(row, j int, format string, args ...any) error {
	return infile.LineErrorf(t.File, int(t.Lines[row]), "column %s %w", t.Title(j), fmt.Errorf(format, args...))
}

// LineAfter returns the line on which a prefix of Body ends.
func (t *Table) LineAfter(prefix []byte) int {
	return t.body.consumed + 1 + bytes.Count(prefix, []byte("\n"))
}
