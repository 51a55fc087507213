package columns

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/untuned-go/untuned/data/internal/csv"
	"github.com/untuned-go/untuned/data/internal/dates"
	"github.com/untuned-go/untuned/data/internal/message"
	"github.com/untuned-go/untuned/data/internal/number"
)

var (
	dateNames = regexp.MustCompile(`(?i)(^|[ _.-])(date|datetime|timestamp)($|[ _.-])`)
	// dateShape also matches what package dates cannot read.
	dateShape = regexp.MustCompile(`(?i)^((\d\d?|\d{4})[-/.] ?\d{1,2}[-/.] ?\d{1,4}|\d{8}T\d|(19|20)\d\d[-/]\d\d$|\d\d?/(19|20)\d\d$|\d\d?:\d\d` +
		`|(\pL+,? )?(\d\d?\pL{0,2}[-./ ]+` + monthShape + `([-./, ]|$)|` + monthShape + `[-./, ]+\d))`)
	// Of those, these may as well be versions, addresses, codes and sentences.
	otherShape = regexp.MustCompile(`^\d+[-/.] ?\d+[-/.] ?\d|(\pL+[ ,]+){3}`)
)

const monthShape = `(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?)`

// takeDates reads column j as dates if most of its values are. It reports whether
// it has dealt with the column, if only by refusing it.
func (l *learner) takeDates(j int, s survey) bool {
	if s.wordRows <= s.numbers {
		return false
	}
	first, ok := s.mostly(func(word string) bool {
		return dates.Is(word) || dates.HasOpenCentury(word) || dateShape.MatchString(word) && (l.Strict || !otherShape.MatchString(word))
	})
	if !ok {
		return false
	}
	_, areDates := s.mostly(dates.Is)
	hasOddWord := slices.ContainsFunc(s.sample(), func(w csv.Word) bool { return !dates.Is(w.Text) })
	example := message.Quote(first.Text)
	switch {
	case hasOddWord && s.hasFewValues() && !l.Strict:
		return false // such as ranges and seasons: 10-14, 2019-20
	case l.Strict || j == l.target:
		l.refuseColumn(j, first.Row, "holds dates or times, such as "+example)
	case !areDates:
		l.refuseColumn(j, first.Row, "holds dates or times that can be read in several ways, such as "+example+"; write them as 2024-12-31 or 23:59:00")
	default:
		l.takeText(j, Date)
	}
	return true
}

// takeNumberedDates takes a column of whole numbers whose name says that it has dates.
func (l *learner) takeNumberedDates(j int, numbers []float64) {
	isDate := func(x float64) bool { return dates.Is(number.Label(x)) }
	switch {
	case l.Strict:
		drop := l.naming("--drop", j)
		l.columns[j].Role = Dropped
		l.refuse(l.t.Errorf(0, j, "holds dates as numbers; leave it out with %s, or keep it with %s", drop, l.naming("--numeric", j)), drop)
	case slices.ContainsFunc(numbers, func(x float64) bool { return !isDate(x) }):
		l.find(foundOddDates, j)
	default:
		l.takeText(j, Date) // 20241231, or a count of days or seconds
	}
}

// describeDates settles the order of day and month in column j, and its parts.
func (l *learner) describeDates(j int) {
	c := &l.columns[j]
	order, doubt := l.dateOrder(j, "")
	if doubt != nil {
		drop := l.naming("--drop", j)
		c.Role = Dropped
		l.refuse(fmt.Errorf("%w, or leave the column out with %s", doubt, drop), drop)
		return
	}
	days := make([]dates.Moment, 0, len(l.t.Columns[j].Words))
	var times []dates.Moment
	for _, w := range l.t.Columns[j].Words {
		switch m, ok := dates.Parse(w.Text, order); {
		case !ok || l.isMissingText(w.Text):
		case m.HasDate():
			days = append(days, m)
		default:
			times = append(times, m)
		}
	}
	if len(times) > len(days) {
		days = times
	}
	if len(days) == 0 {
		l.refuseColumn(j, 0, "has no date that fits --date-order "+l.DateOrder)
		return
	}
	c.DateOrder, c.Parts = string(order), dates.Parts(days)
	c.PartMeans = make([]float64, len(c.Parts))
	if order == "" {
		l.find(foundDates, j)
	} else {
		l.find(foundDates, j, strings.ReplaceAll(string(order), "-", " "))
	}
}

// dateOrder returns the order that the flag gives, or else the only one that fits
// column j, or else the usual one if that fits.
func (r *reader) dateOrder(j int, usual dates.Order) (dates.Order, error) {
	words := r.t.Columns[j].Words
	switch fitting := dates.Orders(textsOf(words)); {
	case r.DateOrder != "":
		return dates.Order(r.DateOrder), nil
	case len(fitting) == 0 || slices.Contains(fitting, usual) || usual != "" && readsAll(words, usual):
		return usual, nil
	case len(fitting) == 1:
		return fitting[0], nil
	default:
		k := slices.IndexFunc(words, func(w csv.Word) bool {
			a, _ := dates.Parse(w.Text, fitting[0])
			b, _ := dates.Parse(w.Text, fitting[1])
			return a != b
		})
		w := words[max(k, 0)]
		return "", r.t.Errorf(w.Row, j, "has dates that can be read in two ways, such as %s; say which with --date-order %s or --date-order %s",
			message.Quote(w.Text), fitting[0], fitting[1])
	}
}

// readsAll reports whether an order reads every word that any order does.
func readsAll(words []csv.Word, order dates.Order) bool {
	return !slices.ContainsFunc(words, func(w csv.Word) bool {
		_, ok := dates.Parse(w.Text, order)
		return !ok && dates.Is(w.Text)
	})
}

// encodeDates returns the parts of each word of column j, one word after another.
func (r *reader) encodeDates(j int, c *Column) []float64 {
	order := dates.Order(c.DateOrder)
	if !r.training {
		var doubt error
		order, doubt = r.dateOrder(j, order)
		if doubt != nil {
			r.refuse(doubt)
			return nil
		}
	}
	values := make([]float64, 0, len(r.t.Columns[j].Words)*len(c.Parts))
	var missing, strays []csv.Word
	for _, w := range r.t.Columns[j].Words {
		m, ok := dates.Parse(w.Text, order)
		if !ok && !r.training && r.Rules.Durations {
			// What a CSV file writes as 6:00 can be a duration in a workbook.
			var d number.Duration
			d, ok = number.ParseDuration(w.Text, r.t.Mark)
			m, ok = dates.AfterMidnight(d.In(number.Hour)), ok && d.Form == number.WithUnits
		}
		switch {
		case r.isMissingNumber(w.Text):
			missing, ok = append(missing, w), false
		case !ok || m.HasDate() != dates.NeedDate(c.Parts):
			strays = append(strays, w)
		}
		for _, part := range c.Parts {
			value := math.NaN()
			if ok {
				value = m.Part(part)
			}
			values = append(values, value)
		}
	}
	switch {
	case len(strays) == 0:
	case dates.HasOpenCentury(strays[0].Text) && !dates.Is(strays[0].Text):
		r.refuseStrays(j, c, strays, fmt.Sprintf("has the date %s, whose year needs its century", message.Quote(strays[0].Text)))
	default:
		r.refuseStrays(j, c, strays, fmt.Sprintf("holds dates or times, but %s is not one like the others", message.Quote(strays[0].Text)))
	}
	r.allowMissing(j, c, missing)
	return values
}
