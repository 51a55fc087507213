package data

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/untuned-go/untuned/data/internal/columns"
	"github.com/untuned-go/untuned/data/internal/message"
	"github.com/untuned-go/untuned/data/internal/number"
)

// These notes are about numbers that were read as they stand, but may mislead a model.

// findColumns returns the names of the columns that pass a test, and the first feature of each.
func (s *Schema) findColumns(test func(Column) bool) (names []string, features []int) {
	j := 0
	for _, c := range s.Columns {
		if test(c) {
			names, features = append(names, c.Name), append(features, j)
		}
		j += c.Width()
	}
	return names, features
}

func holdsNumbers(c Column) bool { return c.Role == columns.Number }

// noteFarNumbers points out the columns of a standardised table that hold numbers
// unlike those of training, as another unit gives. A model has only a guess for them.
func (r *reader) noteFarNumbers(s *Schema, set *Set) {
	const deviations = 50
	x, isDense := set.X.(*Dense)
	if !isDense || s.Scale == nil {
		return
	}
	var far []string
	names, features := s.findColumns(holdsNumbers)
	for k, j := range features {
		if low, high := knownRange(x, j); max(-low, high) > deviations {
			far = append(far, names[k])
		}
	}
	if far != nil {
		r.notes.Addf("%s: some numbers lie more than %d standard deviations from the training mean, so check their unit: %s", set.Name, deviations, message.List(far))
	}
}

// noteSentinels points out numbers such as -999, which instruments and surveys write
// where they have no value. The table is as yet neither filled nor scaled.
func (r *reader) noteSentinels(s *Schema, set *Set) {
	names, features := s.findColumns(holdsNumbers)
	ends := findExtremes(set.X.(*Dense), features)
	if s.Classes == nil {
		target, _ := s.findColumns(func(c Column) bool { return c.Role == columns.Target })
		names = append(names, target...)
		ends = append(ends, findExtremes(&Dense{Cols: 1, Values: set.Y}, []int{0})...)
	}
	var places, values []string
	for k, e := range ends {
		if x, rows := e.sentinel(); rows > 0 {
			places = append(places, fmt.Sprintf("%s in %d rows of %s", number.Label(x), rows, message.Quote(names[k])))
			values = append(values, number.Label(x))
		}
	}
	if places != nil {
		const room, mostValues = 100, 3
		slices.Sort(values)
		values = slices.Compact(values)
		r.notes.Addf("%s: a number recurs far from the rest of its column: %s; if it stands for no value, pass --missing %s",
			set.Name, message.Shorten(places, room), strings.Join(values[:min(len(values), mostValues)], ","))
	}
}

// A maximum follows the two largest of some numbers, and how often the largest comes.
type maximum struct {
	first, second float64
	times         int
}

func (m *maximum) add(x float64) {
	switch {
	case x > m.first:
		*m = maximum{x, m.first, 1}
	case x == m.first:
		m.times++
	case x > m.second:
		m.second = x
	}
}

// extremes are both ends of a column. The low end is that of the negated numbers.
type extremes struct{ high, low maximum }

func findExtremes(x *Dense, features []int) []extremes {
	none := maximum{first: math.Inf(-1), second: math.Inf(-1)}
	ends := slices.Repeat([]extremes{{none, none}}, len(features))
	for row := range slices.Chunk(x.Values, x.Cols) {
		for k, j := range features {
			if e, v := &ends[k], row[j]; v > e.high.second || -v > e.low.second {
				e.high.add(v)
				e.low.add(-v)
			}
		}
	}
	return ends
}

// sentinel returns an end that recurs and is far from the other numbers, or is the only
// negative one. If there is none, it returns no rows.
func (e extremes) sentinel() (x float64, rows int) {
	const fewestRows, far = 3, 1.5 // in ranges of the other numbers
	lowest, low, high, highest := -e.low.first, -e.low.second, e.high.second, e.high.first
	isOnlyNegative := lowest <= -1 && low >= 0 && low-lowest > 1
	switch {
	case low >= high: // there are too few values to have a range
		return 0, 0
	case e.low.times >= fewestRows && (isOnlyNegative || low-lowest > far*(highest-low)):
		return lowest, e.low.times
	case e.high.times >= fewestRows && highest-high > far*(high-lowest):
		return highest, e.high.times
	}
	return 0, 0
}

var timeNames = regexp.MustCompile(`(?i)(^|[ _.-])(year|quarter|month|week|day|date|time|datetime|timestamp|period)($|[ _.-])`)

// noteTimeOrder points out a table whose rows follow each other in time. A row that is
// held out of it at random has its neighbours in training, which the future will not.
func (r *reader) noteTimeOrder(s *Schema, set *Set) {
	names, features := s.findColumns(func(c Column) bool {
		return c.Role == columns.Date || holdsNumbers(c) && timeNames.MatchString(c.Name)
	})
	for k, j := range features {
		if isMostlySorted(set.X.(*Dense), j) {
			r.notes.Addf("%s: the rows are in date order, by column %s, so a test on rows drawn at random can score far better than a forecast would; "+
				"to test a forecast, put the latest rows in a file of their own and pass it with --test", set.Name, message.Quote(names[k]))
			return
		}
	}
}

// isMostlySorted reports whether feature j takes nine in ten of its steps in one
// direction, which also holds for several series that stand one after another.
func isMostlySorted(x *Dense, j int) bool {
	const fewestSteps = 20
	rises, falls := 0, 0
	for k := j + x.Cols; k < len(x.Values); k += x.Cols {
		if step := x.Values[k] - x.Values[k-x.Cols]; step > 0 {
			rises++
		} else if step < 0 {
			falls++
		}
	}
	return max(rises, falls) >= max(fewestSteps, 9*min(rises, falls))
}
