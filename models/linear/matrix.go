package linear

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/data"
)

// compressed is a matrix stored line by line, where a line is a column or a row.
// Indices rise within a line. A full line takes the vector code, so dense data
// needs no type of its own.
type compressed struct {
	length int // of a line
	start  []int
	index  []int32
	values []float64
}

func (c *compressed) lines() int { return len(c.start) - 1 }

func (c *compressed) count(j int) int { return c.start[j+1] - c.start[j] }

func (c *compressed) line(j int) ([]int32, []float64) {
	return c.index[c.start[j]:c.start[j+1]], c.values[c.start[j]:c.start[j+1]]
}

// dot returns the inner product of line j and x.
func (c *compressed) dot(j int, x []float64) float64 {
	index, values := c.line(j)
	if len(index) == c.length {
		return floats.Dot(values, x)
	}
	values = values[:len(index)]
	var even, odd float64 // two sums hide the latency of addition
	k := 0
	for ; k < len(index)-1; k += 2 {
		even += values[k] * x[index[k]]
		odd += values[k+1] * x[index[k+1]]
	}
	if k < len(index) {
		even += values[k] * x[index[k]]
	}
	return even + odd
}

// addTo adds scale times line j to x.
func (c *compressed) addTo(x []float64, scale float64, j int) {
	index, values := c.line(j)
	if len(index) == c.length {
		floats.AddScaled(x, scale, values)
		return
	}
	values = values[:len(index)]
	for k, i := range index {
		x[i] += scale * values[k]
	}
}

// transposeOf sets c to the transpose of the chosen lines of from.
func (c *compressed) transposeOf(from *compressed, chosen []int) {
	c.length = len(chosen)
	next := resize(c.start, from.length+2)
	clear(next)
	for _, j := range chosen {
		index, _ := from.line(j)
		for _, i := range index {
			next[int(i)+2]++
		}
	}
	for i := range from.length {
		next[i+2] += next[i+1]
	}
	total := next[from.length+1]
	c.index, c.values = resize(c.index, total), resize(c.values, total)
	for position, j := range chosen {
		index, values := from.line(j)
		for k, i := range index {
			at := next[i+1]
			next[i+1]++
			c.index[at], c.values[at] = int32(position), values[k]
		}
	}
	c.start = next[:from.length+1]
}

// columnsOf returns the set's features by column, with a column of ones after
// them if asked. A column that is mostly non-zero is stored full.
func columnsOf(set *data.Set, ones bool) *compressed {
	n, width, row := set.Len(), set.Width(), rowReader(set)
	c := &compressed{length: n, start: make([]int, width+1, width+2)}
	for i := range n {
		index, values := row(i)
		for k, v := range values {
			if v != 0 {
				c.start[index[k]+1]++
			}
		}
	}
	if ones {
		c.start = append(c.start, n)
	}
	// next[j] is where column j's next entry goes, or, complemented, the start of a full column.
	next := make([]int, c.lines())
	for j := range next {
		if next[j] = c.start[j]; 2*c.start[j+1] > n {
			c.start[j+1], next[j] = n, ^next[j]
		}
		c.start[j+1] += c.start[j]
	}
	total := c.start[c.lines()]
	c.index, c.values = make([]int32, total), make([]float64, total)
	for i := range n {
		index, values := row(i)
		for k, v := range values {
			if at := next[index[k]]; at < 0 {
				c.values[^at+i] = v
			} else if v != 0 {
				c.index[at], c.values[at] = int32(i), v
				next[index[k]]++
			}
		}
	}
	every := sequence[int32](n)
	for _, at := range next {
		if at < 0 {
			copy(c.index[^at:], every)
		}
	}
	if ones {
		floats.AddConst(1, c.values[total-n:])
	}
	return c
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

// sequence returns 0, 1, ..., n-1.
func sequence[T int | int32](n int) []T {
	s := make([]T, n)
	for i := range s {
		s[i] = T(i)
	}
	return s
}

// resize returns a slice of length n with arbitrary content, in s's memory if it fits.
func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
