package columns

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/untuned-go/untuned/data/internal/csv"
	"github.com/untuned-go/untuned/data/internal/message"
	"github.com/untuned-go/untuned/data/internal/number"
	"github.com/untuned-go/untuned/data/internal/spelling"
)

// fewValues is the most values at which a column of odd words passes for categories.
const fewValues = 20

// classify gives column j its role. That of the target is Number or Text for now.
func (l *learner) classify(j int) {
	c := &l.columns[j]
	s := l.survey(j)
	isOpen := l.Rules.DatesAndUnits && len(s.words) > 0
	switch {
	case l.literal[j]:
		c.Role = Text
	case s.numbers+s.placeholders+s.wordRows == 0:
		l.leaveOutEmpty(j)
	case isOpen && l.takeConvertible(j, s):
	case isOpen && !l.numeric[j] && l.takeDates(j, s):
	case isOpen && l.takeQuantities(j, s):
	case l.numeric[j]:
		c.Role = Number
	case l.holdsText(j, s):
		l.takeText(j, Text)
	case isOpen && !l.Strict && l.holdsMixedCodes(j, s):
		l.takeText(j, Text)
	case j == l.target:
		c.Role = Number
	default:
		l.classifyNumbers(j)
	}
}

// takeText gives column j a role for which its numbers must keep their spelling.
func (l *learner) takeText(j int, role string) {
	words := 0
	for _, w := range l.t.Columns[j].Words {
		words += w.Times
	}
	l.columns[j].Role, l.t.Columns[j].AsText = role, true
	l.reparse = l.reparse || words < len(l.t.Lines)
}

func (l *learner) leaveOutEmpty(j int) {
	t, drop := l.t, l.naming("--drop", j)
	switch {
	case t.Header != nil && !t.IsNamed(j): // it spaces a sheet out
	case l.Strict:
		l.refuse(t.Errorf(0, j, "has no values; leave it out with %s", drop), drop)
	default:
		l.find(foundEmpty, j)
	}
}

// refuseColumn gives up on column j, which holds what the text says.
func (l *learner) refuseColumn(j, row int, holds string) {
	drop, literal := l.naming("--drop", j), l.naming("--categorical", j)
	l.columns[j] = Column{Name: l.columns[j].Name, Role: Dropped}
	if j == l.target {
		l.refuse(l.t.Errorf(row, j, "%s; choose another target with --target, or take it as text with %s", holds, literal))
		return
	}
	l.refuse(l.t.Errorf(row, j, "%s; leave it out with %s, or take it as text with %s", holds, drop, literal), drop)
}

// holdsText reports whether most values of column j are words. One word among
// numbers does not retype the column.
func (l *learner) holdsText(j int, s survey) bool {
	if s.numbers == 0 || s.wordRows <= s.numbers || len(s.words) > 2 {
		return s.numbers == 0 || s.wordRows > s.numbers
	}
	// A word such as "pending" can outnumber the measurements.
	return allWhole(l.plainNumbers(j))
}

var serialShape = regexp.MustCompile(`^\p{Lu}[\p{Lu}\d ./-]*\d$`)

// holdsMixedCodes recognises whole numbers among words that are no slips: a few
// values that all recur (0, 1, 2, 3+), or identifiers of which some have letters.
func (l *learner) holdsMixedCodes(j int, s survey) bool {
	numbers := l.plainNumbers(j)
	if !allWhole(numbers) {
		return false
	}
	_, areSerials := s.mostly(serialShape.MatchString)
	isLongList := len(s.words) >= fewValues || areSerials && len(s.words) >= 5
	if isLongList && 10*s.wordRows >= s.numbers || areSerials && l.namesIdentifier(j) {
		return true
	}
	values := len(numbers) + len(s.words)
	hasSlip := slices.ContainsFunc(s.words, func(w csv.Word) bool { return w.Times == 1 })
	if hasSlip || values > fewValues || s.numbers+s.wordRows < 3*values {
		return false
	}
	l.find(foundMixed, j)
	return true
}

// hasFewValues reports whether a column's words can pass for categories.
func (s survey) hasFewValues() bool { return len(s.words) <= fewValues && s.wordRows >= 3*len(s.words) }

// takeQuantities reads column j as numbers if it has one unit throughout. It
// reports whether it has dealt with the column, if only by refusing it.
func (l *learner) takeQuantities(j int, s survey) bool {
	units, sample := s.countUnits(), len(s.sample())
	isMostlyOne := 2*units.words > max(sample, 3)
	// Codes can have the form of quantities, but then with many units.
	isMostlyQuantities := 10*(units.words+units.others) > 9*sample && units.distinct <= 4 && sample > fewValues
	isOneUnit := units.words == sample || units.others == 0 && isMostlyOne && !s.hasFewValues()
	example := message.Quote(units.first.Text)
	// Beside 5%, a bare 0.05 can be either; beside 5 kg, a bare 500 can be grams.
	hasBare := !number.IsCurrency(units.unit) && l.hasBareNumbers(j, s)
	switch {
	case !l.numeric[j] && !l.Strict && (l.namesIdentifier(j) || units.lettered):
		return false
	case !l.numeric[j] && !l.Strict && j == l.target && sample <= 2 && s.numbers == 0:
		return false // two classes keep their names
	case isOneUnit && hasBare && !l.numeric[j] && (!isMostlyOne || s.wordRows <= s.numbers):
		return false
	case l.Strict && !l.numeric[j] && (isOneUnit || isMostlyOne):
		l.refuseColumn(j, units.first.Row, "holds numbers with a unit, such as "+example)
	case isOneUnit && hasBare && !l.numeric[j]:
		l.refuseColumn(j, units.first.Row, fmt.Sprintf("has numbers with a unit, such as %s, and without; if all have that unit, say so with %s", example, l.naming("--numeric", j)))
	case isOneUnit:
		l.columns[j].Role, l.columns[j].Unit = Number, units.unit
		l.find(foundUnits, j, message.Quote(units.unit))
	case !isMostlyOne && !isMostlyQuantities || s.hasFewValues():
		return false
	case l.Rules.SeveralUnitsAreText && !l.Strict && !l.numeric[j] && s.wordRows > s.numbers:
		l.codes[j] = foundSeveralUnits
		l.takeText(j, Text)
	default:
		l.refuseColumn(j, units.first.Row, "holds numbers with several units, such as "+example+"; save them in one unit")
	}
	return true
}

// hasBareNumbers reports whether column j has numbers without a unit. Zero needs none.
func (l *learner) hasBareNumbers(j int, s survey) bool {
	return s.numbers > 0 && !slices.Equal(l.plainNumbers(j), []float64{0})
}

// describeText gives a text column its categories, unless it holds identifiers.
func (l *learner) describeText(j int) {
	c, words := &l.columns[j], l.t.Columns[j].Words
	if !l.literal[j] && l.looksLikeIdentifiers(j) {
		if l.codes[j] == foundSeveralUnits {
			l.find(foundSeveralUnits, j)
		}
		values := slices.DeleteFunc(slices.Clone(words), func(w csv.Word) bool { return l.isMissingText(w.Text) })
		l.leaveOutIdentifiers(j, values[0].Row, fmt.Sprintf(" or free text, with %d different values in %d rows, such as %s",
			len(values), len(l.t.Lines), message.Quote(values[0].Text)))
		return
	}
	if j == l.target {
		return
	}
	spellings := l.mergeSpellings(j)
	var missing []string
	for _, w := range words {
		if w.Text == "" || l.isMissingText(w.Text) && (!l.literal[j] || l.Missing != nil) {
			missing = append(missing, spellings[w.Text])
		}
	}
	slices.Sort(missing)
	missing = slices.Compact(missing)
	// Where a column has both NA and empty cells, NA may mean something else.
	areOne := len(missing) == 1 || !l.Rules.KeepMissingApart || l.Missing != nil
	for _, category := range spellings {
		if areOne && slices.Contains(missing, category) {
			category = ""
		}
		c.Categories = append(c.Categories, category)
	}
	slices.Sort(c.Categories)
	c.Categories = slices.Compact(c.Categories)
	if kind := l.codes[j]; kind != "" {
		l.find(kind, j)
	}
	l.find(foundText, j, message.Count(len(c.Categories), "value", "values"))
}

func (r *reader) capitals(j int) spelling.Capitals {
	switch {
	case r.literal[j]:
		return spelling.KeepCapitals
	case r.Rules.KeepCommonCapitals:
		return spelling.KeepCommonCapitals
	}
	return spelling.IgnoreCapitals
}

// mergeSpellings returns, for each word of column j, the spelling that stands for it.
func (r *reader) mergeSpellings(j int) map[string]string {
	times := map[string]int{}
	for _, w := range r.t.Columns[j].Words {
		times[w.Text] += w.Times
	}
	if r.Rules.MatchSpellings {
		return spelling.Merge(times, r.capitals(j))
	}
	same := map[string]string{}
	for word := range times {
		same[word] = word
	}
	return same
}
