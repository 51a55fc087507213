package csv

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/untuned-go/untuned/data/internal/limit"
)

// A separator stands between the cells of a row: a character, or one of these.
type separator byte

const (
	spaces     separator = ' ' // any run of spaces and tabs
	wideSpaces separator = 0   // a tab or several spaces, so that a cell can hold one
)

func (sep separator) aligns() bool { return sep == spaces || sep == wideSpaces }

// A scanner splits text, in which every line ends in "\n", into rows of cells.
// It takes the place of encoding/csv because it knows aligned columns and
// padding outside quotes, and makes no garbage.
type scanner struct {
	text     []byte // what is left
	sep      separator
	consumed int // lines

	line    int      // where the current row starts
	cells   [][]byte // of the current row, without quotes and padding
	comment []byte   // the current line, if it starts with "# "; it has no cells
	err     error
}

var (
	errOpenQuote = errors.New(`a quote opens here and is not closed; inside a quoted cell write a quote as ""`)
	errTooWide   = fmt.Errorf("the row is past the limit of %d columns", limit.Columns)
)

// next moves to the next row or comment, past empty rows.
func (s *scanner) next() bool {
	for len(s.text) > 0 && s.err == nil {
		s.consumed++
		s.line, s.cells, s.comment = s.consumed, s.cells[:0], nil
		line := s.text[:bytes.IndexByte(s.text, '\n')+1]
		switch {
		case line[0] == '#' && (line[1] == ' ' || line[1] == '\n'):
			s.comment, s.text = line, s.text[len(line):]
			return true
		case s.sep.aligns() || len(line) > limit.Columns || bytes.IndexByte(line, '"') >= 0:
			s.err = s.splitCarefully()
		default:
			s.split(line)
		}
		if s.err == nil && filledWidth(s.cells) > 0 {
			return true
		}
	}
	return false
}

// split splits a line that has no quotes.
func (s *scanner) split(line []byte) {
	cells, sep, start := s.cells, byte(s.sep), 0
	for i, c := range line {
		if c == sep || c == '\n' {
			cells = append(cells, trim(line[start:i]))
			start = i + 1
		}
	}
	s.cells, s.text = cells, s.text[len(line):]
}

func (s *scanner) splitCarefully() error {
	for {
		s.text = s.skipPadding(s.text)
		if s.sep.aligns() && s.text[0] == '\n' {
			break
		}
		if len(s.cells) == limit.Columns {
			return errTooWide
		}
		cell, err := s.scanCell()
		if err != nil {
			return err
		}
		s.cells = append(s.cells, trim(cell))
		if s.text[0] == '\n' {
			break
		}
		s.text = s.text[1:]
	}
	s.text = s.text[1:]
	return nil
}

func (s *scanner) skipPadding(text []byte) []byte {
	for text[0] == ' ' || text[0] == '\t' && s.sep != '\t' {
		text = text[1:]
	}
	return text
}

// endsCell reports whether text starts with a separator or the end of a line.
func (s *scanner) endsCell(text []byte) bool {
	switch c := text[0]; {
	case c == '\n' || c == byte(s.sep):
		return true
	case c == '\t':
		return s.sep.aligns()
	default:
		return c == ' ' && s.sep == wideSpaces && (text[1] <= ' ' || text[1] == '"')
	}
}

// scanCell consumes a cell, up to the separator after it.
func (s *scanner) scanCell() ([]byte, error) {
	if s.text[0] == '"' {
		end := closingQuote(s.text)
		if end < 0 {
			return nil, errOpenQuote
		}
		cell, rest := s.text[1:end], s.text[end+1:]
		if !s.sep.aligns() {
			rest = s.skipPadding(rest)
		}
		lines := bytes.Count(cell, []byte("\n"))
		if s.endsCell(rest) || rest[0] == ' ' {
			s.text, s.consumed = rest, s.consumed+lines
			if bytes.IndexByte(cell, '"') >= 0 {
				cell = bytes.ReplaceAll(cell, []byte(`""`), []byte(`"`))
			}
			return cell, nil
		}
		if lines > 0 {
			return nil, errOpenQuote
		}
		// The quotes are part of the text, as in: "Iris" measurements.
	}
	n := 0
	for !s.endsCell(s.text[n:]) {
		n++
	}
	cell := s.text[:n]
	s.text = s.text[n:]
	return cell, nil
}

// closingQuote returns the position of the quote that closes text[0], or -1.
func closingQuote(text []byte) int {
	for i := 1; ; i += 2 {
		n := bytes.IndexByte(text[i:], '"')
		if n < 0 {
			return -1
		}
		i += n
		if text[i+1] != '"' {
			return i
		}
	}
}

func trim(cell []byte) []byte {
	for len(cell) > 0 && cell[0] <= ' ' {
		cell = cell[1:]
	}
	for len(cell) > 0 && cell[len(cell)-1] <= ' ' {
		cell = cell[:len(cell)-1]
	}
	return cell
}

func countFilled(cells [][]byte) (n int) {
	for _, cell := range cells {
		if len(cell) > 0 {
			n++
		}
	}
	return n
}

// filledWidth returns the number of cells up to the last that is not empty.
func filledWidth(cells [][]byte) int {
	n := len(cells)
	for n > 0 && len(cells[n-1]) == 0 {
		n--
	}
	return n
}
