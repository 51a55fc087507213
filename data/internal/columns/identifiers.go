package columns

import (
	"math"
	"regexp"

	"github.com/untuned-go/untuned/data/internal/limit"
)

var (
	firstIDNames = regexp.MustCompile(`^(?i:id|index|idx|uuid|row|no\.?|nr\.?|#|unnamed: 0|.*[ _.-]id)$|[a-z](Id|ID)$`)
	moreIDNames  = regexp.MustCompile(`(?i)^(id[ _.-].*|[cegoprstu]id|key|row ?names?|ssn|(tele)?phone([ _.-]*(no\.?|number))?|unnamed: 0\.\d+|` +
		`(user|customer|cust|client|patient|passenger|employee|member|student|account|order|invoice|ticket|transaction|product|item|` +
		`record|row|case|sample|serial|s|sl|sr)[ _.-]*(id|no\.?|nr\.?|num|number|#))$`)
	keyNames = regexp.MustCompile(`(?i:.[ _.-]id)$|[a-z](Id|ID)$`)
	// These name identifiers only if no value comes twice.
	counterNames = regexp.MustCompile(`(?i)^(order|instant|obs|observation|record|serial|seq|case|number|num)$`)
	// A column of such a name may count the rows and still be a measurement.
	measureNames = regexp.MustCompile(`(?i)^[a-z]\d*$|time|day|week|month|year|quarter|period|step|epoch|iteration|age|rank|size|dose`)
)

func (l *learner) namesIdentifier(j int) bool {
	name := l.t.Columns[j].Name
	return l.t.Header != nil && (!l.t.IsNamed(j) || firstIDNames.MatchString(name) || l.Rules.MoreIdentifiers && moreIDNames.MatchString(name))
}

// looksLikeIdentifiers reports whether a text column would be useless one-hot encoded.
func (l *learner) looksLikeIdentifiers(j int) bool {
	n, rows := 0, 0
	for _, w := range l.t.Columns[j].Words {
		if !l.isMissingText(w.Text) {
			n, rows = n+1, rows+w.Times
		}
	}
	switch {
	case j == 0 && l.t.RowNames:
		return n > 0
	case l.codes[j] == foundSeveralUnits && j != l.target: // these are not meant to differ in every row
		return 10*n > 9*rows || n > limit.Categories
	}
	return mostlyDiffer(n, rows) || n > limit.Categories && j != l.target
}

// mostlyDiffer reports whether so many values in so many rows are too many for categories.
func mostlyDiffer(values, rows int) bool {
	return values == rows && values >= 5 || values >= 20 && 2*values > rows
}

// leaveOutIdentifiers drops column j. The details continue "looks like identifiers".
func (l *learner) leaveOutIdentifiers(j, row int, details string) {
	if l.Strict || j == l.target {
		l.refuseColumn(j, row, "looks like identifiers"+details)
		return
	}
	l.columns[j].Role = Dropped
	l.find(foundIdentifiers, j)
}

// classifyNumbers tells a measurement from the identifiers, codes and dates that
// whole numbers can be.
func (l *learner) classifyNumbers(j int) {
	t, name := l.t, l.t.Columns[j].Name
	l.columns[j].Role = Number
	rows := len(t.Lines)
	namedID, namedDate := l.namesIdentifier(j), dateNames.MatchString(name)
	namedCounter := l.Rules.MoreIdentifiers && rows >= fewValues && counterNames.MatchString(name)
	isPadded := l.Rules.PaddedCodes && l.isPadded(j)
	counts := l.countsRows(j)
	if !namedID && !namedDate && !namedCounter && !isPadded && !counts {
		return
	}
	numbers := l.plainNumbers(j)
	const earliestSerialDate = 20000 // 1954, in a spreadsheet's count of days
	switch {
	case len(numbers) == 0 || !allWhole(numbers):
	case namedDate && rows >= 3 && numbers[0] > earliestSerialDate && !isPadded:
		l.takeNumberedDates(j, numbers)
	case namedID && rows >= 3 && 10*len(numbers) > 9*rows,
		namedCounter && len(numbers) == rows,
		j == 0 && t.RowNames,
		counts && l.isRowCounter(j):
		l.leaveOutIdentifiers(j, 0, "")
	case isPadded && l.Rules.PaddedNumbers && (mostlyDiffer(len(numbers), l.survey(j).numbers) || len(numbers) > limit.Categories):
		l.find(foundPadded, j)
	case isPadded:
		l.codes[j] = foundCodes
		l.takeText(j, Text)
	case !l.Strict && len(numbers) > 2 && keyNames.MatchString(name):
		l.codes[j] = foundKeys
		l.takeText(j, Text)
	case counts && rows >= 10 && t.Width() > 2:
		l.find(foundCounter, j)
	}
}

// isPadded reports whether the leading zeros of column j are more than slips: of the
// numbers that are short enough for one, at least a tenth have it.
func (l *learner) isPadded(j int) bool {
	c := l.t.Columns[j]
	if c.ZeroPadded == 0 {
		return false
	}
	short, bound := 0, math.Pow10(c.PaddedDigits-1)
	for i := range l.t.Lines {
		if l.t.Cell(i, j) < bound {
			short++
		}
	}
	return 10*c.ZeroPadded >= short
}

// countsRows reports whether column j rises by one from row to row, and by more
// only where lines were skipped.
func (l *learner) countsRows(j int) bool {
	t := l.t
	for i := 1; i < len(t.Lines); i++ {
		step := t.Cell(i, j) - t.Cell(i-1, j)
		if !(step >= 1 && step <= float64(t.Lines[i]-t.Lines[i-1])) {
			return false
		}
	}
	return len(t.Lines) >= 3
}

// isRowCounter reports whether a column that counts the rows does nothing else: it
// leads a real table, starts at 0 or 1, and its name does not say otherwise.
func (l *learner) isRowCounter(j int) bool {
	t := l.t
	const fewestColumns = 6
	return l.Rules.MoreIdentifiers && j == 0 && len(t.Lines) >= fewValues && t.Width() >= fewestColumns &&
		(t.Cell(0, j) == 0 || t.Cell(0, j) == 1) && !measureNames.MatchString(t.Columns[j].Name)
}
