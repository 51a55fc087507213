package workbook

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/untuned-go/untuned/data/internal/number"
	"github.com/untuned-go/untuned/internal/rules"
)

// A format says what the stored value of a cell means.
type format struct {
	kind   kind
	digits uint8 // of a code
}

type kind uint8

const (
	text kind = iota
	plainNumber
	percentage
	code // a whole number with leading zeros
	date
	date1904
	clockTime
	duration
	truthValue
)

var (
	// literals are the parts of a number format that are only shown, and its colours
	// and locales. The [h] of a duration is none.
	literals = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^hms\]][^\]]*\]|\[magenta\]|general|am/pm|a/p`)
	// A duration has [h], [m] or [s], which do not wrap round, or seconds but no hours.
	durationPattern = regexp.MustCompile(`\[(h+|m+|s+)\]|^[^ydh]*s[^ydh]*$`)
	onlyZeros       = regexp.MustCompile(`^00+$`)
)

// readStyles finds the format of each style.
func (b *book) readStyles(part string, from1904 bool) error {
	styles, err := readPart[struct {
		Formats []struct {
			ID      int    `xml:"numFmtId,attr"`
			Pattern string `xml:"formatCode,attr"`
		} `xml:"numFmts>numFmt"`
		Styles []struct {
			FormatID int `xml:"numFmtId,attr"`
		} `xml:"cellXfs>xf"`
	}](b.archive, part)
	custom := map[int]format{}
	for _, f := range styles.Formats {
		custom[f.ID] = customFormat(f.Pattern, b.rules)
	}
	for _, style := range styles.Styles {
		f := builtInFormat(style.FormatID, b.rules)
		if own, isCustom := custom[style.FormatID]; isCustom && (b.rules.DeclaredFormats || !isReserved(style.FormatID)) {
			f = own
		}
		if f.kind == date && from1904 {
			f.kind = date1904
		}
		b.styles = append(b.styles, f)
	}
	return err
}

// formatOf returns the format of the numbers that have a style.
func (b *book) formatOf(style int) format {
	if style < 0 || style >= len(b.styles) {
		return format{kind: plainNumber}
	}
	return b.styles[style]
}

// isReserved reports whether some language has a built-in format of that number.
// Programs such as Apple's Numbers give these numbers to formats of their own.
func isReserved(id int) bool {
	return id <= 4 || 9 <= id && id <= 22 || 27 <= id && id <= 62 || 67 <= id && id <= 81
}

// builtInFormat knows the numbers of ECMA-376, part 1, section 18.8.30.
func builtInFormat(id int, r rules.Set) format {
	switch {
	case id == 9 || id == 10:
		return format{kind: percentage}
	case r.Durations && (45 <= id && id <= 47 || 78 <= id && id <= 80):
		return format{kind: duration}
	case r.Durations && (id == 75 || id == 76):
		return format{kind: clockTime}
	case 18 <= id && id <= 21 || id == 32 || id == 33 || 45 <= id && id <= 47:
		return format{kind: clockTime}
	case 14 <= id && id <= 22 || 27 <= id && id <= 36 || 50 <= id && id <= 58 || 71 <= id && id <= 81:
		return format{kind: date}
	}
	return format{kind: plainNumber}
}

func customFormat(pattern string, r rules.Set) format {
	pattern, _, _ = strings.Cut(literals.ReplaceAllString(strings.ToLower(pattern), ""), ";")
	switch {
	case r.Durations && durationPattern.MatchString(pattern):
		return format{kind: duration}
	case strings.ContainsAny(pattern, "yd"):
		return format{kind: date}
	case strings.ContainsAny(pattern, "hs"):
		return format{kind: clockTime}
	case strings.Contains(pattern, "m") && !strings.ContainsAny(pattern, "0#"):
		return format{kind: date}
	case strings.Contains(pattern, "%"):
		return format{kind: percentage}
	case onlyZeros.MatchString(pattern):
		return format{kind: code, digits: uint8(min(len(pattern), 20))}
	}
	return format{kind: plainNumber}
}

// spell writes a stored value with all its digits, however few the sheet shows.
func (f format) spell(stored string, o Options) string {
	if f.kind == text {
		return stored
	}
	x, ok := number.Parse([]byte(stored), '.')
	const earliestDate, lastDate = 10000, 2958465 // in 1927, and 31 December 9999
	isMoment := 0 <= x && x <= lastDate
	switch {
	case !ok:
		return stored
	case f.kind == truthValue:
		return strings.ToUpper(strconv.FormatBool(x != 0))
	case f.kind == duration:
		return spellNumber(x, o.Mark) + " days"
	case f.kind == clockTime && isMoment && (x < 40 || o.Rules.Durations && x < earliestDate):
		return spellClock(x, o.Rules)
	case (f.kind == date || f.kind == date1904 || f.kind == clockTime) && isMoment:
		return spellDate(x, f.kind == date1904, o.Rules)
	case f.kind == code && number.IsWhole(x) && x >= 0:
		return fmt.Sprintf("%0*.0f", int(f.digits), x)
	case f.kind == percentage && o.Percent:
		if percent, ok := number.MovePoint(x, 2); ok {
			return spellNumber(percent, o.Mark) + "%"
		}
	}
	return spellNumber(x, o.Mark)
}

// spellClock writes a number of days as hours, minutes and seconds.
func spellClock(days float64, r rules.Set) string {
	elapsed := time.Duration(math.Round(days*24*3600)) * time.Second
	if r.Durations {
		elapsed = time.Duration(days * float64(24*time.Hour)).Round(time.Microsecond)
	}
	return fmt.Sprintf("%02d", elapsed/time.Hour) + time.Time{}.Add(elapsed).Format(":04:05.999999")
}

// spellDate writes the moment that is a number of days after the workbook's epoch.
func spellDate(days float64, from1904 bool, r rules.Set) string {
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if from1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	} else if 1 <= days && days < 60 {
		days++ // Excel counts a 29 February 1900
	}
	whole, fraction := math.Modf(days)
	moment := epoch.AddDate(0, 0, int(whole)).Add(time.Duration(fraction * float64(24*time.Hour)))
	switch {
	case r.Durations:
		moment = moment.Round(time.Millisecond)
	case days < 62:
		moment = moment.Round(time.Microsecond).Round(time.Second)
	default: // stored runs need the very second that they had: up from 0.5009136 s
		moment = moment.Add(-913600 * time.Nanosecond).Round(time.Second)
	}
	return strings.TrimSuffix(moment.Format(time.DateTime+".999"), " 00:00:00")
}

func spellNumber(x float64, mark byte) string {
	style := byte('f')
	if size := math.Abs(x); size != 0 && (size < 1e-7 || size >= 1e21) {
		style = 'e'
	}
	digits := strconv.FormatFloat(x, style, -1, 64)
	if mark == ',' {
		return strings.Replace(digits, ".", ",", 1)
	}
	return digits
}
