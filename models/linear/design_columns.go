package linear

import (
	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/data"
)

// columnsOf returns the set's features by column, with a column of ones after
// them if asked. A column or a matrix that is mostly non-zero is stored full.
func columnsOf(set *data.Set, ones bool) *compressed {
	lines, row := set.Width(), rowReader(set)
	if ones {
		lines++
	}
	var entries int
	if x, ok := set.X.(*data.Sparse); ok {
		entries = len(x.Values)
	} else {
		for i := range set.Len() {
			_, values := row(i)
			entries += floats.Count(func(v float64) bool { return v != 0 }, values)
		}
	}
	c := &compressed{length: set.Len(), start: make([]int, lines+1)}
	if 2*entries > set.Len()*set.Width() {
		c.fillFull(row)
	} else {
		if ones {
			c.start[lines] = c.length
		}
		c.fillSparse(row)
	}
	if ones {
		floats.AddConst(1, c.values[c.start[lines-1]:])
	}
	return c
}

// fillFull stores every column full.
func (c *compressed) fillFull(row func(i int) ([]int32, []float64)) {
	const band = 32 // rows that pass through a small buffer, to be written out in runs
	for j := range c.start {
		c.start[j] = j * c.length
	}
	c.index, c.values = sequence[int32](c.length), make([]float64, c.lines()*c.length)
	buffer := make([]float64, band*c.lines())
	for first := 0; first < c.length; first += band {
		rows := min(band, c.length-first)
		clear(buffer)
		for i := range rows {
			index, values := row(first + i)
			for k, j := range index {
				buffer[int(j)*band+i] = values[k]
			}
		}
		for j := range c.lines() {
			copy(c.values[c.start[j]+first:], buffer[j*band:][:rows])
		}
	}
}

// fillSparse stores the non-zeros, besides the counts that c.start already holds.
func (c *compressed) fillSparse(row func(i int) ([]int32, []float64)) {
	counts := c.start[1:]
	for i := range c.length {
		index, values := row(i)
		for k, v := range values {
			if v != 0 {
				counts[index[k]]++
			}
		}
	}
	// next[j] is where column j's next entry goes, or, complemented, the start of a full column.
	next := make([]int, c.lines())
	for j := range next {
		next[j] = c.start[j]
		if 2*counts[j] > c.length {
			counts[j], next[j] = c.length, ^next[j]
		}
		c.start[j+1] += c.start[j]
	}
	total := c.start[c.lines()]
	toIndex, toValues := make([]int32, total), make([]float64, total)
	for i := range c.length {
		index, values := row(i)
		for k, v := range values {
			if at := next[index[k]]; at < 0 {
				toValues[^at+i] = v
			} else if v != 0 {
				toIndex[at], toValues[at] = int32(i), v
				next[index[k]]++
			}
		}
	}
	every := sequence[int32](c.length)
	for _, at := range next {
		if at < 0 {
			copy(toIndex[^at:], every)
		}
	}
	c.index, c.values = toIndex, toValues
}

// rowReader returns a function that gives each row's columns and values.
func rowReader(set *data.Set) func(i int) ([]int32, []float64) {
	if x, ok := set.X.(*data.Sparse); ok {
		return x.Row
	}
	every := sequence[int32](set.Width())
	if x, ok := set.X.(*data.Dense); ok {
		return func(i int) ([]int32, []float64) { return every, x.Row(i) }
	}
	values := make([]float64, set.Width())
	return func(i int) ([]int32, []float64) {
		data.Gather(values, data.Batch{Set: set, Rows: []int{i}})
		return every, values
	}
}
