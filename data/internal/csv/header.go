package csv

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/untuned-go/untuned/data/internal/message"
	"github.com/untuned-go/untuned/data/internal/number"
	"github.com/untuned-go/untuned/data/internal/spelling"
	"github.com/untuned-go/untuned/internal/infile"
)

// A headerFinder tells title, header and data apart in the first rows of a
// file. To take a row of data for anything else would shorten the set, so in
// doubt it asks.
type headerFinder struct {
	*layout
	formatted []bool          // for each column, whether its numbers are dates or have a unit
	known     map[string]bool // the classes and categories of training
}

// A cellCount counts a row's cells.
type cellCount struct {
	filled         int
	numbers, words int // in numeric columns
}

func (f *headerFinder) cells(i int) [][]byte { return f.rows[i].cells[f.first:f.last] }

func (f *headerFinder) countCells(cells [][]byte) cellCount {
	c := cellCount{filled: countFilled(cells)}
	for j, cell := range cells {
		switch {
		case !f.numeric[j]:
		case f.isNumber(j, cell):
			c.numbers++
		case !spelling.IsMissing(string(cell)) && !number.IsNotFinite(string(cell)):
			c.words++
		}
	}
	return c
}

// isNumber reports whether a cell of column j is a number as that column writes them.
func (f *headerFinder) isNumber(j int, cell []byte) bool {
	return number.IsLikely(cell) || f.formatted[j] && f.options.isDateOrQuantity(cell)
}

func (f *headerFinder) findNumericColumns() {
	plain, formatted, words := make([]int, f.Width()), make([]int, f.Width()), make([]int, f.Width())
	for i := len(f.rows) / 2; i < len(f.rows); i++ {
		if !f.fits(f.rows[i].cells) {
			continue
		}
		for j, cell := range f.cells(i) {
			switch {
			case number.IsLikely(cell):
				plain[j]++
			case f.options.isDateOrQuantity(cell):
				formatted[j]++
			case !spelling.IsMissing(string(cell)):
				words[j]++
			}
		}
	}
	for j := range plain {
		f.formatted = append(f.formatted, formatted[j] > plain[j] && words[j] == 0)
		f.numeric = append(f.numeric, f.formatted[j] || 3*plain[j] > 2*(formatted[j]+words[j])) // numbers win a tie
	}
}

// findHeader sets the layout's header and body.
func (l *layout) findHeader(notes *message.Notes) error {
	f, o, rows := &headerFinder{layout: l, known: map[string]bool{}}, l.options, l.rows
	if o.Training != nil {
		for _, word := range o.Training.Words {
			f.known[word] = true
		}
	}
	f.findNumericColumns()
	if err := l.checkFirstQuotes(); err != nil {
		return err
	}
	top := f.findTop()
	if top < 0 {
		return l.raggedError(rows[0].line, rows[0].cells)
	}
	top, bottom, hasHeader := f.chooseHeader(top)
	if hasHeader {
		l.HeaderRows = f.namesOfRows(top, bottom)
		l.Header = joinNames(l.HeaderRows)
		l.body = rows[bottom].before
		l.body.next()
		l.body.cells = nil // copies of the scanner must not share them
	} else if err := f.startWithoutHeader(top); err != nil {
		return err
	}
	switch {
	case bottom > top:
		notes.Addf("%s: lines %d to %d are joined into one header, with the names %s", l.File, rows[top].line, rows[bottom].line, message.List(l.Header))
	case o.Header != "" || o.Training.isNamedIn(f.cells(top)):
	case l.Header == nil && o.Training == nil:
		notes.Addf("%s: line %d is read as data, so the columns go by their numbers; if it names them, pass --header yes", l.File, rows[top].line)
	case hasHeader && f.isNamedByNumbers(top):
		notes.Addf("%s: the numbers on line %d are taken as names; if they are data, pass --header no", l.File, rows[top].line)
	}
	if top > 0 {
		notes.Addf("%s: the table starts on line %d; the text above it is taken as a title", l.File, rows[top].line)
	}
	return nil
}

// chooseHeader returns the rows of the header, given what seems the table's first row.
// Without a header, both are the first row of data.
func (f *headerFinder) chooseHeader(i int) (top, bottom int, hasHeader bool) {
	o := f.options
	if o.Header == "no" {
		return i, i, false
	}
	if o.Rules.RowNames && f.hasRowNames(i) {
		f.RowNames = true
		f.rows[i-1].cells = slices.Insert(f.rows[i-1].cells, 0, nil)
		return i - 1, i - 1, true
	}
	top, bottom = i, i
	if o.Rules.JoinHeaderRows {
		top, bottom = f.spanHeader(i)
	}
	if o.Header == "yes" || bottom > top {
		return top, bottom, true
	}
	hasHeader, certain := f.isHeader(i)
	if !certain {
		f.HeaderDoubt = f.doubtError(i)
	}
	return i, i, hasHeader
}

// startWithoutHeader starts the body at row top. What stands above it may be a damaged
// row or header, or a comment with the names.
func (f *headerFinder) startWithoutHeader(top int) error {
	f.body = f.rows[top].before
	for _, row := range f.rows[:top] {
		if f.resemblesRow(row.cells) {
			return cmp.Or(f.HeaderDoubt, f.raggedError(row.line, row.cells))
		}
	}
	if f.options.Header == "" {
		f.Header = f.commentedHeader(f.rows[top].comment)
	}
	if f.Header != nil {
		f.HeaderRows = [][]string{f.Header}
	}
	return nil
}

// hasRowNames reports whether the row above row i is a header without a name for
// the first column, as R writes it. That column then differs in every row.
func (f *headerFinder) hasRowNames(i int) bool {
	if i == 0 || f.first > 0 {
		return false
	}
	above := f.rows[i-1]
	if len(above.cells) != f.Width()-1 || above.prose {
		return false
	}
	isName := func(cell []byte) bool { return len(cell) > 0 && !number.IsLikely(cell) }
	allNames := !slices.ContainsFunc(above.cells, func(cell []byte) bool { return !isName(cell) })
	if !f.options.Training.isNamedIn(above.cells) && (len(above.cells) < 2 || !allNames) {
		return false
	}
	if isHeader, _ := f.isHeader(i); isHeader {
		return false
	}
	seen := map[string]bool{}
	for _, row := range f.rows[i:] {
		name := row.cells[0]
		if seen[string(name)] || number.IsLikely(name) && bytes.ContainsAny(name, ".,") {
			return false
		}
		seen[string(name)] = true
	}
	return true
}

// findTop returns the first row of the table: the fullest row of words above
// the numbers, or else the first row that is no title. It is -1 if none fits.
func (f *headerFinder) findTop() int {
	top, header, fullest := -1, -1, 0
	for i, row := range f.rows {
		if !f.fits(row.cells) {
			continue
		}
		cells := f.cells(i)
		c := f.countCells(cells)
		if c.filled == 1 && f.Width() > 1 && len(cells[0]) > 0 && !number.IsLikely(cells[0]) && !spelling.IsMissing(string(cells[0])) && !f.recurs(i, 0) {
			continue // a title, padded to the table's width
		}
		if top < 0 {
			top = i
		}
		if c.numbers > c.words && 2*c.filled > f.Width() {
			break
		}
		// A title can have as many words, or commas, as the header.
		if c.words > c.numbers && (c.filled > fullest || c.filled == fullest && (row.before.sep.aligns() || f.rows[header].prose && !row.prose)) {
			header, fullest = i, c.filled
		}
	}
	// A row of words among rows with holes is an error for the parser to report.
	if header >= 0 && 2*fullest > f.Width() && f.countCells(f.cells(top)).filled <= fullest {
		return header
	}
	return top
}

// isHeader decides whether row i names the columns.
func (f *headerFinder) isHeader(i int) (yes, certain bool) {
	yes, certain = f.guessHeader(i)
	if yes || f.options.Training != nil || !f.options.Rules.NameAmongValues {
		return yes, certain
	}
	// A name can also be a value of its column, as "y" is above the labels y and n.
	names := f.countNames(i)
	recurring, _ := f.recurringCells(i)
	if recurring == 0 || names < recurring {
		return false, certain
	}
	return true, names > recurring || f.findTarget(i) >= 0
}

// countNames counts the cells of row i that are unlike the rest of their column. It
// gives 0 if a column of numbers has anything there that can be data.
func (f *headerFinder) countNames(i int) (names int) {
	for j, cell := range f.cells(i) {
		word := string(cell)
		switch {
		case !f.numeric[j]:
			if f.isLone(i, j) {
				names++
			}
		case word == "" && j == 0: // an index has no name
		case f.isNumber(j, cell), spelling.IsMissing(word), spelling.IsPlaceholder(word), number.IsNotFinite(word), f.recurs(i, j):
			return 0
		default:
			names++
		}
	}
	return names
}

func (f *headerFinder) guessHeader(i int) (yes, certain bool) {
	cells := f.cells(i)
	if f.hasKnownNames(i) || f.isNamedByNumbers(i) {
		return true, true
	}
	c := f.countCells(cells)
	recurring, textColumns := f.recurringCells(i)
	counts := countingCells(cells)
	switch {
	case c.numbers == 0 && f.comesAgain(i):
		return true, c.words > 0
	case c.words > 0 && recurring > 0 && 2*recurring >= textColumns:
		return false, c.numbers >= c.words // a row with a stray word, which the parser reports
	case c.words > c.numbers, c.words > 0 && counts == c.numbers && counts >= 2:
		return true, true
	case c.words > 0:
		return false, false
	case counts >= 3 && counts == c.numbers && slices.ContainsFunc(cells, func(cell []byte) bool { return string(cell) == "0" }) && recurring == 0:
		// Unnamed columns, as pandas numbers them.
		return true, counts >= 4 && f.hasFractionsBelow(i)
	case c.numbers > 0 || slices.Contains(f.numeric, true):
		numbered := counts == f.Width() && counts >= 5 && f.hasFractionsBelow(i)
		return false, !numbered && !f.hasLoneLabel(i)
	}
	return recurring == 0, recurring == 0 || 2*recurring >= textColumns && !f.hasLoneLabel(i)
}

// comesAgain reports whether row i has a few exact copies and shares no cell with
// any other row, as does the header of files that were joined.
func (f *headerFinder) comesAgain(i int) bool {
	cells, copies := f.cells(i), 0
	for k := i + 1; k < len(f.rows); k++ {
		if !f.fits(f.rows[k].cells) {
			continue
		}
		shared := 0
		for j, cell := range f.cells(k) {
			if f.known[string(cells[j])] {
				return false
			}
			if bytes.Equal(cell, cells[j]) {
				shared++
			}
		}
		if shared == len(cells) {
			copies++
		} else if shared > 0 {
			return false
		}
	}
	return copies > 0 && 4*(copies+1) <= len(f.rows)-i
}

// hasLoneLabel reports whether the last cell of row i is the one word of its
// column that does not recur, as is the "class" that ends a header of numbers.
func (f *headerFinder) hasLoneLabel(i int) bool { return f.isLone(i, f.Width()-1) }

func (f *headerFinder) isLone(i, j int) bool {
	if f.numeric[j] || spelling.IsMissing(string(f.cells(i)[j])) || len(f.rows)-i < 4 {
		return false
	}
	for k := i; k < len(f.rows); k++ {
		if f.fits(f.rows[k].cells) && f.recurs(k, j) != (k > i) {
			return false
		}
	}
	return true
}

// hasKnownNames reports whether row i has the target's name, or all the names
// that the training file had.
func (f *headerFinder) hasKnownNames(i int) bool {
	if f.options.Training != nil {
		return f.options.Training.isNamedIn(f.cells(i))
	}
	j := f.findTarget(i)
	return j >= 0 && !f.recurs(i, j)
}

// findTarget returns the column in which row i has the target's name, or -1.
func (f *headerFinder) findTarget(i int) int {
	target := f.options.Target
	found := spelling.NewNames(headerNames(f.cells(i))).Find(target)
	if target == "" || number.IsLikely([]byte(target)) || len(found) == 0 {
		return -1
	}
	return found[0]
}

// recurs reports whether cell j of row i is also in another row, or was seen in
// training.
func (f *headerFinder) recurs(i, j int) bool {
	cell := f.cells(i)[j]
	return f.known[string(cell)] || slices.ContainsFunc(f.rows, func(r row) bool {
		return r.line != f.rows[i].line && f.fits(r.cells) && bytes.Equal(r.cells[f.first+j], cell)
	})
}

// recurringCells counts the cells of row i in text columns that recur.
func (f *headerFinder) recurringCells(i int) (recurring, textColumns int) {
	for j, cell := range f.cells(i) {
		if !f.numeric[j] && len(cell) > 0 {
			textColumns++
			if f.recurs(i, j) {
				recurring++
			}
		}
	}
	return recurring, textColumns
}

func (f *headerFinder) hasFractionsBelow(i int) bool {
	return slices.ContainsFunc(f.rows[i+1:], func(r row) bool {
		return slices.ContainsFunc(r.cells, func(cell []byte) bool { return number.IsLikely(cell) && bytes.ContainsAny(cell, ".,") })
	})
}

func (f *headerFinder) doubtError(i int) error {
	for j, cell := range f.cells(i) {
		if f.numeric[j] && !f.isNumber(j, cell) && !spelling.IsMissing(string(cell)) {
			return infile.LineErrorf(f.File, f.rows[i].line, "column %d holds numbers, but %s is not one; correct it, or pass --header yes if this line names the columns", j+1, message.Quote(cell))
		}
	}
	return infile.LineErrorf(f.File, f.rows[i].line, "this line can be a header or a row of data; say which with --header yes or --header no")
}

// resemblesRow reports whether a line above the table is mostly numbers, or has
// nearly the table's width.
func (f *headerFinder) resemblesRow(cells [][]byte) bool {
	n := filledWidth(cells)
	numbers := 0
	for _, cell := range cells {
		if number.IsLikely(cell) {
			numbers++
		}
	}
	return 2*numbers > n || n-f.first > 1 && n >= f.last-1 && (n <= f.last+1 || !f.body.sep.aligns())
}

// commentedHeader returns the names in a comment such as NumPy writes, "# x,y".
func (f *headerFinder) commentedHeader(comment []byte) []string {
	if comment == nil {
		return nil
	}
	s := scanner{text: comment[1:], sep: f.body.sep}
	if !s.next() || !f.fits(s.cells) || slices.ContainsFunc(s.cells, number.IsLikely) {
		return nil
	}
	names := headerNames(s.cells[f.first:f.last])
	if strings.HasPrefix(names[0], "of ") { // "# of rooms" is a name
		names[0] = "# " + names[0]
	}
	return names
}

func headerNames(cells [][]byte) []string {
	names := make([]string, len(cells))
	for j, cell := range cells {
		names[j] = strings.Join(strings.Fields(spelling.Clean(string(cell))), " ")
	}
	return names
}
