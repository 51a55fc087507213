package workbook

import (
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"
)

// The size of a sheet in Excel.
const mostRows, mostColumns = 1 << 20, 1 << 14

// readSharedStrings reads the texts that cells give by their number.
func (b *book) readSharedStrings(part string) error {
	list, err := readPart[struct {
		Items []struct {
			Text string   `xml:"t"`
			Runs []string `xml:"r>t"` // of text in several fonts
		} `xml:"si"`
	}](b.archive, part)
	for _, item := range list.Items {
		b.sharedStrings = append(b.sharedStrings, b.unescape(item.Text+strings.Join(item.Runs, "")))
	}
	return err
}

var escapePattern = regexp.MustCompile(`(_x[[:xdigit:]]{4}_)+`)

// unescape restores the characters that are written in UTF-16, such as _x000D_.
func (b *book) unescape(text string) string {
	return escapePattern.ReplaceAllStringFunc(text, func(escapes string) string {
		var units []uint16
		for _, digits := range strings.Split(escapes, "_x")[1:] {
			code, _ := strconv.ParseUint(digits[:4], 16, 16) // the pattern has checked it
			if b.rules.SurrogatePairs || !utf16.IsSurrogate(rune(code)) {
				units = append(units, uint16(code))
			}
		}
		return string(utf16.Decode(units))
	})
}

// A markupReader follows the elements of a sheet.
type markupReader struct {
	*book
	grid     *grid
	row, col int // of the current cell, counted from 1

	format     format
	cellType   string
	value      []byte
	hasFormula bool

	inValue, inPronunciation bool
}

// readSheet streams the cells of a sheet, so that empty ones cost no memory.
func (b *book) readSheet(sheet sheetEntry) (*grid, error) {
	m := markupReader{book: b, grid: &grid{name: sheet.Name, room: &b.room}}
	decoder, err := b.decoder(sheet.part)
	if err != nil {
		return nil, err
	}
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return m.grid, m.grid.fillMerges()
		}
		if err != nil {
			return nil, damaged(err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			err = m.start(token)
		case xml.CharData:
			if m.inValue && !m.inPronunciation {
				m.value = append(m.value, token...)
			}
		case xml.EndElement:
			err = m.end(token)
		}
		if err != nil {
			return nil, err
		}
	}
}

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func (m *markupReader) start(e xml.StartElement) error {
	switch e.Name.Local {
	case "row":
		return m.startRow(e)
	case "c":
		return m.startCell(e)
	case "f":
		m.hasFormula = true
	case "v", "t":
		m.inValue = true
	case "is":
		m.value = m.value[:0]
	case "rPh":
		m.inPronunciation = true
	case "mergeCell":
		m.addMerge(attribute(e, "ref"))
	}
	return nil
}

func (m *markupReader) startRow(e xml.StartElement) error {
	if e.Name.Space != "" && !strings.HasSuffix(e.Name.Space, "/main") {
		return nil // the anchor of a drawing
	}
	row, err := strconv.Atoi(attribute(e, "r"))
	if err != nil {
		row = m.row + 1
	}
	if row <= m.row || row > mostRows {
		return damaged(errors.New("its rows are out of order"))
	}
	m.row, m.col = row, 0
	return m.ctx.Err()
}

func (m *markupReader) startCell(e xml.StartElement) error {
	col := m.col + 1
	if name := attribute(e, "r"); name != "" {
		col, _ = parseCellName(name)
	}
	if col <= m.col || col > mostColumns || m.row == 0 {
		return damaged(errors.New("its cells are out of order"))
	}
	m.col, m.cellType, m.hasFormula, m.value = col, attribute(e, "t"), false, m.value[:0]
	switch m.cellType {
	case "", "n":
		style, _ := strconv.Atoi(attribute(e, "s")) // the default is 0
		m.format = m.formatOf(style)
	case "b":
		m.format = format{kind: truthValue}
	default:
		m.format = format{kind: text}
	}
	return nil
}

func (m *markupReader) end(e xml.EndElement) error {
	m.inValue = false
	switch e.Name.Local {
	case "rPh":
		m.inPronunciation = false
	case "c":
		return m.endCell()
	}
	return nil
}

func (m *markupReader) endCell() error {
	stored := string(m.value)
	switch {
	case stored == "":
		// A formula's result can be an empty string.
		if !m.hasFormula || m.cellType == "str" || m.grid.uncomputed != "" {
			return nil
		}
		m.grid.uncomputed = cellName(m.col, m.row)
	case m.cellType == "s":
		index, err := strconv.Atoi(strings.TrimSpace(stored))
		if err != nil || index < 0 || index >= len(m.sharedStrings) {
			return damaged(errors.New("the text of some cells is lost"))
		}
		stored = m.sharedStrings[index]
	case m.cellType == "inlineStr":
		stored = m.unescape(stored)
	}
	return m.grid.set(m.row-1, m.col-1, cell{stored, m.format})
}

// addMerge records a range such as A2:A5. One that spans columns is a title, or the
// name of a group in a header.
func (m *markupReader) addMerge(ref string) {
	from, to, _ := strings.Cut(ref, ":")
	col, top := parseCellName(from)
	lastCol, bottom := parseCellName(to)
	if col > 0 && col == lastCol {
		m.grid.merges = append(m.grid.merges, merge{col: col - 1, top: top - 1, bottom: bottom - 1})
	}
}

// parseCellName gives 28 and 3 for AB3, and zeros for what names no cell.
func parseCellName(name string) (col, row int) {
	name = strings.ToUpper(strings.ReplaceAll(name, "$", ""))
	for name != "" && 'A' <= name[0] && name[0] <= 'Z' && col <= mostColumns {
		col, name = 26*col+int(name[0]-'A')+1, name[1:]
	}
	row, err := strconv.Atoi(name)
	if err != nil || row < 1 {
		return 0, 0
	}
	return col, row
}

func cellName(col, row int) string {
	name := strconv.Itoa(row)
	for ; col > 0; col = (col - 1) / 26 {
		name = string(rune('A'+(col-1)%26)) + name
	}
	return name
}
