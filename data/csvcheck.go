package data

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"slices"
)

var (
	datePattern = regexp.MustCompile(`(?i)^(\d{1,4}[-/.] ?\d{1,2}[-/.] ?\d{1,4}|\d{8}T\d|(19|20)\d\d[-/]\d\d$|\d\d?/(19|20)\d\d$|\d\d?:\d\d` +
		`|(\pL+,? )?(\d\d?\pL{0,2}[-./ ]+` + monthPattern + `([-./, ]|$)|` + monthPattern + `[-./, ]+\d))`)
	// A quantity is a number with a currency or a unit, or in an accountant's brackets.
	quantityPattern = regexp.MustCompile(`^[-+(\x{2212}]?(\pL{0,2}\p{Sc} ?|[A-Z]{3} )?[-+]?\d[\d.,' ]*(-|\)|%|\p{Sc}|[\pL°][\pL°/²³]{0,4})?$`)
	idNamePattern   = regexp.MustCompile(`^(?i:id|index|idx|uuid|row|no\.?|nr\.?|#|unnamed: 0|.*[ _.-]id)$|[a-z](Id|ID)$`)
	totalsPattern   = regexp.MustCompile(`(?i)^[\s,;|"]*((grand |sub)?totals?|sum|mean|average)\b`)
	dateNamePattern = regexp.MustCompile(`(?i)(^|[ _.-])(date|datetime|timestamp)($|[ _.-])`)
)

const monthPattern = `(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?)`

// holdsText reports whether most values of column j are words. A word among
// numbers does not retype the column: it is an error.
func (t *table) holdsText(j int) bool {
	words, numbers, distinct := 0, len(t.lines), 0
	for _, w := range t.columns[j].words {
		if looksNumeric([]byte(w.text)) || isNotFinite(w.text) && !isMissing(w.text) {
			continue
		}
		if numbers -= w.times; !isMissing(w.text) {
			words, distinct = words+w.times, distinct+1
		}
	}
	if words <= numbers || distinct > 2 {
		return words > numbers
	}
	// A placeholder such as "-" can outnumber the measurements.
	for k := j; k < len(t.cells); k += t.width() {
		if !math.IsNaN(t.cells[k]) && !whole(t.cells[k]) {
			return false
		}
	}
	return true
}

// isEmpty reports whether column j has no value at all.
func (t *table) isEmpty(j int) bool {
	missing := 0
	for _, w := range t.columns[j].words {
		if isMissing(w.text) {
			missing += w.times
		}
	}
	return missing == len(t.lines)
}

// A use says what a column is read for, which decides the cures to suggest.
type use struct {
	target   bool
	training bool // the user can still change the schema
	canFill  bool
}

func (t *table) missingError(j int, w word, u use) error {
	what := "is empty"
	if w.text != "" {
		what = fmt.Sprintf("has %s, not a value", quote(w.text))
	}
	switch {
	case u.target:
		return t.errorf(w.row, j, "is the target and %s; remove the row, or choose another with --target", what)
	case u.training:
		return t.errorf(w.row, j, "%s; fill such cells with --fill mean, or leave the column out with --drop %s", what, t.flagValue(j))
	}
	return t.errorf(w.row, j, "%s; fill such cells with --fill mean", what)
}

// numbers returns the value of each word of the numeric column j, with NaN for
// a missing one.
func (r *reader) numbers(t *table, j int, u use) ([]float64, error) {
	numbers := make([]float64, len(t.columns[j].words))
	missing, noted := 0, r.src.Decimal != ""
	for k, w := range t.columns[j].words {
		x, ok := parseFormatted(w.text, t.mark)
		switch {
		case ok:
			if !noted && twoReadings.MatchString(w.text) && math.Abs(x) >= 1000 {
				r.notes.addf("%s: in column %s, %s is read as %v; --decimal says otherwise", t.file, t.title(j), quote(w.text), x)
				noted = true
			}
		case isMissing(w.text) && u.canFill:
			x, missing = math.NaN(), missing+w.times
		case isMissing(w.text):
			return nil, t.missingError(j, w, u)
		case isNotFinite(w.text):
			return nil, t.errorf(w.row, j, "has %s, which is not a finite number", quote(w.text))
		case looksNumeric([]byte(w.text)):
			return nil, t.errorf(w.row, j, "has %s, but the file's decimal mark is %q; correct it, or set --decimal", quote(w.text), string(t.mark))
		case u.training && w.row == 0 && t.header != nil:
			return nil, t.errorf(w.row, j, "holds numbers, but %s is not one; correct it, remove the line if it is a second header, or take the column as text with --categorical %s", quote(w.text), t.flagValue(j))
		case u.training:
			return nil, t.errorf(w.row, j, "holds numbers, but %s is not one; correct it, or take the column as text with --categorical %s", quote(w.text), t.flagValue(j))
		default:
			return nil, t.errorf(w.row, j, "held numbers in training, but %s is not one", quote(w.text))
		}
		numbers[k] = x
	}
	if missing > 0 {
		r.notes.addf("%s: %s filled in column %s", t.file, count(missing, "missing number is", "missing numbers are"), t.title(j))
	}
	return numbers, nil
}

// checkText refuses a text column that would be useless or misleading one-hot
// encoded: dates, numbers with units, and identifiers.
func (t *table) checkText(j int, isTarget bool) error {
	words := slices.DeleteFunc(slices.Clone(t.columns[j].words), func(w word) bool { return isMissing(w.text) })
	rows := 0
	for _, w := range words {
		rows += w.times
	}
	cure := "leave it out with --drop " + t.flagValue(j)
	if isTarget {
		cure = "choose another target with --target"
	}
	cure += ", or take it as text with --categorical " + t.flagValue(j)

	// Ordinals and grades (1st, 2nd; 4a, 4b) are quantities in form, but are
	// few and differ in their units.
	sample := words[:min(len(words), 200)]
	dates, units := []word{}, map[string][]word{}
	for _, w := range sample {
		if datePattern.MatchString(w.text) {
			if dates = append(dates, w); 2*len(dates) > len(sample) {
				return t.errorf(dates[0].row, j, "holds dates or times, such as %s; %s", quote(dates[0].text), cure)
			}
		} else if m := quantityPattern.FindStringSubmatch(w.text); m != nil && m[1]+m[2] != "" {
			unit := m[1] + m[2]
			if m[1] != "" {
				unit = m[1]
			}
			if units[unit] = append(units[unit], w); 2*len(units[unit]) > max(len(sample), 3) {
				first := units[unit][0]
				return t.errorf(first.row, j, "holds numbers with a unit, such as %s; save them as plain numbers, %s", quote(first.text), cure)
			}
		}
	}
	if n := len(words); n == rows && n >= 5 || n >= 20 && 2*n > rows || n > maxCategories && !isTarget {
		return t.errorf(words[0].row, j, "looks like identifiers or free text, with %d different values in %d rows, such as %s; %s", n, rows, quote(words[0].text), cure)
	}
	return nil
}

// checkNumbers refuses a numeric feature that its name and its values both show
// to be an identifier or a date, and points out one that counts the rows.
func (r *reader) checkNumbers(t *table, j int, numbers []float64) error {
	name, rows, width := t.columns[j].name, len(t.lines), t.width()
	namedID := t.header != nil && (t.header[j] == "" || idNamePattern.MatchString(name))
	namedDate := dateNamePattern.MatchString(name)
	if rows < 3 || !namedID && !namedDate && t.cells[width+j] != t.cells[j]+1 {
		return nil
	}
	values := t.values(j, numbers)
	counts := true
	for i, v := range values {
		if !whole(v) {
			return nil
		}
		counts = counts && v == values[0]+float64(i)
	}
	slices.Sort(values)
	const earliestSerialDate = 20000 // 1954, in a spreadsheet's count of days
	switch cure := "leave it out with --drop " + t.flagValue(j); {
	case namedDate && values[0] > earliestSerialDate:
		return t.errorf(0, j, "holds dates as numbers; %s, or rename it to keep it", cure)
	case namedID && 10*len(slices.Compact(values)) > 9*rows:
		return t.errorf(0, j, "looks like identifiers; %s, or rename it to keep it", cure)
	case counts && rows >= 10 && width > 2:
		r.notes.addf("%s: column %s counts the rows; if it is an identifier, %s", t.file, t.title(j), cure)
	}
	return nil
}

// noteTotals points out a last row that sums the others up, as sheets often have.
func (r *reader) noteTotals(t *table) {
	body := bytes.TrimRight(t.body.text, " \t\n,;|\"")
	last := body[bytes.LastIndexByte(body, '\n')+1:]
	if m := totalsPattern.FindSubmatch(last); m != nil && bytes.Count(body, m[1]) == 1 {
		r.notes.addf("%s:%d: the last row starts with %s, and is read as an example; remove it if it sums up the others", t.file, t.lines[len(t.lines)-1], quote(m[1]))
	}
}
