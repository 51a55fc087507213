// Package safecsv writes CSV in which text stays text: a spreadsheet that opens
// the file runs none of its cells as a formula.
package safecsv

import (
	"encoding/csv"
	"io"
	"regexp"
	"strconv"
	"strings"
)

// Writer is a csv.Writer that passes every cell through Text.
type Writer struct {
	csv   *csv.Writer
	cells []string
}

// NewWriter returns a Writer that writes to w.
func NewWriter(w io.Writer) *Writer { return &Writer{csv: csv.NewWriter(w)} }

// Write adds a row. Flush reports any error.
func (w *Writer) Write(cells ...string) {
	w.cells = w.cells[:0]
	for _, cell := range cells {
		w.cells = append(w.cells, Text(cell))
	}
	_ = w.csv.Write(w.cells) // the buffer below keeps its first error for Flush
}

// Flush writes what is buffered and returns the first error of any write.
func (w *Writer) Flush() error {
	w.csv.Flush()
	return w.csv.Error()
}

var plainNumber = regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$`)

// Text puts an apostrophe before a cell that a spreadsheet would take for a
// formula. Plain numbers such as -1 and +1 are left as they are.
func Text(cell string) string {
	visible := strings.TrimLeft(cell, " \t\r\n")
	if visible == "" || !strings.ContainsRune("=+-@", rune(visible[0])) || plainNumber.MatchString(visible) {
		return cell
	}
	return "'" + cell
}

// Float formats x with the fewest digits that read back as the same number.
func Float(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }
