package columns

import (
	"math"
	"slices"
	"strings"

	"github.com/untuned-go/untuned/data/internal/csv"
	"github.com/untuned-go/untuned/data/internal/message"
	"github.com/untuned-go/untuned/data/internal/number"
)

// takeConvertible reads column j as numbers if its several units convert into one:
// those of time, or multipliers such as K and M. It reports whether it has dealt with
// the column, if only by refusing it.
func (l *learner) takeConvertible(j int, s survey) bool {
	c, ok := l.findConversion(j, s)
	switch {
	case !ok:
	case l.Strict && !l.numeric[j]:
		l.refuseColumn(j, s.words[0].Row, "holds numbers with several units, such as "+message.Quote(s.words[0].Text))
	default:
		l.columns[j].Role, l.columns[j].Unit, l.columns[j].Multipliers = Number, c.Unit, c.Multipliers
	}
	return ok
}

func (l *learner) isConvertible(j int, s survey) bool {
	_, ok := l.findConversion(j, s)
	return ok
}

// findConversion returns a column that has only its Unit and Multipliers set. Identifiers
// and a few values that recur stay text.
func (l *learner) findConversion(j int, s survey) (c Column, ok bool) {
	if l.Rules.Durations {
		c.Unit, ok = l.findDurations(j, s)
	}
	if l.Rules.Multipliers && !ok {
		c.Unit, ok = l.findMultipliers(j, s)
		c.Multipliers = true
	}
	if ok && !l.numeric[j] {
		ok = !l.namesIdentifier(j) && (!s.hasFewValues() || len(l.plainNumbers(j)) > fewValues)
	}
	return c, ok
}

// findDurations chooses a unit for a column of durations. One that has a single unit
// needs no conversion, and one that can be times of day is left to takeDates.
func (l *learner) findDurations(j int, s survey) (unit string, ok bool) {
	_, ok = s.mostly(func(word string) bool {
		_, isDuration := number.ParseDuration(word, l.t.Mark)
		return isDuration
	})
	if !ok || s.countUnits().words == len(s.sample()) || l.hasBareNumbers(j, s) {
		return "", false
	}
	forms, longest, hasSeconds := map[number.DurationForm]bool{}, 0.0, false
	for _, w := range s.words {
		d, isDuration := number.ParseDuration(w.Text, l.t.Mark)
		switch {
		case isDuration:
			forms[d.Form], longest = true, max(longest, d.Seconds)
			hasSeconds = hasSeconds || d.Form == number.LongClock || math.Mod(d.Seconds, number.Minute) != 0
		case hasDigit(w.Text):
			return "", false
		}
	}
	mayBeTimesOfDay := !forms[number.WithUnits] && !forms[number.Stopwatch] && longest < 25*number.Hour
	switch {
	case mayBeTimesOfDay && j != l.target && !l.numeric[j]:
		return "", false
	case forms[number.ShortClock] && hasSeconds:
		return "minutes", true // as in 59:30 beside 1:02:15 or 45s
	case forms[number.ShortClock]:
		return "hours", true
	}
	for _, unit := range []string{"days", "hours", "minutes"} {
		if longest >= 2*number.SecondsIn(unit) {
			return unit, true
		}
	}
	return "seconds", true
}

// findMultipliers returns the currency, if any, of a column that has numbers such as
// 950, 1.2K and 3M.
func (l *learner) findMultipliers(j int, s survey) (currency string, ok bool) {
	k := slices.IndexFunc(s.sample(), func(w csv.Word) bool { return hasClearMultiplier(w.Text) })
	if k < 0 {
		return "", false
	}
	first, _ := number.SplitUnit(s.words[k].Text)
	currency, _, _ = number.SplitMultiplier(first.Unit)
	// Beside a currency, or under --numeric, bare numbers have the unit of the others.
	varies := currency == "" && !l.numeric[j] && l.hasBareNumbers(j, s)
	otherRows := 0
	for _, w := range s.words {
		q, hasUnit := number.SplitUnit(w.Text)
		own, _, isAmount := number.SplitMultiplier(q.Unit)
		switch {
		case !hasUnit:
			otherRows += w.Times
		case !isAmount || own != currency:
			return "", false
		default:
			varies = varies || !number.SameUnit(first.Unit, q.Unit)
		}
	}
	return currency, varies && 2*otherRows < s.wordRows
}

// hasClearMultiplier recognises $5m, 5k and 5M, but not 5m and 5B, which can be metres
// and a seat.
func hasClearMultiplier(word string) bool {
	if word == "" || number.IsDigit(word[len(word)-1]) {
		return false
	}
	q, _ := number.SplitUnit(word)
	currency, exponent, _ := number.SplitMultiplier(q.Unit)
	return exponent > 0 && (currency != "" || exponent == 3 || q.Unit == "M" || len(q.Unit) > 2)
}

// convert reads a word in another unit than the column's, if it converts into that.
func (r *reader) convert(c *Column, word string) (float64, bool) {
	// Alone, "m" is more often metres, and "W" is watts.
	isTime := r.Rules.Durations && c.Unit != "m" && c.Unit == strings.ToLower(c.Unit)
	if unit := number.SecondsIn(c.Unit); unit > 0 && isTime {
		d, ok := number.ParseDuration(word, r.t.Mark)
		return d.In(unit), ok
	}
	currency, exponent, isAmount := number.SplitMultiplier(c.Unit)
	if !r.Rules.Multipliers || !isAmount || currency == "" && !c.Multipliers {
		return 0, false
	}
	q, _ := number.SplitUnit(word)
	ownCurrency, ownExponent, _ := number.SplitMultiplier(q.Unit)
	x, ok := number.ParseFormatted(q.Number, r.t.Mark)
	if !ok || ownCurrency != currency {
		return 0, false
	}
	return number.MovePoint(x, ownExponent-exponent)
}

func hasDigit(word string) bool { return strings.ContainsAny(word, "0123456789") }
