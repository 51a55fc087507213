package qp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// damping is added to the diagonal, relatively, so that a singular matrix has a
// factor. Along a null direction a Newton step is then long but finite.
const damping = 1e-13

// Cholesky is the factor L of a positive semi-definite matrix L L' that gains
// and loses rows, which gonum's cannot do in place.
type Cholesky struct {
	values       []float64
	size, stride int
}

// Reset empties the factor and makes room for the given number of rows.
func (c *Cholesky) Reset(capacity int) {
	c.values = resize(c.values, capacity*capacity)
	c.size, c.stride = 0, capacity
}

func (c *Cholesky) row(i int) []float64 { return c.values[i*c.stride:][:i+1] }

// Append adds a last row to the matrix: the entries before the diagonal, and the diagonal.
func (c *Cholesky) Append(entries []float64, diagonal float64) {
	row := c.row(c.size)
	before := row[:c.size]
	copy(before, entries)
	c.forward(before)
	row[c.size] = math.Sqrt(max(diagonal-floats.Dot(before, before), 0) + damping*diagonal)
	c.size++
}

// Remove deletes row and column i of the matrix. That leaves each later row of
// the factor one entry too long, which Givens rotations fold in.
func (c *Cholesky) Remove(i int) {
	c.size--
	for r := i; r < c.size; r++ {
		copy(c.values[r*c.stride:], c.row(r+1))
	}
	for col := i; col < c.size; col++ {
		pair := c.values[col*c.stride+col:]
		length := math.Hypot(pair[0], pair[1])
		cos, sin := pair[0]/length, pair[1]/length
		for r := col; r < c.size; r++ {
			pair = c.values[r*c.stride+col:]
			pair[0], pair[1] = cos*pair[0]+sin*pair[1], cos*pair[1]-sin*pair[0]
		}
	}
}

// Solve replaces b with the solution of L L' x = b.
func (c *Cholesky) Solve(b []float64) {
	c.forward(b)
	for i := c.size - 1; i >= 0; i-- {
		row := c.row(i)
		b[i] /= row[i]
		floats.AddScaled(b[:i], -b[i], row[:i])
	}
}

func (c *Cholesky) forward(b []float64) {
	for i := range c.size {
		row := c.row(i)
		b[i] = (b[i] - floats.Dot(row[:i], b[:i])) / row[i]
	}
}

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
