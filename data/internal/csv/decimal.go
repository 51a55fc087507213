package csv

import (
	"bytes"

	"github.com/untuned-go/untuned/data/internal/message"
	"github.com/untuned-go/untuned/data/internal/number"
	"github.com/untuned-go/untuned/internal/infile"
)

// findDecimalMark lets the numbers that can be read in one way only decide.
func (l *layout) findDecimalMark(notes *message.Notes) byte {
	s, o := l.body, l.options
	switch {
	case o.Mark != 0:
		return o.Mark
	case o.Decimal == "comma":
		return ','
	case o.Decimal == "point",
		s.sep == ',' && bytes.IndexByte(s.text, '"') < 0,
		s.sep != ';' && bytes.IndexByte(s.text, ',') < 0:
		return '.'
	}
	const enough = 200
	points, commas := 0, 0
	var doubt error
	for points+commas < enough && s.next() {
		for _, cell := range s.cells {
			if !bytes.ContainsAny(cell, ".,") {
				continue
			}
			unit := ""
			if q, ok := number.SplitUnit(string(cell)); ok && o.Rules.DatesAndUnits {
				cell, unit = []byte(q.Number), q.Unit
			}
			i := bytes.IndexAny(cell, ".,")
			if i < 0 || !number.IsPossible(cell) || i == len(cell)-1 {
				continue
			}
			_, withPoint := number.ParseFormatted(string(cell), '.')
			_, withComma := number.ParseFormatted(string(cell), ',')
			switch {
			case withPoint && withComma && cell[i] == ',' && (unit == "$" || unit == "£" || unit == "¥") && s.sep != ';':
				points++ // these go with thousands after a comma
			case withPoint && withComma:
				// Semicolons go with decimal commas, and the rest with points.
				if doubt == nil && (cell[i] == ',') != (s.sep == ';') {
					doubt = infile.LineErrorf(l.File, s.line, "%s can have decimals or thousands; say which with --decimal point or --decimal comma", message.Quote(cell))
				}
			case withPoint:
				points++
			case withComma:
				commas++
			}
		}
	}
	switch {
	case points+commas == 0 && doubt != nil:
		l.MarkDoubt = doubt
		if s.sep == ';' {
			return ','
		}
	case commas > points && s.sep == ',':
		notes.Addf("%s: numbers are read with a decimal comma; --decimal point says otherwise", l.File)
		return ','
	case commas > points || points == 0 && s.sep == ';':
		return ','
	}
	return '.'
}
