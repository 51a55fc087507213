package columns

import (
	"context"
	"slices"

	"github.com/untuned-go/untuned/data/internal/csv"
	"github.com/untuned-go/untuned/data/internal/message"
	"github.com/untuned-go/untuned/data/internal/number"
	"github.com/untuned-go/untuned/data/internal/spelling"
	"github.com/untuned-go/untuned/internal/infile"
)

// A Purpose says what a later file is read for.
type Purpose struct {
	Testing bool     // it needs targets
	Keep    []string // the columns whose text is wanted
}

// Apply reads a later file as the training file was read.
func (p Plan) Apply(ctx context.Context, name string, text []byte, o Options, purpose Purpose, notes *message.Notes) (Examples, error) {
	o.Training = p.hints()
	r, err := newReader(ctx, name, text, o, notes)
	if err != nil {
		return Examples{}, err
	}
	examples, err := r.apply(p, purpose)
	return examples, r.stop(err)
}

func (r *reader) apply(p Plan, purpose Purpose) (Examples, error) {
	t := r.t
	kept, err := r.lookUpAll("--keep", purpose.Keep)
	if err != nil {
		return Examples{}, err
	}
	source, err := r.matchColumns(p)
	if err != nil {
		return Examples{}, err
	}
	for j := range t.Columns {
		t.Columns[j].Skip = true
	}
	for k, j := range source {
		if role := p.Columns[k].Role; j >= 0 && role != Dropped {
			t.Columns[j].Skip = false
			t.Columns[j].AsText = role == Text || role == Date || role == Target && !areNumbered(p.Classes)
		}
	}
	err = r.parse()
	if err != nil {
		return Examples{}, err
	}
	r.noteRepeatedHeaders()
	if !purpose.Testing && r.Rules.SkipAllTotals {
		r.skipTotals()
	}
	err = r.settleTargets(p, source, purpose.Testing)
	if err != nil {
		return Examples{}, err
	}
	if !purpose.Testing && t.FirstEmpty > 0 {
		r.notes.Addf("%s: empty rows, the first on line %d, are skipped and get no prediction", t.File, t.FirstEmpty)
	}
	examples, err := r.encode(p, source)
	if kept != nil {
		examples.Kept = t.Text(kept)
	}
	return examples, err
}

func (p Plan) hints() *csv.Training {
	hints := &csv.Training{Width: len(p.Columns), Words: slices.Clone(p.Classes)}
	for _, c := range p.Columns {
		hints.Words = append(hints.Words, c.Categories...)
		hints.JoinedHeader = hints.JoinedHeader || c.Headings != nil
		if p.Header && c.Width() > 0 {
			hints.Names = append(hints.Names, c.Name)
		}
	}
	return hints
}

// settleTargets removes the rows of a test file that have no target. In a file to
// predict every row counts, so there it gives up the targets instead.
func (r *reader) settleTargets(p Plan, source []int, testing bool) error {
	t := r.t
	target := slices.IndexFunc(p.Columns, func(c Column) bool { return c.Role == Target })
	j := source[target]
	if j < 0 && testing {
		r.refuse(infile.LineErrorf(t.File, t.HeaderLine(), "the target, column %s, is missing; a file to train or test on needs it", message.Quote(p.Columns[target].Name)))
	}
	if j < 0 {
		return nil
	}
	isMissing := r.isMissingNumber
	if t.Columns[j].AsText {
		classes := spelling.NewLabels(p.Classes, !r.Strict)
		isMissing = func(word string) bool { return r.isMissingLabel(word) && classes.Find(word) < 0 }
	}
	if testing {
		err := r.skipUnlabelled(j, isMissing)
		if err == nil && r.Rules.SkipLastTotals {
			r.skipTotals()
		}
		return err
	}
	missing := slices.DeleteFunc(slices.Clone(t.Columns[j].Words), func(w csv.Word) bool { return !isMissing(w.Text) })
	if len(missing) == 0 {
		return nil
	}
	source[target] = -1
	// Rows to predict often keep the target's column, with nothing in it.
	if s := r.survey(j); s.numbers+s.wordRows > 0 {
		r.notes.Addf("%s: line %d has no target, so the targets are not used", t.File, t.Lines[missing[0].Row])
	}
	return nil
}

// areNumbered reports whether the classes came from numbers, or are nil.
func areNumbered(classes []string) bool {
	return !slices.ContainsFunc(classes, func(name string) bool {
		x, ok := number.Parse([]byte(name), '.')
		return !ok || number.Label(x) != name
	})
}

// matchColumns returns, for each column of the plan, the table's column that
// holds it, or -1.
func (r *reader) matchColumns(p Plan) ([]int, error) {
	t := r.t
	if t.Header == nil || !p.Header {
		return r.matchPositions(p)
	}
	source := slices.Repeat([]int{-1}, len(p.Columns))
	names, taken := spelling.NewNames(t.Names()), map[int]bool{}
	var absent []string
	for k, c := range p.Columns {
		found := r.preferNamed(names.Find(c.Name))
		for _, heading := range c.Headings { // this file may have only one row of the header
			if len(found) == 0 {
				found = names.Find(heading)
			}
		}
		switch {
		case c.Role == Dropped, c.Role == Target && len(found) == 0:
		case len(found) == 0 || taken[found[0]]:
			absent = append(absent, c.Name)
		case len(found) > 1:
			r.refuse(infile.LineErrorf(t.File, t.HeaderLine(), "columns %d and %d are both named %s; rename one", found[0]+1, found[1]+1, message.Quote(c.Name)))
		default:
			source[k], taken[found[0]] = found[0], true
		}
	}
	if len(absent) == 0 {
		return source, nil
	}
	sentence := "column %s of the training file is missing; this file has %s"
	if len(absent) > 1 {
		sentence = "the columns %s of the training file are missing; this file has %s"
	}
	r.refuse(infile.LineErrorf(t.File, t.HeaderLine(), sentence, message.List(absent), message.List(t.Names())))
	return nil, r.refusal()
}

// matchPositions accepts all of the training file's columns, all but the
// target, or the features alone.
func (r *reader) matchPositions(p Plan) ([]int, error) {
	t := r.t
	var widths []int
	for _, absent := range [][]string{nil, {Target}, {Target, Dropped}} {
		source, width := slices.Repeat([]int{-1}, len(p.Columns)), 0
		for k, c := range p.Columns {
			if !slices.Contains(absent, c.Role) {
				source[k] = width
				width++
			}
		}
		widths = append(widths, width)
		if width != t.Width() {
			continue
		}
		if p.Header != (t.Header != nil) {
			r.notes.Addf("%s: columns are matched by position, because this file or the training file has no header", t.File)
		}
		return source, nil
	}
	return nil, infile.LineErrorf(t.File, t.LineAfter(nil), "the rows have %s, but the training file had %d, or %d without the target",
		message.Count(t.Width(), "column", "columns"), widths[0], widths[1])
}
