package linear

import (
	"gonum.org/v1/gonum/floats"
)

// compressed is a matrix stored line by line, where a line is a column or a row.
// Indices rise within a line. A full line takes the vector code, so dense data
// needs no type of its own.
type compressed struct {
	length int // of a line
	start  []int
	index  []int32 // if every line is full, the one line's that they share
	values []float64

	cursors []int // work space of transposeOf
}

func (c *compressed) lines() int { return len(c.start) - 1 }

func (c *compressed) count(j int) int { return c.start[j+1] - c.start[j] }

func (c *compressed) line(j int) ([]int32, []float64) {
	values := c.values[c.start[j]:c.start[j+1]]
	if len(c.index) < len(c.values) {
		return c.index, values
	}
	return c.index[c.start[j]:c.start[j+1]], values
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

// expand returns line j with its zeros.
func (c *compressed) expand(j int) []float64 {
	full := make([]float64, c.length)
	c.addTo(full, 1, j)
	return full
}

// reserve makes room for the given number of entries, and discards the content.
// It leaves room to grow as far as usual, since each new array must be cleared and collected.
func (c *compressed) reserve(entries, usual int) {
	if entries > cap(c.values) {
		room := max(entries, min(2*entries, usual))
		c.index, c.values = make([]int32, room), make([]float64, room)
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
	// A band of lines at a time, so that the scattered writes stay in the cache.
	band := max(2048, 16*len(chosen)*from.length/(total+1))
	c.cursors = resize(c.cursors, len(chosen))
	clear(c.cursors)
	toIndex, toValues := c.index, c.values
	for end := band; end-band < from.length; end += band {
		for position, j := range chosen {
			index, values := from.line(j)
			k := c.cursors[position]
			for ; k < len(index) && int(index[k]) < end; k++ {
				at := &next[index[k]+1]
				toIndex[*at], toValues[*at] = int32(position), values[k]
				*at++
			}
			c.cursors[position] = k
		}
	}
	c.start = next[:from.length+1]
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
func resize[T any](s []T, n int) []T {
	if n > cap(s) {
		return make([]T, n, max(n, cap(s)+cap(s)/2))
	}
	return s[:n]
}

func fill(s []float64, value float64) {
	for i := range s {
		s[i] = value
	}
}

// center subtracts the mean, and returns it.
func center(s []float64) (mean float64) {
	mean = floats.Sum(s) / float64(len(s))
	floats.AddConst(-mean, s)
	return mean
}

// blockDiagonal maps a model's variables to its outputs. It is the data's columns
// repeated along a diagonal, once for each output of a row. Variable j·copies + k
// is column j of copy k, and a vector of outputs holds one copy's after another's.
type blockDiagonal struct {
	block  *compressed
	copies int
}

func (b blockDiagonal) lines() int { return b.block.lines() * b.copies }

// column returns the column of the block that variable v multiplies.
func (b blockDiagonal) column(v int) int {
	if b.copies == 1 {
		return v
	}
	return v / b.copies
}

// part returns the entries of a vector of outputs that variable v affects.
func (b blockDiagonal) part(outputs []float64, v int) []float64 {
	if b.copies == 1 {
		return outputs
	}
	return outputs[v%b.copies*b.block.length:][:b.block.length]
}

func (b blockDiagonal) count(v int) int { return b.block.count(b.column(v)) }

// line returns variable v's entries, whose rows count within its part.
func (b blockDiagonal) line(v int) ([]int32, []float64) { return b.block.line(b.column(v)) }

func (b blockDiagonal) dot(v int, outputs []float64) float64 {
	return b.block.dot(b.column(v), b.part(outputs, v))
}

func (b blockDiagonal) addTo(outputs []float64, scale float64, v int) {
	b.block.addTo(b.part(outputs, v), scale, b.column(v))
}

// weightedSquares returns the sum of variable v's squared entries, each times its output's weight.
func (b blockDiagonal) weightedSquares(v int, weights []float64) (sum float64) {
	rows, values := b.line(v)
	weights = b.part(weights, v)
	for k, i := range rows {
		sum += weights[i] * values[k] * values[k]
	}
	return sum
}
