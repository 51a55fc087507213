package data

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/width"

	"github.com/untuned-go/untuned/internal/infile"
)

// targets are the labels or values of a file, as it gives them.
type targets struct {
	file   string
	column string    // of a CSV file, as messages call it
	values []float64 // numbers, or indices into words or names
	lines  []int32   // where each stands; nil for a binary file
	words  []string  // the distinct labels, if they are text
	names  []string  // what the format calls the labels 0, 1, ...
	bytes  bool      // the format has classes and nothing else
}

func byteTargets(file string, labels []byte) *targets {
	t := &targets{file: file, values: make([]float64, len(labels)), bytes: true}
	for i, label := range labels {
		t.values[i] = float64(label)
	}
	return t
}

func (t *targets) errorf(row int, format string, args ...any) error {
	if t.lines == nil {
		return infile.Errorf(t.file+": example "+strconv.Itoa(row+1), format, args...)
	}
	return infile.LineErrorf(t.file, int(t.lines[row]), format, args...)
}

// label returns the name of the class that the file writes as v.
func (t *targets) label(v float64) string {
	switch {
	case t.words != nil:
		return t.words[int(v)]
	case t.names != nil:
		return t.names[int(v)]
	}
	return formatLabel(v)
}

// formatLabel gives 1, +1 and 1.0 the same name, and 0 and -0.
func formatLabel(v float64) string {
	if v == 0 {
		return "0"
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}

// classes returns the sorted names of the classes, or nil for regression.
func (t *targets) classes(task Task, n *notes) ([]string, error) {
	if task == Regress {
		return nil, nil
	}
	isLabels := task == Classify || t.words != nil || t.bytes
	distinct := map[float64]bool{}
	fraction := -1 // the first row whose number is not whole
	for i, v := range t.values {
		distinct[v] = true
		if fraction < 0 && !whole(v) {
			fraction = i
		}
		switch measured := fraction >= 0 && len(distinct) > 2; {
		case !isLabels && (measured || len(distinct) > maxClasses):
			return nil, nil
		case measured:
			return nil, t.errorf(fraction, "the target %v is not a class label; fit such values with a regression model or loss", t.values[fraction])
		case len(distinct) > maxClasses:
			return nil, t.errorf(i, "the targets are past the limit of %d classes; check --target, or use a regression model or loss", maxClasses)
		}
	}
	values := slices.Sorted(maps.Keys(distinct))
	if len(values) == 1 {
		cure := ""
		if t.column != "" {
			cure = "; if column " + t.column + " is not the one to predict, choose another with --target"
		}
		return nil, t.errorf(0, "every example has the label %s, a single class, and training needs at least two classes%s", quote(t.label(values[0])), cure)
	}
	if !isLabels {
		if !looksLikeClasses(values, len(t.values)) {
			n.addf("%s: the target's %d whole numbers are taken as values; --task classify makes them classes", t.file, len(values))
			return nil, nil
		}
		if len(values) > 2 {
			n.addf("%s: the target's %d whole numbers are taken as classes; --task regress makes them values", t.file, len(values))
		}
	}
	if t.names != nil {
		return slices.Clone(t.names), nil
	}
	classes := make([]string, len(values))
	for k, v := range values {
		classes[k] = t.label(v)
	}
	if t.words != nil {
		slices.Sort(classes)
		noteTwins(t.file, "classes", classes, n)
		t.noteLoneLabel(n)
	}
	return classes, nil
}

// looksLikeClasses guesses from the sorted, distinct targets: there are two, or
// they recur and are either few or number the classes from 0 or 1 without a gap.
func looksLikeClasses(values []float64, rows int) bool {
	k := len(values)
	numbered := (values[0] == 0 || values[0] == 1) && values[k-1]-values[0] == float64(k-1)
	return k == 2 || rows >= 2*k && (k <= 10 || numbered)
}

// noteTwins points out the first two words that differ only as slips of typing
// do: in letter case or width, in spaces, or by a full stop at the end.
func noteTwins(where, kind string, words []string, n *notes) {
	seen := map[string]string{}
	for _, word := range words {
		plain := strings.TrimSuffix(strings.Join(strings.Fields(strings.ToLower(width.Fold.String(word))), ""), ".")
		if twin, ok := seen[plain]; ok && len(word) > 1 {
			n.addf("%s: %s and %s look alike, but are two %s", where, quote(twin), quote(word), kind)
			return
		}
		seen[plain] = word
	}
}

// noteLoneLabel points out the first text label that only one example has, where
// labels usually recur: it may be mistyped.
func (t *targets) noteLoneLabel(n *notes) {
	times := make([]int, len(t.words))
	for _, v := range t.values {
		times[int(v)]++
	}
	if k := slices.Index(times, 1); k >= 0 && len(t.values) >= 5*len(t.words) {
		*n = append(*n, t.errorf(slices.Index(t.values, float64(k)), "only this example has the label %s", quote(t.words[k])).Error())
	}
}

// encode returns the targets as a Set holds them.
func (t *targets) encode(classes []string) ([]float64, error) {
	if classes == nil {
		if t.words != nil {
			return nil, t.errorf(0, "the target %s is text, and regression needs numbers; choose a column with --target, or use a model or loss that classifies, such as logistic", quote(t.label(t.values[0])))
		}
		return t.values, nil
	}
	index := make(map[string]int, len(classes))
	for k, name := range classes {
		index[name] = k
	}
	// The files of a named set give its classes by number.
	byNumber := t.bytes && t.names == nil && !isNumber([]byte(classes[0]), '.')
	known := map[float64]float64{}
	y := make([]float64, len(t.values))
	for i, v := range t.values {
		class, ok := known[v]
		if !ok {
			k, ok := index[t.label(v)]
			if byNumber {
				k, ok = int(v), int(v) < len(classes)
			}
			if !ok {
				return nil, t.errorf(i, "the label %s was never seen in training, which has %s", quote(t.label(v)), quoteList(classes))
			}
			class = float64(k)
			known[v] = class
		}
		y[i] = class
	}
	return y, nil
}
