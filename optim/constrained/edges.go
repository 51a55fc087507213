package constrained

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	textunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Edge joins two nodes, which are named by any integers.
type Edge struct {
	From, To int
	Weight   float64 // zero means 1
}

// The limits of an edge list. They keep a small archive from filling the memory.
const (
	maxLineBytes = 1 << 20
	maxLines     = 100_000_000
)

// ReadEdges reads an edge list: on each line two node numbers and perhaps a
// positive weight, separated by spaces, tabs, commas or semicolons. It skips a
// line of column names, empty lines, and comments from # or % on, so it reads the
// files of SNAP and the coordinate files of Matrix Market. The text may be UTF-8
// or UTF-16, and gzipped. Errors begin with name and the line.
func ReadEdges(r io.Reader, name string) ([]Edge, error) {
	text, err := openText(r)
	if err != nil {
		return nil, fmt.Errorf("constrained: %s: %w", name, err)
	}
	lines := bufio.NewScanner(text)
	lines.Buffer(nil, maxLineBytes)
	lines.Split(scanAnyLines)
	var p edgeParser
	number := 0
	for err == nil && lines.Scan() {
		if number++; number > maxLines {
			return nil, fmt.Errorf("constrained: %s has more than %d lines, which is the limit", name, maxLines)
		}
		err = p.parse(lines.Text())
	}
	// A failed read comes first: it also explains a last line that was cut short.
	switch readErr := lines.Err(); {
	case errors.Is(readErr, bufio.ErrTooLong):
		return nil, fmt.Errorf("constrained: %s:%d: the line is longer than %d bytes; an edge list has one edge a line", name, number+1, maxLineBytes)
	case readErr != nil:
		return nil, fmt.Errorf("constrained: %s:%d: the file is cut short or damaged: %w", name, max(number, 1), readErr)
	case err != nil:
		return nil, fmt.Errorf("constrained: %s:%d: %w", name, number, err)
	case len(p.edges) == 0:
		return nil, fmt.Errorf("constrained: %s has no edges; each line should hold two node numbers", name)
	}
	return p.edges, nil
}

// openText undoes gzip and UTF-16, which it recognises by content.
func openText(r io.Reader) (io.Reader, error) {
	buffered := bufio.NewReader(r)
	head, err := buffered.Peek(4)
	if bytes.HasPrefix(head, []byte("\x1f\x8b")) {
		var unpacked io.Reader
		if unpacked, err = gzip.NewReader(buffered); err != nil {
			return nil, fmt.Errorf("the gzip header is cut short or damaged: %w", err)
		}
		buffered = bufio.NewReader(unpacked)
		head, err = buffered.Peek(4)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	for _, magic := range []string{"BZh", "\xfd7zX", "PK\x03\x04", "\x28\xb5\x2f\xfd"} {
		if bytes.HasPrefix(head, []byte(magic)) {
			return nil, errors.New("this is an archive or a workbook; unpack it, or save it as plain text")
		}
	}
	return transform.NewReader(buffered, textunicode.BOMOverride(transform.Nop)), nil
}

// scanAnyLines is bufio.ScanLines for lines that may also end in a bare "\r".
func scanAnyLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := bytes.IndexAny(data, "\r\n")
	switch {
	case end < 0 && atEOF && len(data) > 0:
		return len(data), data, nil
	case end < 0, data[end] == '\r' && end+1 == len(data) && !atEOF:
		return 0, nil, nil
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		return end + 2, data[:end], nil
	}
	return end + 1, data[:end], nil
}

type edgeParser struct {
	edges     []Edge
	columns   int  // of the first edge
	sawHeader bool // a line of column names has been skipped
	wantSize  bool // the next line gives the size of a Matrix Market matrix
}

func (p *edgeParser) parse(line string) error {
	if strings.ContainsRune(line, 0) {
		return errors.New("the line has zero bytes; save the file as UTF-8 text")
	}
	if strings.HasPrefix(line, "%%MatrixMarket") {
		p.wantSize = true
	}
	if comment := strings.IndexAny(line, "#%"); comment >= 0 {
		line = line[:comment]
	}
	cells := splitCells(line)
	switch {
	case len(cells) == 0, p.columns == 0 && strings.HasPrefix(line, "sep="):
		return nil
	case p.wantSize:
		if p.wantSize = false; len(cells) != 3 || cells[0] != cells[1] {
			return errors.New("a graph in Matrix Market form must be a square matrix in coordinate format")
		}
		return nil
	case p.columns == 0 && !p.sawHeader && len(cells) > 1 && !slices.ContainsFunc(cells, isNotName):
		p.sawHeader = true
		if strings.Contains(strings.ToLower(cells[0]+" "+cells[1]), "weight") {
			return errors.New("the weight must be the third column, after the two nodes")
		}
		return nil
	case len(cells) < 2 || len(cells) > 3:
		return fmt.Errorf("%.40q is not two node numbers and perhaps a weight; if it is a comment, start it with #", line)
	}
	edge, err := parseEdge(cells)
	if err != nil {
		return err
	}
	if p.columns != 0 && len(cells) != p.columns {
		return fmt.Errorf("the line has %d columns but those before it have %d; give every edge a weight, or none", len(cells), p.columns)
	}
	p.columns = len(cells)
	p.edges = append(p.edges, edge)
	return nil
}

// isNotName reports whether a cell cannot be a column's name. An empty name is
// that of a column of row numbers, which would be misread as nodes.
func isNotName(cell string) bool {
	return cell == "" || !unicode.IsLetter([]rune(cell)[0])
}

// splitCells splits a line at its separator, trims padding and quotes, and drops
// empty cells at the end. A comma only separates if it follows the first cell, so
// that a decimal comma is reported and not taken for another column.
func splitCells(line string) []string {
	cells := strings.Fields(line)
	switch {
	case strings.Contains(line, ";"):
		cells = strings.Split(line, ";")
	case len(cells) > 0 && strings.Contains(cells[0], ","), len(cells) > 1 && strings.HasPrefix(cells[1], ","):
		cells = strings.Split(line, ",")
	}
	for i, cell := range cells {
		cells[i] = strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || r == '"' || r == '\ufeff' || r == '\x1a' })
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

func parseEdge(cells []string) (Edge, error) {
	var nodes [2]int
	for i := range nodes {
		var ok bool
		if nodes[i], ok = parseNode(cells[i]); !ok {
			return Edge{}, fmt.Errorf("%.40q is not a node number; number the nodes with integers, and start a comment with #", cells[i])
		}
	}
	edge := Edge{From: nodes[0], To: nodes[1], Weight: 1}
	if len(cells) == 3 {
		var err error
		if edge.Weight, err = strconv.ParseFloat(cells[2], 64); err != nil || edge.Weight <= 0 || !allFinite(edge.Weight) {
			return Edge{}, fmt.Errorf("%.40q is not a weight; write a positive number with a decimal point, or leave the edge out", cells[2])
		}
	}
	return edge, nil
}

// parseNode also accepts a whole number written as 7.0 or 7.0e+00, as NumPy saves
// it, but not 7.000, which may mean seven thousand.
func parseNode(cell string) (node int, ok bool) {
	if node, err := strconv.Atoi(cell); err == nil {
		return node, true
	}
	_, decimals, _ := strings.Cut(cell, ".")
	v, err := strconv.ParseFloat(cell, 64)
	return int(v), err == nil && len(decimals) != 3 && v == math.Trunc(v) && math.Abs(v) < 1<<53
}
