// Package dates reads dates and times of day, and turns them into numbers.
package dates

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/untuned-go/untuned/data/internal/number"
)

// An Order says how to read a date such as 01/02/03. The empty order reads only
// the spellings that need none.
type Order string

// The orders.
const (
	DayFirst   Order = "day-first"
	MonthFirst Order = "month-first"
	YearFirst  Order = "year-first"
)

var orders = []Order{DayFirst, MonthFirst, YearFirst}

// A Moment is a date, a time of day, or both.
type Moment struct {
	day    time.Time // midnight in UTC, or zero without a date
	hours  float64   // on the local clock
	offset float64   // of that clock from UTC, in hours
}

// AfterMidnight returns a time of day.
func AfterMidnight(hours float64) Moment { return Moment{hours: hours} }

// HasDate reports whether m is more than a time of day.
func (m Moment) HasDate() bool { return !m.day.IsZero() }

// Is reports whether word is a date or a time under some order.
func Is(word string) bool {
	return slices.ContainsFunc(orders, func(order Order) bool {
		_, ok := Parse(word, order)
		return ok
	})
}

// HasOpenCentury recognises a date such as 1/2/55, which only its year keeps from
// being read.
func HasOpenCentury(word string) bool { return Is(openYearPattern.ReplaceAllString(word, "${1}99$2")) }

var (
	openYearPattern = regexp.MustCompile(`([-/. ])(?:[45]\d|6[0-8])($|[ ,T])`)
	clockPattern    = regexp.MustCompile(`(?:^|[t ,_]+)(\d{1,3}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?(?:z|utc|[a-z]{2,3}t)? ?(?:([-+])(\d\d):?(\d\d)?)?(?: utc| [a-z]{2,3}t)?$`)
	fieldPattern    = regexp.MustCompile(`\d+|\pL+`)
)

// respellings turn rarer forms into a date followed by a clock.
var respellings = []struct {
	pattern *regexp.Regexp
	usual   string
}{
	{regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)$`), "$1-$2-$3"},
	{regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)t?(\d\d)(\d\d)(\d\d)z?$`), "$1-$2-$3 $4:$5:$6"},
	{regexp.MustCompile(`^([a-z]{3} [a-z]{3} \d\d?) (\d\d:.*) (\d{4})$`), "$1 $3 $2"}, // C's ctime
	{regexp.MustCompile(`^(\d\d?) ?([ap]m)$`), "$1:00 $2"},
}

// Parse reads a date with its month as a number or an English name, a month of a
// year, a time of day, a date and a time, or a count of days or seconds. A zone
// that is only named, such as CET, counts as UTC.
func Parse(word string, order Order) (Moment, bool) {
	if len(word) > 64 {
		return Moment{}, false
	}
	if m, ok := parseISO(word); ok {
		return m, true
	}
	if m, ok := parseCount(word); ok {
		return m, true
	}
	word = strings.ToLower(strings.Join(strings.Fields(word), " "))
	for _, r := range respellings {
		if r.pattern.MatchString(word) {
			word = r.pattern.ReplaceAllString(word, r.usual)
		}
	}
	var moment Moment
	if strings.Contains(word, ":") {
		m := clockPattern.FindStringSubmatch(word)
		if m == nil {
			return Moment{}, false
		}
		word = strings.TrimSuffix(word, m[0])
		ok := moment.setClock(m, word == "")
		if !ok || word == "" {
			return moment, ok
		}
	}
	day, ok := parseDate(word, order)
	moment.day = day
	return moment, ok
}

// parseISO is the fast path for the spellings that programs write.
func parseISO(word string) (Moment, bool) {
	layout := time.RFC3339
	switch {
	case len(word) < len(time.DateOnly) || word[4] != '-':
		return Moment{}, false
	case len(word) == len(time.DateOnly):
		layout = time.DateOnly
	case word[10] == ' ':
		layout = time.DateTime
	case len(word) == len(time.DateTime):
		layout = "2006-01-02T15:04:05"
	}
	t, err := time.ParseInLocation(layout, word, time.UTC)
	return momentOf(t), err == nil && firstYear <= t.Year() && t.Year() <= lastYear
}

// parseCount reads a spreadsheet's days from 1954 to 2119, and Unix seconds or
// milliseconds from 2001 to 2030.
func parseCount(word string) (Moment, bool) {
	const unixEpoch = 25569 // in a spreadsheet's days
	x, ok := number.Parse([]byte(word), '.')
	switch {
	case !ok:
		return Moment{}, false
	case 20000 < x && x < 80000:
		x = math.Round((x - unixEpoch) * 86400)
	case 1e12 <= x && x < 1.9e12:
		x /= 1000
	case x < 1e9 || x >= 1.9e9:
		return Moment{}, false
	}
	return momentOf(time.Unix(int64(x), 0).UTC()), true
}

func momentOf(t time.Time) Moment {
	year, month, day := t.Date()
	hour, minute, second := t.Clock()
	_, offset := t.Zone()
	return Moment{
		day:    time.Date(year, month, day, 0, 0, 0, 0, time.UTC),
		hours:  float64(hour) + float64(minute)/60 + (float64(second)+float64(t.Nanosecond())/1e9)/3600,
		offset: float64(offset) / 3600,
	}
}

// setClock takes a match of clockPattern. Alone and with seconds it may be a
// duration of more than a day. Without seconds, 59:30 would be minutes.
func (m *Moment) setClock(match []string, alone bool) bool {
	hour, minute, half := atoi(match[1]), atoi(match[2]), match[4]
	second, _ := strconv.ParseFloat(strings.Replace(match[3], ",", ".", 1), 64) // none is 0
	if minute > 59 || second >= 61 || half != "" && hour > 12 || hour > 24 && (!alone || match[3] == "") {
		return false
	}
	switch half {
	case "a":
		hour %= 12
	case "p":
		hour = hour%12 + 12
	}
	m.hours = float64(hour) + float64(minute)/60 + second/3600
	m.offset = float64(atoi(match[6])) + float64(atoi(match[7]))/60
	if match[5] == "-" {
		m.offset = -m.offset
	}
	return true
}

// atoi reads digits, and gives 0 for none.
func atoi(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

func parseDate(word string, order Order) (time.Time, bool) {
	numbers, named, ok := splitDate(word)
	var year, month, day string
	switch n := len(numbers); {
	case !ok:
	case named != "" && n == 1 && len(numbers[0]) == 4:
		year, month, day = numbers[0], named, "1"
	case named != "" && n == 2 && (len(numbers[0]) == 4 || order == YearFirst && len(numbers[1]) == 2):
		year, month, day = numbers[0], named, numbers[1]
	case named != "" && n == 2:
		year, month, day = numbers[1], named, numbers[0]
	case named != "" || n == 2 && !strings.ContainsAny(word, "-/年"):
	case n == 2 && len(numbers[0]) == 4:
		year, month, day = numbers[0], numbers[1], "1"
	case n == 2 && len(numbers[1]) == 4:
		year, month, day = numbers[1], numbers[0], "1"
	case n != 3 || !strings.ContainsAny(word, "-/.年") || strings.Contains(word, ","):
	case len(numbers[0]) == 4 || order == YearFirst:
		year, month, day = numbers[0], numbers[1], numbers[2]
	case order == DayFirst:
		year, month, day = numbers[2], numbers[1], numbers[0]
	case order == MonthFirst:
		year, month, day = numbers[2], numbers[0], numbers[1]
	}
	y, ok := parseYear(year)
	date := time.Date(y, time.Month(atoi(month)), atoi(day), 0, 0, 0, 0, time.UTC)
	return date, ok && len(month) <= 2 && len(day) <= 2 && int(date.Month()) == atoi(month) && date.Day() == atoi(day)
}

const firstYear, lastYear = 1500, 2299

// parseYear refuses the years 40 to 68, which programs put in either century.
func parseYear(digits string) (int, bool) {
	switch year := atoi(digits); {
	case len(digits) == 4:
		return year, firstYear <= year && year <= lastYear
	case len(digits) != 2:
		return 0, false
	case year < 40:
		return 2000 + year, true
	default:
		return 1900 + year, year >= 69
	}
}

// splitDate returns the numbers of a date, and the number of a month that it names.
func splitDate(word string) (numbers []string, month string, ok bool) {
	isForeign := func(c rune) bool {
		return !unicode.IsLetter(c) && !unicode.IsDigit(c) && !strings.ContainsRune(" ,./-", c)
	}
	if word == "" || word[0] == '-' || strings.ContainsFunc(word, isForeign) {
		return nil, "", false
	}
	for _, field := range fieldPattern.FindAllString(word, -1) {
		isShortFor := func(name string) bool { return len(field) >= 3 && strings.HasPrefix(name, field) }
		switch named := slices.IndexFunc(monthNames, isShortFor); {
		case field[0] >= '0' && field[0] <= '9':
			numbers = append(numbers, field)
		case named >= 0 && month == "":
			month = strconv.Itoa(named + 1)
		case !slices.ContainsFunc(weekdayNames, isShortFor) && !slices.Contains(fillers, field):
			return nil, "", false
		}
	}
	return numbers, month, true
}

var (
	monthNames   = strings.Fields("january february march april may june july august september october november december")
	weekdayNames = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
	fillers      = strings.Fields("st nd rd th of at 年 月 日")
)
