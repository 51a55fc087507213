package columns

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/data/internal/csv"
	"github.com/untuned-go/untuned/data/internal/message"
	"github.com/untuned-go/untuned/data/internal/number"
	"github.com/untuned-go/untuned/internal/infile"
)

// isMissingLabel is isMissingNumber for a target, where "none" can be a class
// beside 1 and 2.
func (r *reader) isMissingLabel(word string) bool {
	return r.isMissingText(word) || r.isMissingNumber(word) && !strings.EqualFold(word, "none")
}

func (r *reader) noteRepeatedHeaders() {
	switch t, n := r.t, len(r.t.RepeatedHeaders); {
	case n == 0:
	case r.Strict:
		r.refuse(infile.LineErrorf(t.File, t.RepeatedHeaders[0], "the header comes again; remove the line"))
	default:
		r.notes.Addf("%s:%d: the header comes again, as in joined files; %s skipped", t.File, t.RepeatedHeaders[0], message.Count(n, "such line is", "such lines are"))
	}
}

// skipUnlabelled removes the rows whose target, in column j, is missing.
func (r *reader) skipUnlabelled(j int, isMissing func(string) bool) error {
	t, words := r.t, r.t.Columns[j].Words
	missing := make([]bool, len(words))
	var spelt []string
	for k, w := range words {
		missing[k] = isMissing(w.Text)
		if missing[k] && w.Text != "" {
			spelt = append(spelt, w.Text)
		}
	}
	var rows []int
	hasNumbers := false
	for i := range t.Lines {
		k := csv.WordIndex(t.Cell(i, j))
		hasNumbers = hasNumbers || k < 0
		if k >= 0 && missing[k] {
			rows = append(rows, i)
		}
	}
	if len(rows) == 0 {
		return nil
	}
	first, labels := words[csv.WordIndex(t.Cell(rows[0], j))], 0
	for _, isMissing := range missing {
		if !isMissing {
			labels++
		}
	}
	hint, mayBeLabel := "", r.training && r.Missing == nil && !hasNumbers && len(spelt) > 0
	if mayBeLabel {
		hint = fmt.Sprintf("; if %s is a label, pass --missing '' so that only empty cells are missing", message.Quote(spelt[0]))
	}
	switch {
	case len(rows) == len(t.Lines):
		r.refuse(t.Errorf(0, j, "is the target and has no values; choose another with --target"))
		return r.refusal()
	case mayBeLabel && labels == 1:
		r.refuse(t.Errorf(first.Row, j, "is the target, and has a single class besides missing values%s", hint), onlyEmptyIsMissing)
		return nil
	case r.Strict:
		r.refuse(t.Errorf(first.Row, j, "is the target and %s; remove the row, or choose another with --target%s", describeMissing(first.Text), hint))
	default:
		r.notes.Addf("%s: %s skipped, the first on line %d%s", t.File, message.Count(len(rows), "row has no target and is", "rows have no target and are"), t.Lines[rows[0]], hint)
	}
	t.Remove(rows...)
	return nil
}

func describeMissing(word string) string {
	if word == "" {
		return "is empty"
	}
	return fmt.Sprintf("has %s, not a value", message.Quote(word))
}

var totalsPattern = regexp.MustCompile(`(?i)^[\s,;|"]*((grand |sub)?totals?|sum|mean|average)\b`)

// skipTotals deals with a last row that sums the others up, as sheets often have.
// It is skipped only if both its first word and its numbers say so.
func (r *reader) skipTotals() {
	t := r.t
	body := bytes.TrimRight(t.Body(), " \t\n,;|\"")
	m := totalsPattern.FindSubmatch(body[bytes.LastIndexByte(body, '\n')+1:])
	if m == nil || bytes.Count(body, m[1]) > 1 {
		return
	}
	last, word := len(t.Lines)-1, message.Quote(m[1])
	line := int(t.Lines[last])
	switch {
	case line < t.LineAfter(body): // it had no target
	case !r.Rules.SkipLastTotals || !r.lastRowSumsUp():
		r.notes.Addf("%s:%d: the last row starts with %s, and is read as an example; remove it if it sums up the others", t.File, line, word)
	case r.Strict:
		r.refuse(infile.LineErrorf(t.File, line, "the last row starts with %s and sums up the others; remove it", word))
		t.Remove(last)
	default:
		r.notes.Addf("%s:%d: the last row starts with %s and sums up the others, so it is skipped", t.File, line, word)
		t.Remove(last)
	}
}

// lastRowSumsUp reports whether in some column that varies, the last number is the
// sum or the mean of the others.
func (r *reader) lastRowSumsUp() bool {
	for j, c := range r.t.Columns {
		if c.Skip {
			continue
		}
		ofWords := make([]float64, len(c.Words))
		for k, w := range c.Words {
			ofWords[k] = r.looseNumber(w.Text)
		}
		values := r.t.Values(j, ofWords)
		last := values[len(values)-1]
		others := slices.DeleteFunc(values[:len(values)-1], math.IsNaN)
		if len(others) < 3 || slices.Min(others) == slices.Max(others) || last == 0 {
			continue
		}
		sum := floats.Sum(others)
		isNear := func(x float64) bool { return math.Abs(x-last) <= 1e-3*math.Abs(last) }
		if isNear(sum) || isNear(sum/float64(len(others))) {
			return true
		}
	}
	return false
}

// looseNumber reads a word whatever its unit, and gives NaN if it is no number.
func (r *reader) looseNumber(word string) float64 {
	if q, ok := number.SplitUnit(word); ok {
		word = q.Number
	}
	if x, ok := number.ParseFormatted(word, r.t.Mark); ok && !r.isMissingText(word) {
		return x
	}
	return math.NaN()
}
