package data

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"sort"

	"github.com/untuned-go/untuned/internal/infile"
)

// looksLikeLIBSVM reports whether the first lines of text have more index:value
// pairs after their labels than other words.
func looksLikeLIBSVM(text []byte) bool {
	pairs, others, lines := 0, 0, 0
	for line := range bytes.Lines(text) {
		line, _, _ = bytes.Cut(line[:min(len(line), 1000)], []byte("#"))
		words := bytes.Fields(line)
		if len(words) == 0 {
			continue
		}
		// A time of day in a table looks like a pair, but seldom follows a
		// lone number or comes twice.
		here := 0
		for _, word := range words[1:] {
			if index, _, found := bytes.Cut(word, []byte(":")); found && (isNumber(index, '.') || string(index) == "qid") {
				here++
			}
		}
		index, value, _ := bytes.Cut(words[0], []byte(":"))
		switch {
		case isNumber(index, '.') && isNumber(value, '.'):
			pairs, others = pairs+here+1, others+len(words)-1-here
		case isNumber(words[0], '.') || isLabelList(words[0]) && here > 0 || here > 1:
			pairs, others = pairs+here, others+len(words)-1-here
		default:
			others++
		}
		if lines++; lines >= 20 && pairs+others >= 100 {
			break
		}
	}
	return pairs > others
}

// isLabelList recognises the "1,4,7" of a multi-label file.
func isLabelList(word []byte) bool {
	labels := bytes.Split(word, []byte(","))
	return len(labels) > 1 && !slices.ContainsFunc(labels, func(label []byte) bool { return !isNumber(label, '.') })
}

// A libsvmParser reads lines of the form
//
//	label [qid:n] index:value index:value ... [# comment]
type libsvmParser struct {
	name     string
	line     int
	x        *Sparse // with the file's indices
	targets  *targets
	zeroLine int // the first line with the index 0
}

// parseLIBSVM reads text in which every line ends in "\n". The matrix it returns
// has the file's indices, and Cols is one more than the highest.
func parseLIBSVM(ctx context.Context, name string, text []byte) (*examples, error) {
	// A pair takes four bytes and a row two, whatever else the file is full of.
	rows := min(bytes.Count(text, []byte("\n")), len(text)/16)
	pairs := min(bytes.Count(text, []byte(":")), len(text)/4)
	p := libsvmParser{
		name:    name,
		x:       &Sparse{Start: make([]int, 1, rows+1), Index: make([]int32, 0, pairs), Values: make([]float64, 0, pairs)},
		targets: &targets{file: name, values: make([]float64, 0, rows), lines: make([]int32, 0, rows)},
	}
	for line := range bytes.Lines(text) {
		if p.line++; p.line%4096 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if err := p.parseLine(line); err != nil {
			return nil, infile.LineErrorf(name, p.line, "%w", err)
		}
	}
	if len(p.x.Start) == 1 {
		return nil, infile.LineErrorf(name, 1, "%w", infile.ErrEmpty)
	}
	ex := &examples{name: name, format: formatLIBSVM, x: p.x, zeroLine: p.zeroLine}
	if len(p.targets.values) > 0 {
		ex.targets = p.targets
	}
	return ex, nil
}

// endsWord reports whether s, the rest of a line, starts with a space, a
// comment or the line's end.
func endsWord(s []byte) bool { return s[0] <= ' ' || s[0] == '#' || startsWithNoBreakSpace(s) }

func startsWithNoBreakSpace(s []byte) bool { return s[0] == 0xc2 && s[1] == 0xa0 }

// skipSpace returns s from its next word, or nil if there is none before the
// end of the line or a comment.
func skipSpace(s []byte) []byte {
	for len(s) > 0 && s[0] != '#' {
		switch {
		case s[0] <= ' ':
			s = s[1:]
		case startsWithNoBreakSpace(s):
			s = s[2:]
		default:
			return s
		}
	}
	return nil
}

func firstWord(s []byte) []byte {
	n := 0
	for !endsWord(s[n:]) {
		n++
	}
	return s[:n]
}

func (p *libsvmParser) parseLine(s []byte) error {
	if s = skipSpace(s); s == nil {
		return nil
	}
	s, err := p.parseLabel(s)
	if err != nil {
		return err
	}
	if s = skipSpace(s); bytes.HasPrefix(s, []byte("qid:")) {
		word := firstWord(s)
		if !isNumber(word[len("qid:"):], '.') {
			return fmt.Errorf("%s is not qid:number", quote(word))
		}
		s = skipSpace(s[len(word):])
	}

	x := p.x
	from, previous, sorted := len(x.Index), -1, true
	for s != nil {
		index, i := 0, 0
		for ; isDigit(s[i]) && index <= maxIndex; i++ {
			index = 10*index + int(s[i]-'0')
		}
		if i == 0 || s[i] != ':' || index > maxIndex {
			return describeBadPair(firstWord(s))
		}
		value, n := scanNumber(s[i+1:], '.')
		if n == 0 || !endsWord(s[i+1+n:]) {
			return describeBadPair(firstWord(s))
		}
		x.Index, x.Values = append(x.Index, int32(index)), append(x.Values, value)
		sorted, previous = sorted && index > previous, index
		s = skipSpace(s[i+1+n:])
	}
	x.Start = append(x.Start, len(x.Index))

	row := sparseRow{x.Index[from:], x.Values[from:]}
	if !sorted {
		sort.Sort(row)
		for k := 1; k < row.Len(); k++ {
			if row.index[k] == row.index[k-1] {
				return fmt.Errorf("the index %d is repeated; a row can have one value for each feature", row.index[k])
			}
		}
	}
	if row.Len() > 0 {
		x.Cols = max(x.Cols, int(row.index[row.Len()-1])+1)
		if row.index[0] == 0 && p.zeroLine == 0 {
			p.zeroLine = p.line
		}
	}
	return nil
}

// parseLabel returns the line after its label. Either all rows have one or none.
func (p *libsvmParser) parseLabel(s []byte) ([]byte, error) {
	word := firstWord(s)
	label, ok := parseNumber(word, '.')
	rows, labelled := len(p.x.Start)-1, len(p.targets.values)
	switch {
	case ok && labelled == rows:
		p.targets.values = append(p.targets.values, label)
		p.targets.lines = append(p.targets.lines, int32(p.line))
		return s[len(word):], nil
	case ok:
		return nil, fmt.Errorf("the row has the label %s, but the rows before it have none", quote(word))
	case bytes.IndexByte(word, ':') > 0 && labelled == 0:
		return s, nil
	case bytes.IndexByte(word, ':') > 0:
		return nil, fmt.Errorf("the row has no label: it starts with %s", quote(word))
	case isLabelList(word) || isLabelList(append(slices.Clip(word), '0')):
		return nil, fmt.Errorf("%s is a list of labels or has a decimal comma; multi-label data is not supported, so give each row one number", quote(word))
	case isNotFinite(string(word)):
		return nil, fmt.Errorf("the label %s is not a finite number", quote(word))
	}
	return nil, fmt.Errorf("the label %s is not a number; in a LIBSVM file a comment starts with #", quote(word))
}

func describeBadPair(word []byte) error {
	index, value, found := bytes.Cut(word, []byte(":"))
	number, isIndex := parseNumber(index, '.')
	switch {
	case !found && isIndex:
		return fmt.Errorf("%s is not index:value; a row has one label (multi-label data is not supported), and no space around a colon", quote(word))
	case !found:
		return fmt.Errorf("%s is not index:value", quote(word))
	case isIndex && number > maxIndex:
		return fmt.Errorf("the index %s is past the limit of %d; number the features consecutively", quote(index), maxIndex)
	case len(index) == 0 || len(bytes.TrimLeft(index, "0123456789")) > 0:
		return fmt.Errorf("in %s the index is not a whole number from 0 up; is a space missing?", quote(word))
	case len(value) == 0:
		return fmt.Errorf("%s has no value after the colon", quote(word))
	case bytes.IndexByte(value, ':') >= 0:
		return fmt.Errorf("%s has two colons; is a space missing?", quote(word))
	case isNotFinite(string(value)):
		return fmt.Errorf("in %s the value is not a finite number", quote(word))
	case isNumber(value, ','):
		return fmt.Errorf("in %s the value has a comma; LIBSVM files use a decimal point, and spaces between pairs", quote(word))
	}
	return fmt.Errorf("in %s the value is not a number", quote(word))
}

// A sparseRow sorts by index.
type sparseRow struct {
	index  []int32
	values []float64
}

func (r sparseRow) Len() int           { return len(r.index) }
func (r sparseRow) Less(i, j int) bool { return r.index[i] < r.index[j] }
func (r sparseRow) Swap(i, j int) {
	r.index[i], r.index[j] = r.index[j], r.index[i]
	r.values[i], r.values[j] = r.values[j], r.values[i]
}

// learnIndices decides for the training and the test file together whether
// indices count from 0. The training file alone gives the width, so that the
// model does not depend on the test file.
func (r *reader) learnIndices(s *Schema, found parts) error {
	train := found.train
	s.ZeroBased = train.zeroLine > 0 || found.test != nil && found.test.zeroLine > 0
	_, width := train.x.Dims()
	if width == 0 {
		return infile.Errorf(train.name, "no row has a feature")
	}
	if !s.ZeroBased {
		width--
	}
	s.Shape = []int{width}
	return r.applyIndices(s, train)
}

// applyIndices makes the indices count from 0, and removes zeros and the
// features that the schema does not have.
func (r *reader) applyIndices(s *Schema, ex *examples) error {
	base := int32(1)
	if s.ZeroBased {
		base = 0
	} else if ex.zeroLine > 0 {
		return infile.LineErrorf(ex.name, ex.zeroLine, "the index 0, but the training file counted its features from 1; number both in the same way")
	}
	x := ex.x.(*Sparse)
	x.Cols, x.zeroBased = s.Shape[0], s.ZeroBased
	kept, unknown, from := 0, 0, 0
	for i, to := range x.Start {
		for k := from; k < to; k++ {
			switch j := x.Index[k] - base; {
			case x.Values[k] == 0:
			case int(j) >= x.Cols:
				unknown++
			default:
				x.Index[kept], x.Values[kept] = j, x.Values[k]
				kept++
			}
		}
		x.Start[i], from = kept, to
	}
	x.Index, x.Values = x.Index[:kept], x.Values[:kept]
	if unknown > 0 {
		r.notes.addf("%s: %s ignored, for an index above the training file's highest, %d", ex.name, count(unknown, "value is", "values are"), x.Cols-1+int(base))
	}
	return nil
}
