package columns

import (
	"cmp"
	"context"
	"slices"
	"strconv"

	"github.com/untuned-go/untuned/data/internal/message"
	"github.com/untuned-go/untuned/internal/infile"
	"github.com/untuned-go/untuned/internal/setting"
)

// A learner reads a training file.
type learner struct {
	*reader
	target  int
	columns []Column
	numeric []bool          // --numeric names the column
	codes   map[int]finding // why a column that has numbers is text
	reparse bool            // a column that was read as numbers is text after all
}

// Learn reads a training file, and returns how to read others like it.
func Learn(ctx context.Context, name string, text []byte, o Options, notes *message.Notes) (Plan, Examples, error) {
	r, err := newReader(ctx, name, text, o, notes)
	if err != nil {
		return Plan{}, Examples{}, err
	}
	l := &learner{reader: r, codes: map[int]finding{}}
	for _, step := range []func() error{l.applyFlags, l.readRows, l.giveRoles, l.checkWidth} {
		err := step()
		if err != nil {
			return Plan{}, Examples{}, r.stop(err)
		}
	}
	source := make([]int, len(l.columns))
	for j := range source {
		source[j] = j
	}
	plan := Plan{Columns: l.columns, Header: r.t.Header != nil}
	examples, err := r.encode(plan, source)
	return plan, examples, err
}

// applyFlags finds the target and the columns that flags name.
func (l *learner) applyFlags() error {
	t := l.t
	l.literal, l.numeric = make([]bool, t.Width()), make([]bool, t.Width())
	dropped, dropErr := l.lookUpAll("--drop", l.Drop)
	literal, literalErr := l.lookUpAll("--categorical", l.Categorical)
	numeric, numericErr := l.lookUpAll("--numeric", l.Numeric)
	if err := cmp.Or(dropErr, literalErr, numericErr); err != nil {
		return err
	}
	for _, j := range dropped {
		t.Columns[j].Skip = true
	}
	for _, j := range literal {
		t.Columns[j].AsText, l.literal[j] = true, true
	}
	for _, j := range numeric {
		if l.literal[j] {
			return setting.Errorf("--categorical and --numeric both name column %s of %s", t.Title(j), t.File)
		}
		l.numeric[j] = true
	}
	err := l.findTarget()
	if err != nil {
		return err
	}
	l.leaveOutIndex()
	used := map[string]int{t.Columns[l.target].Name: l.target}
	for j, c := range t.Columns {
		first, taken := used[c.Name]
		switch {
		case c.Skip || j == l.target:
		case taken:
			drop := cure{"--drop", strconv.Itoa(j + 1)}
			l.refuse(infile.LineErrorf(t.File, t.HeaderLine(), "columns %d and %d are both named %s; rename one, or leave it out with %s",
				min(first, j)+1, max(first, j)+1, message.Quote(c.Name), drop), drop)
			t.Columns[j].Skip = true
		default:
			used[c.Name] = j
		}
	}
	return nil
}

// leaveOutIndex drops a column without a name whose number is the name of another, as
// happens to the index of pandas beside the columns 0, 1, 2.
func (l *learner) leaveOutIndex() {
	t := l.t
	if t.Header == nil || !l.Rules.UnnamedGivesWay || l.Strict {
		return
	}
	named := map[string]bool{}
	for j, name := range t.Header {
		named[name] = named[name] || !t.Columns[j].Skip
	}
	for j, c := range t.Columns {
		if !t.IsNamed(j) && named[c.Name] && !c.Skip && j != l.target {
			t.Columns[j].Skip = true
			l.find(foundIndex, j)
		}
	}
}

func (l *learner) findTarget() error {
	t := l.t
	l.target = t.Width() - 1
	for l.target > 0 && t.Columns[l.target].Skip {
		l.target--
	}
	const hint = "--target chooses another"
	switch title := t.Title(l.target); {
	case l.Target != "":
		found, err := l.lookUpAll("--target", []string{l.Target})
		if err != nil {
			return err
		}
		l.target = found[0]
	case l.target < t.Width()-1:
		l.notes.Addf("%s: the target is column %s, the last that is not dropped; %s", t.File, title, hint)
	case t.Header != nil:
		l.notes.Addf("%s: the target is the last column, %s; %s", t.File, title, hint)
	case t.Padded:
		l.notes.Addf("%s: the target is column %s, since the columns after it are empty; %s", t.File, title, hint)
	}
	if t.Columns[l.target].Skip {
		return setting.Errorf("--drop names the target, column %s of %s", t.Title(l.target), t.File)
	}
	return nil
}

// readRows parses the table, and removes the rows that are no examples.
func (l *learner) readRows() error {
	err := l.parse()
	if err != nil {
		return err
	}
	l.noteRepeatedHeaders()
	isMissing := l.isMissingLabel
	switch s := l.survey(l.target); {
	case l.literal[l.target] && l.Missing == nil:
		isMissing = func(word string) bool { return word == "" }
	case l.literal[l.target] || s.numbers == 0 && !s.hasUnit() && !l.isConvertible(l.target, s):
		isMissing = l.isMissingText
	}
	err = l.skipUnlabelled(l.target, isMissing)
	if err != nil {
		return err
	}
	l.skipTotals()
	return nil
}

// giveRoles decides what each column is.
func (l *learner) giveRoles() error {
	t := l.t
	l.columns = make([]Column, t.Width())
	for j, c := range t.Columns {
		l.columns[j] = Column{Name: c.Name, Headings: t.Headings(j), Role: Dropped}
		if !c.Skip {
			l.classify(j)
		}
	}
	if l.reparse {
		err := l.parse()
		if err != nil {
			return err
		}
	}
	for j := range l.columns {
		switch l.columns[j].Role {
		case Text:
			l.describeText(j)
		case Date:
			l.describeDates(j)
		}
	}
	if l.columns[l.target].Role != Dropped {
		l.columns[l.target].Role = Target
	}
	return l.ctx.Err()
}

func (l *learner) checkWidth() error {
	t := l.t
	left := slices.Concat(l.findings.items[foundIdentifiers], l.findings.items[foundEmpty])
	switch {
	case slices.ContainsFunc(l.columns, func(c Column) bool { return c.Width() > 0 }):
		return nil
	case len(l.problems) > 0:
		return l.refusal()
	case len(left) > 0:
		return infile.Errorf(t.File, "there is no column to learn from, only identifiers, free text or empty ones: %s; --categorical or --numeric keeps a column", message.Shorten(left, 100))
	case len(l.Drop) > 0:
		return setting.Errorf("--drop leaves %s no column to learn from besides the target, column %s", t.File, t.Title(l.target))
	}
	return infile.LineErrorf(t.File, int(t.Lines[0]), "there is no column besides the target; columns are separated by commas, semicolons, tabs, bars or spaces, and LIBSVM features are index:value")
}
