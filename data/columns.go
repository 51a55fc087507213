package data

import (
	"slices"
	"strconv"
	"strings"

	"github.com/untuned-go/untuned/internal/infile"
)

// learnColumns reads a training file in CSV form, gives its columns their
// roles in s, and sets the features and targets of ex.
func (r *reader) learnColumns(s *Schema, ex *examples) error {
	l, err := r.sniff(ex, nil)
	if err != nil {
		return err
	}
	t := newTable(l)
	target, err := r.chooseColumns(t)
	if err != nil {
		return err
	}
	if err := r.parse(t); err != nil {
		return err
	}
	r.noteTotals(t)
	forced := make([]bool, len(t.columns))
	for j, c := range t.columns {
		forced[j] = c.asText
	}
	if err := r.findTextColumns(t, target); err != nil {
		return err
	}

	s.Header, s.Shape = t.header != nil, []int{0}
	source := make([]int, len(t.columns))
	var encoded []string
	for j, c := range t.columns {
		described := Column{Name: c.name, Role: roleNumber}
		switch {
		case j == target:
			described.Role = roleTarget
		case c.skip:
			described.Role = roleDropped
		case c.asText:
			described.Role, described.Categories = roleText, c.categories(forced[j])
			encoded = append(encoded, t.title(j)+" ("+count(len(described.Categories), "value", "values")+")")
			noteTwins(t.file+": column "+t.title(j), "categories", described.Categories, &r.notes)
		}
		s.Columns, source[j] = append(s.Columns, described), j
		s.Shape[0] += described.width()
	}
	if s.Shape[0] == 0 && len(r.src.Drop) > 0 {
		return optionErrorf("--drop leaves %s no column to learn from besides the target, column %s", t.file, t.title(target))
	}
	if s.Shape[0] == 0 {
		return infile.LineErrorf(t.file, int(t.lines[0]), "there is no column besides the target; columns are separated by commas, semicolons, tabs, bars or spaces")
	}
	switch {
	case r.src.Target != "":
	case target < len(t.columns)-1:
		r.notes.addf("%s: the target is column %s, the last that is not dropped; --target chooses another", t.file, t.title(target))
	case t.header != nil:
		r.notes.addf("%s: the target is the last column, %s; --target chooses another", t.file, t.title(target))
	case t.padded:
		r.notes.addf("%s: the target is column %s, since the columns after it are empty; --target chooses another", t.file, t.title(target))
	}
	if len(encoded) > 0 {
		const most = 8
		if len(encoded) > most {
			encoded = append(encoded[:most], "and "+strconv.Itoa(len(encoded)-most)+" more")
		}
		r.notes.addf("%s: text columns are one-hot encoded: %s", t.file, strings.Join(encoded, ", "))
	}
	return r.encodeTable(t, s, source, ex, forced)
}

// chooseColumns applies Drop and Categorical, and returns the target's column.
func (r *reader) chooseColumns(t *table) (target int, err error) {
	index := newNameIndex(t.names())
	for _, name := range r.src.Drop {
		j, err := t.lookUp(index, "--drop", name)
		if err != nil {
			return 0, err
		}
		t.columns[j].skip = true
	}
	for _, name := range r.src.Categorical {
		j, err := t.lookUp(index, "--categorical", name)
		if err != nil {
			return 0, err
		}
		t.columns[j].asText = true
	}
	target = len(t.columns) - 1
	for target > 0 && t.columns[target].skip {
		target--
	}
	if r.src.Target != "" {
		if target, err = t.lookUp(index, "--target", r.src.Target); err != nil {
			return 0, err
		}
	}
	if t.columns[target].skip {
		return 0, optionErrorf("--drop names the target, column %s of %s", t.title(target), t.file)
	}
	used := map[string]int{}
	for j, c := range t.columns {
		if first, ok := used[c.name]; ok && !c.skip {
			return 0, infile.LineErrorf(t.file, max(t.body.line, 1), "columns %d and %d are both named %s; rename one, or leave it out with --drop %d", first+1, j+1, quote(c.name), j+1)
		}
		if !c.skip {
			used[c.name] = j
		}
	}
	return target, nil
}

// lookUp finds the column that a flag names or numbers.
func (t *table) lookUp(index nameIndex, flag, name string) (int, error) {
	found := index.find(name)
	number, err := strconv.Atoi(name)
	switch {
	case len(found) == 1 && (err != nil || t.columns[found[0]].name == name):
		return found[0], nil
	case err == nil && number >= 1 && number <= len(t.columns):
		return number - 1, nil
	case len(found) > 1:
		return 0, optionErrorf("%s %s fits columns %d and %d of %s; give the number", flag, quote(name), found[0]+1, found[1]+1, t.file)
	case err == nil:
		return 0, optionErrorf("%s %d: the columns of %s are numbered 1 to %d", flag, number, t.file, len(t.columns))
	case t.header == nil:
		return 0, optionErrorf("%s %s: %s has no header; give a number from 1 to %d, or pass --header yes", flag, quote(name), t.file, len(t.columns))
	}
	return 0, optionErrorf("%s %s: %s has no such column, only %s", flag, quote(name), t.file, quoteList(t.names()))
}

// findTextColumns marks the columns that hold text, and skips unnamed, empty
// ones, which space a sheet out.
func (r *reader) findTextColumns(t *table, target int) error {
	again := false
	for j := range t.columns {
		c := &t.columns[j]
		switch {
		case c.skip || c.asText:
		case t.isEmpty(j) && t.header != nil && t.unnamed(j) && j != target:
			c.skip = true
		case t.isEmpty(j):
			return t.errorf(0, j, "has no values; leave it out with --drop %s", t.flagValue(j))
		case t.holdsText(j):
			if err := t.checkText(j, j == target); err != nil {
				return err
			}
			// The cells that were read as numbers have lost their spelling.
			words := 0
			for _, w := range c.words {
				words += w.times
			}
			c.asText, again = true, again || words < len(t.lines)
		}
	}
	if again {
		return r.parse(t)
	}
	return nil
}

// categories returns the sorted values of a text column, with "" for missing
// ones. If the column is taken literally, "NA" is a value like any other.
func (c *column) categories(literally bool) []string {
	var categories []string
	for _, w := range c.words {
		if isMissing(w.text) && !literally {
			w.text = ""
		}
		categories = append(categories, w.text)
	}
	slices.Sort(categories)
	return slices.Compact(categories)
}

// applyColumns reads a further CSV file under s, and sets the features and
// targets of ex.
func (r *reader) applyColumns(s *Schema, ex *examples, needTargets bool) error {
	l, err := r.sniff(ex, s)
	if err != nil {
		return err
	}
	t := newTable(l)
	source, err := r.matchColumns(t, s)
	if err != nil {
		return err
	}
	for j := range t.columns {
		t.columns[j].skip = true
	}
	target := slices.IndexFunc(s.Columns, func(c Column) bool { return c.Role == roleTarget })
	for k, j := range source {
		if j >= 0 && s.Columns[k].Role != roleDropped {
			t.columns[j].skip = false
			t.columns[j].asText = s.Columns[k].Role == roleText || k == target && !numberedClasses(s.Classes)
		}
	}
	if err := r.parse(t); err != nil {
		return err
	}
	switch j := source[target]; {
	case needTargets && j < 0:
		return infile.LineErrorf(t.file, max(t.body.line, 1), "the target, column %s, is missing; a test file needs it", quote(s.Columns[target].Name))
	case !needTargets && j >= 0:
		// Rows to predict often keep the target's column, with nothing in it.
		unknown := slices.IndexFunc(t.columns[j].words, func(w word) bool { return isMissing(w.text) && !slices.Contains(s.Classes, w.text) })
		if unknown >= 0 {
			source[target] = -1
			if !t.isEmpty(j) {
				r.notes.addf("%s: line %d has no target, so the targets are not used", t.file, t.lines[t.columns[j].words[unknown].row])
			}
		}
	}
	if !needTargets && t.firstEmpty > 0 {
		r.notes.addf("%s: empty rows, the first on line %d, are skipped and get no prediction", t.file, t.firstEmpty)
	}
	return r.encodeTable(t, s, source, ex, nil)
}

// numberedClasses reports whether the classes came from numbers, or are nil.
func numberedClasses(classes []string) bool {
	return !slices.ContainsFunc(classes, func(name string) bool {
		x, ok := parseNumber([]byte(name), '.')
		return !ok || formatLabel(x) != name
	})
}

// matchColumns returns, for each column of the schema, the table's column that
// holds it, or -1.
func (r *reader) matchColumns(t *table, s *Schema) ([]int, error) {
	source := slices.Repeat([]int{-1}, len(s.Columns))
	if t.header == nil || !s.Header {
		return source, r.matchPositions(t, s, source)
	}
	index, taken := newNameIndex(t.names()), map[int]bool{}
	for k, c := range s.Columns {
		switch found := index.find(c.Name); {
		case c.Role == roleDropped, c.Role == roleTarget && len(found) == 0:
		case len(found) == 0 || taken[found[0]]:
			return nil, infile.LineErrorf(t.file, max(t.body.line, 1), "column %s of the training file is missing; this file has %s", quote(c.Name), quoteList(t.names()))
		case len(found) > 1:
			return nil, infile.LineErrorf(t.file, max(t.body.line, 1), "columns %d and %d are both named %s; rename one", found[0]+1, found[1]+1, quote(c.Name))
		default:
			source[k], taken[found[0]] = found[0], true
		}
	}
	return source, nil
}

// matchPositions accepts all of the training file's columns, all but the
// target, or the features alone.
func (r *reader) matchPositions(t *table, s *Schema, source []int) error {
	var widths []int
	for _, absent := range [][]string{nil, {roleTarget}, {roleTarget, roleDropped}} {
		j := 0
		for k, c := range s.Columns {
			if source[k] = -1; !slices.Contains(absent, c.Role) {
				source[k] = j
				j++
			}
		}
		if widths = append(widths, j); j != t.width() {
			continue
		}
		if s.Header != (t.header != nil) {
			r.notes.addf("%s: columns are matched by position, because this file or the training file has no header", t.file)
		}
		return nil
	}
	return infile.LineErrorf(t.file, t.body.consumed+1, "the rows have %s, but the training file had %d, or %d without the target", count(t.width(), "column", "columns"), widths[0], widths[1])
}
