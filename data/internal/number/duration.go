package number

import (
	"math"
	"regexp"
	"slices"
	"strings"
)

// The lengths of the units of time, in seconds.
const (
	Minute = 60.0
	Hour   = 60 * Minute
	Day    = 24 * Hour
	year   = 365.25 * Day
)

var timeUnits = []struct {
	seconds float64
	names   []string
}{
	{1e-9, []string{"ns"}},
	{1e-6, []string{"us", "µs"}},
	{1e-3, []string{"ms", "millisecond", "milliseconds"}},
	{1, []string{"s", "sec", "secs", "second", "seconds"}},
	{Minute, []string{"m", "min", "mins", "minute", "minutes"}},
	{Hour, []string{"h", "hr", "hrs", "hour", "hours"}},
	{Day, []string{"d", "day", "days"}},
	{7 * Day, []string{"w", "wk", "wks", "week", "weeks"}},
	{year / 12, []string{"mo", "mos", "month", "months"}},
	{year, []string{"yr", "yrs", "year", "years"}}, // beside "y", "m" would be months
}

// SecondsIn returns the length of a unit of time, or 0 for any other word.
func SecondsIn(unit string) float64 {
	for _, u := range timeUnits {
		if slices.Contains(u.names, strings.ToLower(unit)) {
			return u.seconds
		}
	}
	return 0
}

// A Duration is a length of time.
type Duration struct {
	Seconds float64
	Form    DurationForm
}

// A DurationForm says how a duration is written.
type DurationForm int

// The forms of a duration.
const (
	WithUnits  DurationForm = iota // 2h 50m, 1 day, 2:03:04, PT2H50M
	ShortClock                     // 2:50, taken as hours and minutes
	LongClock                      // 2:50:07
	Stopwatch                      // 2:50.07, which is minutes and seconds
)

var (
	isoDuration    = regexp.MustCompile(`^P((?:\d+[YWD])*)(?:T([\d.HMS]+))?$`)
	durationPart   = regexp.MustCompile(`^(\d[\d.,]*(?:e[-+]\d+)?) ?(\pL+)\.?[ ,:]*(?:and )?`)
	durationClock  = regexp.MustCompile(`^(\d+):([0-5]\d)(?::([0-5]\d))?(?:[.,](\d+))?$`)
	closingMinutes = regexp.MustCompile(`^(\d+ ?h) ?([0-5]\d)$`)
	capitalUnit    = regexp.MustCompile(`^[\d., ]+[A-Z]$`) // 3D and 5M are no durations
)

// ParseDuration reads numbers with ever shorter units of time, a clock, or both.
func ParseDuration(word string, mark byte) (Duration, bool) {
	word, isNegative := strings.CutPrefix(word, "-")
	if word == "" || len(word) > 64 || !IsDigit(word[0]) && word[0] != 'P' || capitalUnit.MatchString(word) {
		return Duration{}, false
	}
	if m := isoDuration.FindStringSubmatch(word); m != nil {
		word = m[1] + m[2]
	}
	d, ok := sumParts(closingMinutes.ReplaceAllString(word, "${1}${2}m"), mark)
	if isNegative {
		d.Seconds = -d.Seconds
	}
	return d, ok && word != "" && math.Abs(d.Seconds) < 1e290
}

func sumParts(word string, mark byte) (sum Duration, ok bool) {
	previous := 2 * year
	for word != "" {
		m := durationPart.FindStringSubmatch(word)
		if m == nil {
			clock, ok := parseClock(word)
			if previous <= year {
				clock.Form = WithUnits
			}
			return Duration{sum.Seconds + clock.Seconds, clock.Form}, ok && previous >= Day
		}
		x, ok := ParseFormatted(m[1], mark)
		unit := SecondsIn(m[2])
		if !ok || unit == 0 || unit >= previous {
			return Duration{}, false
		}
		sum.Seconds += x * unit
		word, previous = word[len(m[0]):], unit
	}
	return sum, true
}

func parseClock(word string) (Duration, bool) {
	m := durationClock.FindStringSubmatch(word)
	if m == nil {
		return Duration{}, false
	}
	field := func(digits string) float64 {
		x, _ := Parse([]byte(digits), '.') // the pattern has checked it
		return x
	}
	switch {
	case m[3] != "":
		return Duration{field(m[1])*Hour + field(m[2])*Minute + field(m[3]+"."+m[4]), LongClock}, true
	case m[4] != "":
		return Duration{field(m[1])*Minute + field(m[2]+"."+m[4]), Stopwatch}, true
	}
	return Duration{field(m[1])*Hour + field(m[2])*Minute, ShortClock}, true
}

// In returns a duration as a number of units that have the given length. Where those
// are shorter than an hour, 2:50 is minutes and seconds.
func (d Duration) In(unit float64) float64 {
	if d.Form == ShortClock && unit < Hour {
		return d.Seconds / 60 / unit
	}
	return d.Seconds / unit
}
