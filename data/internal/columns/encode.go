package columns

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/untuned-go/untuned/data/internal/csv"
	"github.com/untuned-go/untuned/data/internal/limit"
	"github.com/untuned-go/untuned/data/internal/message"
	"github.com/untuned-go/untuned/data/internal/number"
	"github.com/untuned-go/untuned/data/internal/spelling"
	"github.com/untuned-go/untuned/data/internal/targets"
	"github.com/untuned-go/untuned/internal/infile"
)

// An encoding says how a column of a table becomes features.
type encoding struct {
	source int
	width  int
	// Word k of a column of numbers or dates has values[k*numbers:][:numbers].
	numbers int
	values  []float64
	marked  bool
	// Word k of a text column sets its feature categories[k], or none if that is -1.
	categories []int
}

// encode turns the table, whose column source[k] holds column k of the plan, into
// examples. In training it marks the columns that have missing numbers.
func (r *reader) encode(plan Plan, source []int) (Examples, error) {
	var examples Examples
	var encodings []encoding
	for k := range plan.Columns {
		c, j := &plan.Columns[k], source[k]
		if j < 0 || c.Role == Dropped {
			continue
		}
		e := encoding{source: j, numbers: c.Numbers()}
		switch c.Role {
		case Target:
			examples.Targets = r.encodeTargets(j, c, plan.Classes)
			continue
		case Text:
			e.categories = r.encodeCategories(j, c)
		case Date:
			e.values = r.encodeDates(j, c)
		default:
			e.values = r.encodeNumbers(j, c)
		}
		e.width, e.marked = c.Width(), c.Marked
		encodings = append(encodings, e)
		examples.Cols += e.width
	}
	if err := r.refusal(); err != nil {
		return Examples{}, err
	}
	if rows := len(r.t.Lines); rows > limit.DenseValues/examples.Cols {
		return Examples{}, infile.Errorf(r.t.File, "one-hot encoded, %d rows of %d features are past the limit of %d values; leave out a text column with --drop", rows, examples.Cols, limit.DenseValues)
	}
	r.writeFindings()
	examples.Values = matrix(r.t, encodings, examples.Cols)
	return examples, nil
}

// matrix returns the features, row after row. It may overwrite the table's cells.
func matrix(t *csv.Table, encodings []encoding, cols int) []float64 {
	rows, width, cells := len(t.Lines), t.Width(), t.Cells()
	// In place, writing must stay behind reading.
	inPlace := slices.IsSortedFunc(encodings, func(a, b encoding) int { return a.source - b.source }) &&
		!slices.ContainsFunc(encodings, func(e encoding) bool { return e.width != 1 || e.numbers != 1 })
	values := cells
	if !inPlace {
		values = make([]float64, rows*cols)
	}
	for i := range rows {
		row, out := cells[i*width:][:width], values[i*cols:][:cols]
		for k := range encodings {
			e := &encodings[k]
			switch word := csv.WordIndex(row[e.source]); {
			case word < 0:
				out[0] = row[e.source]
			case e.numbers > 0:
				copy(out, e.values[word*e.numbers:][:e.numbers])
				if e.marked && math.IsNaN(out[0]) {
					out[e.numbers] = 1
				}
			case e.categories[word] >= 0:
				out[e.categories[word]] = 1
			}
			out = out[e.width:]
		}
	}
	return values[:rows*cols]
}

// encodeNumbers returns the value of each word of column j, with NaN for a missing one.
func (r *reader) encodeNumbers(j int, c *Column) []float64 {
	t, words := r.t, r.t.Columns[j].Words
	values := make([]float64, len(words))
	var missing, strays []csv.Word
	noted, withUnit := r.Decimal != "", 0
	largest := -1 // of the converted words, since a wrong unit shows best there
	for k, w := range words {
		digits := w.Text
		if q, ok := number.SplitUnit(w.Text); ok && r.acceptsUnit(c, q.Unit) {
			digits, withUnit = q.Number, withUnit+w.Times
		}
		x, ok := number.ParseFormatted(digits, t.Mark)
		if !ok {
			x, ok = r.convert(c, w.Text)
			if ok && (largest < 0 || x > values[largest]) {
				largest = k
			}
		}
		switch {
		case r.isMissingNumber(w.Text):
			x, missing = math.NaN(), append(missing, w)
		case !ok:
			strays = append(strays, w)
		case !noted && math.Abs(x) >= 1000 && number.HasTwoReadings(digits):
			r.find(foundThousands, j, fmt.Sprintf("%s is read as %v", message.Quote(w.Text), x))
			noted = true
		}
		values[k] = x
	}
	switch {
	case len(strays) > 0:
		r.refuseStrays(j, c, strays, r.describeStray(c, strays[0]))
	case largest >= 0:
		r.find(foundConverted, j, strings.TrimSpace(fmt.Sprintf("%s is %.12g %s", message.Quote(words[largest].Text), values[largest], c.Unit)))
	case r.training:
	case c.Unit == "" && withUnit > 0:
		r.find(foundUnits, j)
	case c.Unit != "" && withUnit == 0 && r.survey(j).numbers > 0:
		r.find(foundBare, j, message.Quote(c.Unit))
	}
	r.allowMissing(j, c, missing)
	return values
}

// acceptsUnit allows the column's unit, or a currency where training had bare
// numbers: a sheet shows one, but does not store it.
func (r *reader) acceptsUnit(c *Column, unit string) bool {
	if c.Unit == "" {
		return !r.training && !r.Strict && number.IsCurrency(unit)
	}
	return number.SameUnit(c.Unit, unit)
}

func (r *reader) describeStray(c *Column, w csv.Word) string {
	word := message.Quote(w.Text)
	q, hasUnit := number.SplitUnit(w.Text)
	switch {
	case number.IsNotFinite(w.Text):
		return fmt.Sprintf("has %s, which is not a finite number", word)
	case number.IsLikely([]byte(w.Text)), hasUnit && r.acceptsUnit(c, q.Unit):
		return fmt.Sprintf("has %s, but the file's decimal mark is %q, unless --decimal says otherwise", word, string(r.t.Mark))
	case q.Unit == "%" && c.Unit == "" && !r.training:
		return fmt.Sprintf("held numbers without a unit in training, but has %s (a workbook stores 5%% as 0.05)", word)
	case c.Unit != "":
		return fmt.Sprintf("holds numbers in %s, but %s is not one", message.Quote(c.Unit), word)
	case !r.training:
		return fmt.Sprintf("held numbers in training, but %s is not one", word)
	case w.Row == 0 && w.Times == 1 && r.t.Header != nil:
		return fmt.Sprintf("holds numbers, but %s is not one, and may belong to a second header", word)
	}
	return fmt.Sprintf("holds numbers, but %s is not one", word)
}

// refuseStrays refuses the words that do not belong among the numbers or dates of
// column j. A few can be called missing; many cost the column.
func (r *reader) refuseStrays(j int, c *Column, strays []csv.Word, description string) {
	const few = 5
	if len(strays) > 1 {
		description += fmt.Sprintf(" (and %s)", message.Count(len(strays)-1, "other value", "other values"))
	}
	isTarget := c.Role == Target
	canSkip := len(strays) <= few && (!isTarget || !r.Strict) && !slices.ContainsFunc(strays, func(w csv.Word) bool {
		_, hasUnit := number.SplitUnit(w.Text) // in a later file, a value that the prediction needs
		return hasUnit && !r.training || len(w.Text) > 40 || strings.ContainsFunc(w.Text, unicode.IsControl)
	})
	var cures []cure
	advice := "correct it"
	switch {
	case canSkip:
		for _, w := range strays {
			cures = append(cures, cure{"--missing", w.Text})
		}
		advice += ", or call it missing with " + cures[0].String()
		cures = append(cures, r.missingSpellings()...)
		if !r.canFill(c) {
			cures = append(cures, cure{"--fill", "mean"})
		}
	case r.training && !isTarget:
		cures = []cure{r.naming("--drop", j)}
		advice += ", or leave the column out with " + cures[0].String()
	}
	if r.training {
		advice += ", or take the column as text with " + r.naming("--categorical", j).String()
	}
	r.refuse(r.t.Errorf(strays[0].Row, j, "%s; %s", description, advice), cures...)
}

// missingSpellings lists what means missing in the text columns now, so that a new
// --missing, which replaces the usual spellings, changes nothing there. It lists
// nothing if the cure of another problem is to do without them.
func (r *reader) missingSpellings() (cures []cure) {
	if slices.ContainsFunc(r.problems, func(p problem) bool { return slices.Contains(p.cures, onlyEmptyIsMissing) }) {
		return nil
	}
	for _, c := range r.t.Columns {
		for _, w := range c.Words {
			if r.Missing == nil && c.AsText && w.Text != "" && spelling.IsMissing(w.Text) {
				cures = append(cures, cure{"--missing", w.Text})
			}
		}
	}
	return cures
}

func (r *reader) canFill(c *Column) bool { return !r.Strict || r.Fill != "" || c.Fill != nil }

// allowMissing notes the missing values of column j, or refuses them.
func (r *reader) allowMissing(j int, c *Column, missing []csv.Word) {
	if len(missing) == 0 {
		return
	}
	first, rows := missing[0], 0
	for _, w := range missing {
		rows += w.Times
	}
	cells, fill := message.Count(rows, "cell", "cells"), cure{"--fill", "mean"}
	switch what := describeMissing(first.Text); {
	case c.Role == Target:
		r.refuse(r.t.Errorf(first.Row, j, "is the target and %s; remove the row, or choose another with --target", what))
	case !r.canFill(c) && r.training:
		r.refuse(r.t.Errorf(first.Row, j, "%s; fill such cells with %s, or leave the column out with %s", what, fill, r.naming("--drop", j)), fill)
	case !r.canFill(c):
		r.refuse(r.t.Errorf(first.Row, j, "%s; fill such cells with %s", what, fill), fill)
	case c.Role == Text:
		if r.training {
			r.find(foundMissingText, j, cells)
		}
	case r.training && r.Fill == "":
		c.Marked = true
		r.find(foundMarked, j, cells)
	default:
		r.find(foundFilled, j, cells)
	}
}

// encodeCategories returns the category of each word of column j, or -1 for one
// that training did not have.
func (r *reader) encodeCategories(j int, c *Column) []int {
	words := r.t.Columns[j].Words
	find := r.labelFinder(j, c.Categories, true)
	// A later file may spell missing values in another way than training did.
	usualMissing := slices.Index(c.Categories, "")
	encoded := make([]int, len(words))
	var missing []csv.Word
	var unseen []string
	for k, w := range words {
		encoded[k] = find(w.Text)
		isValue := w.Text != "" && encoded[k] >= 0 && (!r.training || r.literal[j])
		if r.isMissingText(w.Text) && !isValue {
			missing = append(missing, w)
			if encoded[k] < 0 {
				encoded[k] = usualMissing
			}
		}
		if encoded[k] < 0 {
			unseen = append(unseen, w.Text)
		}
	}
	r.allowMissing(j, c, missing)
	if len(unseen) > 0 {
		const room = 40
		r.findings.add(foundUnseen, message.Shorten(message.QuoteAll(unseen), room)+" in column "+r.t.Title(j))
	}
	return encoded
}

// labelFinder returns a function that gives the position of a word of column j
// among labels, or -1, and notes the first word that is spelt in another way.
func (r *reader) labelFinder(j int, labels []string, lenient bool) func(word string) int {
	index := spelling.NewLabels(labels, r.Rules.MatchSpellings && !r.training && lenient)
	var spellings map[string]string
	if r.training {
		spellings = r.mergeSpellings(j)
	}
	kind, noted := foundTwins, false
	if r.training && !r.literal[j] {
		kind = foundMerged
		r.noteCapitals(j, labels)
	}
	return func(word string) int {
		k := index.Find(cmp.Or(spellings[word], word))
		if k < 0 && r.Rules.KeepCommonCapitals {
			k = index.FindByCapitals(word)
		}
		if k >= 0 && labels[k] != word && !noted {
			r.find(kind, j, message.Quote(word)+" is "+message.Quote(labels[k]))
			noted = true
		}
		return k
	}
}

// noteCapitals points out the first two labels that differ only by their capitals.
func (r *reader) noteCapitals(j int, labels []string) {
	first := map[string]string{}
	for _, label := range labels {
		lower := strings.ToLower(label)
		if twin, ok := first[lower]; ok && !spelling.IsMissing(label) {
			r.find(foundCapitals, j, message.Quote(twin)+" and "+message.Quote(label))
			return
		}
		first[lower] = label
	}
}

// encodeTargets reads column j, from which rows without a target are gone.
func (r *reader) encodeTargets(j int, c *Column, classes []string) *targets.List {
	t, words := r.t, r.t.Columns[j].Words
	y := &targets.List{File: t.File, Column: t.Title(j), Lines: t.Lines}
	if !t.Columns[j].AsText {
		y.Values = t.Values(j, r.encodeNumbers(j, c))
		return y
	}
	if r.training {
		classes = slices.Compact(slices.Sorted(maps.Values(r.mergeSpellings(j))))
	}
	if k := slices.IndexFunc(classes, spelling.IsMissing); k >= 0 && r.training && len(r.Missing) > 0 {
		r.notes.Addf("%s: %s is a class, since --missing does not name it", t.File, message.Quote(classes[k]))
	}
	find := r.labelFinder(j, classes, !r.Strict)
	positions := map[string]float64{}
	ofWords := make([]float64, len(words))
	for k, w := range words {
		label := w.Text
		if class := find(label); class >= 0 {
			label = classes[class]
		}
		if _, seen := positions[label]; !seen {
			positions[label] = float64(len(y.Words))
			y.Words = append(y.Words, label)
		}
		ofWords[k] = positions[label]
	}
	y.Values = t.Values(j, ofWords)
	return y
}
