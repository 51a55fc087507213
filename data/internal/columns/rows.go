package columns

import (
	"fmt"
	"strings"

	"github.com/untuned-go/untuned/data/internal/csv"
	"github.com/untuned-go/untuned/data/internal/message"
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
