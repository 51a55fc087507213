package columns

import (
	"bytes"
	"maps"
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

var totalsPattern = regexp.MustCompile(`(?i)^((grand |sub)?totals?|sum|mean|average)\b`)

// A totalsFinder looks for the rows that sum up the others, as sheets often have.
type totalsFinder struct {
	*reader
	labels map[int]string // by row, a first word such as "Total"
}

// skipTotals removes the rows of totals, and points out those that only claim to be.
func (r *reader) skipTotals() {
	t, f := r.t, totalsFinder{r, r.findTotalsLabels()}
	var totals []int
	for _, i := range f.candidates() {
		claims := f.claimsTotals(i)
		if claims && r.Rules.SkipLastTotals && f.hasSumOrMean(i) || r.Rules.SkipAllTotals && f.hasMostlySums(i) {
			totals = append(totals, i)
			f.reportTotals(i)
		}
	}
	doubtful := slices.DeleteFunc(slices.Sorted(maps.Keys(f.labels)), func(i int) bool {
		return slices.Contains(totals, i) || !strings.Contains(strings.ToLower(f.labels[i]), "total") && !f.claimsTotals(i)
	})
	if len(doubtful) > 0 {
		first := doubtful[0]
		r.notes.Addf("%s:%d: a row that starts with %s is read as an example (%s in all); remove it if it sums up others",
			t.File, t.Lines[first], message.Quote(f.labels[first]), message.Count(len(doubtful), "such row", "such rows"))
	}
	if len(totals) > 0 {
		t.Remove(totals...)
	}
}

// findTotalsLabels reads the text, since a label's column may be one that is left out.
func (r *reader) findTotalsLabels() map[int]string {
	const padding = " \t\n,;|\""
	text, labels := bytes.TrimRight(r.t.Body(), padding), map[int]string{}
	skipped := 0
	if !r.Rules.SkipAllTotals {
		skipped = bytes.LastIndexByte(text, '\n') + 1
	}
	line := int32(r.t.LineAfter(text[:skipped]))
	for start := range bytes.Lines(text[skipped:]) {
		// Most lines start with a number, or with a letter that no label does.
		if start = bytes.TrimLeft(start, padding); len(start) > 0 && strings.IndexByte("agmstAGMST", start[0]) >= 0 {
			label := totalsPattern.Find(start)
			if i, isRow := slices.BinarySearch(r.t.Lines, line); label != nil && isRow {
				labels[i] = string(label)
			}
		}
		line++
	}
	return labels
}

// Labels in more rows than this are categories, or subtotals.
const mostTotals = 5

// candidates returns the first row, the last, and those with a label.
func (f totalsFinder) candidates() []int {
	rows := []int{0, len(f.t.Lines) - 1}
	if len(f.labels) <= mostTotals {
		rows = slices.AppendSeq(rows, maps.Keys(f.labels))
	}
	slices.Sort(rows)
	return slices.Compact(rows)
}

// claimsTotals reports whether row i has a label that stands nowhere else, and has only
// such rows between it and an end of the table.
func (f totalsFinder) claimsTotals(i int) bool {
	if f.labels[i] == "" || len(f.labels) > mostTotals {
		return false
	}
	above, below := i, i
	for f.labels[above] != "" {
		above--
	}
	for f.labels[below] != "" {
		below++
	}
	return (above < 0 || below == len(f.t.Lines)) && bytes.Count(f.t.Body(), []byte(f.labels[i])) == 1
}

func (f totalsFinder) reportTotals(i int) {
	row, line := "the row", int(f.t.Lines[i])
	if f.labels[i] != "" {
		row += " starts with " + message.Quote(f.labels[i]) + " and"
	}
	if f.Strict {
		f.refuse(infile.LineErrorf(f.t.File, line, "%s sums up the others; remove it", row))
	} else {
		f.notes.Addf("%s:%d: %s sums up the others, so it is skipped", f.t.File, line, row)
	}
}

// hasSumOrMean reports whether in some column that varies, row i has the sum or the mean
// of the rows without a label.
func (f totalsFinder) hasSumOrMean(i int) bool {
	for j := range f.t.Columns {
		total := f.numberAt(i, j)
		if total == 0 || math.IsNaN(total) {
			continue
		}
		var others []float64
		for k := range f.t.Lines {
			if x := f.numberAt(k, j); f.labels[k] == "" && !math.IsNaN(x) {
				others = append(others, x)
			}
		}
		if len(others) < 3 || slices.Min(others) == slices.Max(others) {
			continue
		}
		if sum := floats.Sum(others); isNear(sum, total) || isNear(sum/float64(len(others)), total) {
			return true
		}
	}
	return false
}

// hasMostlySums reports whether half the numbers of row i are the sums of their columns.
// That needs no label, so it also finds "All", "World" and other languages.
func (f totalsFinder) hasMostlySums(i int) bool {
	numbers, words, sums, hasCategory := 0, 0, 0, false
	for j, c := range f.t.Columns {
		switch {
		case c.Skip:
		case math.IsNaN(f.numberAt(i, j)):
			w := c.Words[csv.WordIndex(f.t.Cell(i, j))]
			words, hasCategory = words+1, hasCategory || w.Text != "" && w.Times > 1
		case f.isSum(i, j):
			numbers, sums = numbers+1, sums+1
		default:
			numbers++
		}
	}
	// A single sum may be chance, or the end of 1, 2, 4, 8, so the row's words must be odd too.
	return 2*sums >= numbers && (sums >= 2 || sums == 1 && (words > 0 && !hasCategory || f.labels[i] != ""))
}

// isSum reports whether the number in row i and column j is the sum of five or more
// others of its sign. In most columns a few rows show that it is not.
func (f totalsFinder) isSum(i, j int) bool {
	total, sum, terms := f.numberAt(i, j), 0.0, 0
	if total == 0 {
		return false
	}
	for k := range f.t.Lines {
		x := f.numberAt(k, j)
		if k == i || x == 0 || math.IsNaN(x) || f.labels[k] != "" {
			continue
		}
		sum, terms = sum+x, terms+1
		if x/total < 0 || sum/total > 2 {
			return false
		}
	}
	return terms >= 5 && isNear(sum, total)
}

func isNear(x, total float64) bool { return math.Abs(x-total) <= 1e-3*math.Abs(total) }

// numberAt reads a cell whatever its unit, and gives NaN if it is no number.
func (r *reader) numberAt(i, j int) float64 {
	c, cell := &r.t.Columns[j], r.t.Cell(i, j)
	k := csv.WordIndex(cell)
	if k < 0 {
		return cell // 0 in a column that is left out
	}
	word := c.Words[k].Text
	if q, ok := number.SplitUnit(word); ok {
		word = q.Number
	}
	if x, ok := number.ParseFormatted(word, r.t.Mark); ok && !r.isMissingText(word) {
		return x
	}
	return math.NaN()
}
