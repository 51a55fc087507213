package prox

import (
	"cmp"
	"fmt"
	"iter"
	"math"

	"gonum.org/v1/gonum/floats"
)

// LInf is the penalty Lambda max |x_i|. It pulls the largest entries to a common size.
type LInf struct{ Lambda float64 }

// Value implements [Penalty].
func (p LInf) Value(x []float64) float64 { return p.Lambda * floats.Norm(x, math.Inf(1)) }

// Prox implements [Penalty]. It clips x at the level that removes t Lambda of its l1 norm.
func (p LInf) Prox(x []float64, t float64) {
	if p.Lambda == 0 {
		return
	}
	level := simplexThreshold(x, t*p.Lambda, true)
	if level <= 0 {
		clear(x)
		return
	}
	Box{Lower: -level, Upper: level}.Prox(x, t)
}

// Validate checks the fields.
func (p LInf) Validate(int) error { return checkNonNegative("LInf.Lambda", p.Lambda) }

// GroupL2 is the group lasso Lambda Σ_g |x_g|, which zeroes whole groups.
type GroupL2 struct {
	Lambda float64
	// Sizes holds the lengths of consecutive groups, and repeats until x is used
	// up: []int{k} makes a group of each row of a matrix with k columns. Nil
	// means one group.
	Sizes []int
}

// Value implements [Penalty].
func (p GroupL2) Value(x []float64) float64 {
	var sum float64
	for group := range groups(x, p.Sizes) {
		sum += floats.Norm(group, 2)
	}
	return p.Lambda * sum
}

// Prox implements [Penalty].
func (p GroupL2) Prox(x []float64, t float64) {
	for group := range groups(x, p.Sizes) {
		if norm := floats.Norm(group, 2); norm <= t*p.Lambda {
			clear(group)
		} else {
			floats.Scale(1-t*p.Lambda/norm, group)
		}
	}
}

// Validate checks the fields for n variables.
func (p GroupL2) Validate(n int) error {
	return cmp.Or(checkNonNegative("GroupL2.Lambda", p.Lambda), checkSizes("GroupL2.Sizes", p.Sizes, n))
}

// L1Inf is the l(1,∞) norm Lambda Σ_g max |x_g|, which zeroes whole groups and
// evens out the others.
type L1Inf struct {
	Lambda float64
	Sizes  []int // as in GroupL2
}

// Value implements [Penalty].
func (p L1Inf) Value(x []float64) float64 {
	var sum float64
	for group := range groups(x, p.Sizes) {
		sum += LInf{p.Lambda}.Value(group)
	}
	return sum
}

// Prox implements [Penalty].
func (p L1Inf) Prox(x []float64, t float64) {
	for group := range groups(x, p.Sizes) {
		LInf{p.Lambda}.Prox(group, t)
	}
}

// Validate checks the fields for n variables.
func (p L1Inf) Validate(n int) error {
	return cmp.Or(checkNonNegative("L1Inf.Lambda", p.Lambda), checkSizes("L1Inf.Sizes", p.Sizes, n))
}

func groups(x []float64, sizes []int) iter.Seq[[]float64] {
	return func(yield func([]float64) bool) {
		for k, rest := 0, x; len(rest) > 0; k++ {
			size := len(rest)
			if len(sizes) > 0 {
				size = min(size, max(1, sizes[k%len(sizes)]))
			}
			if !yield(rest[:size]) {
				return
			}
			rest = rest[size:]
		}
	}
}

func checkSizes(field string, sizes []int, n int) error {
	total := 0
	for _, size := range sizes {
		if size < 1 {
			return fmt.Errorf("prox: %s holds %d; a group needs at least one variable", field, size)
		}
		total += size
	}
	if total > 0 && n%total != 0 {
		return fmt.Errorf("prox: %s adds up to %d, which does not divide the %d variables", field, total, n)
	}
	return nil
}

// simplexThreshold returns the level with Σ max(v_i - level, 0) = mass, where v is x
// or its absolute value. It is Michelot's (1986) iteration, which needs no sort or
// copy: the level rises until the set of entries above it stops changing.
func simplexThreshold(x []float64, mass float64, absolute bool) float64 {
	level, previous := math.Inf(-1), len(x)+1
	for {
		sum, count := 0.0, 0
		for _, v := range x {
			if absolute {
				v = math.Abs(v)
			}
			if v > level {
				sum += v
				count++
			}
		}
		if count == 0 || count >= previous {
			return level
		}
		level, previous = (sum-mass)/float64(count), count
	}
}
