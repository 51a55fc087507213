package prox

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// Ball is the set |x - Center| <= Radius in the Euclidean norm.
type Ball struct {
	Radius float64
	Center []float64 // nil means the origin
}

func (b Ball) distance(x []float64) float64 {
	if b.Center == nil {
		return floats.Norm(x, 2)
	}
	return floats.Distance(x, b.Center, 2)
}

// Value implements [Penalty].
func (b Ball) Value(x []float64) float64 {
	// Adding the centre back rounds at the centre's scale, not the radius's.
	return indicator(b.distance(x) <= b.Radius*(1+slack)+0x1p-50*floats.Norm(b.Center, 2))
}

// Prox implements [Penalty] by projection.
func (b Ball) Prox(x []float64, _ float64) {
	if distance := b.distance(x); distance > b.Radius {
		b.toOffset(x)
		b.fromOffset(x, b.Radius/distance, x)
	}
}

// Diameter implements [Bounded].
func (b Ball) Diameter(int) float64 { return 2 * b.Radius }

// MinimizeLinear implements [Bounded].
func (b Ball) MinimizeLinear(x, g []float64) {
	norm := floats.Norm(g, 2)
	if norm == 0 {
		b.Prox(x, 1)
		return
	}
	for i, v := range g {
		x[i] = v / norm // Radius/norm could overflow
	}
	b.fromOffset(x, -b.Radius, x)
}

// toOffset subtracts the centre from x.
func (b Ball) toOffset(x []float64) {
	if b.Center != nil {
		floats.Sub(x, b.Center)
	}
}

// fromOffset sets x to the centre plus scale times offset.
func (b Ball) fromOffset(x []float64, scale float64, offset []float64) {
	floats.ScaleTo(x, scale, offset)
	if b.Center != nil {
		floats.Add(x, b.Center)
	}
}

// Validate checks the fields for n variables.
func (b Ball) Validate(n int) error {
	if b.Center != nil && len(b.Center) != n {
		return fmt.Errorf("prox: the ball's centre has %d entries for %d variables", len(b.Center), n)
	}
	return cmp.Or(checkPositive("the ball's radius", b.Radius),
		checkNonNegative("the norm of the ball's centre", floats.Norm(b.Center, 2)))
}

// L1Ball is the set Σ |x_i| <= Radius. Its projection gives exact zeros.
type L1Ball struct{ Radius float64 }

// Value implements [Penalty].
func (b L1Ball) Value(x []float64) float64 {
	return indicator(floats.Norm(x, 1) <= b.Radius*(1+slack))
}

// Prox implements [Penalty] by projection.
func (b L1Ball) Prox(x []float64, _ float64) {
	if !(floats.Norm(x, 1) > b.Radius) {
		return
	}
	// Entries are measured from the largest entry, so that the result is accurate
	// at the scale of the ball however far away x is.
	top := floats.Norm(x, math.Inf(1))
	if floor := top - 2*b.Radius; floor > 0 {
		for i, v := range x {
			x[i] = math.Copysign(max(math.Abs(v)-top+2*b.Radius, 0), v)
		}
	}
	L1{Lambda: simplexThreshold(x, b.Radius, true)}.Prox(x, 1)
}

// Diameter implements [Bounded].
func (b L1Ball) Diameter(int) float64 { return 2 * b.Radius }

// MinimizeLinear implements [Bounded].
func (b L1Ball) MinimizeLinear(x, g []float64) {
	best, size := 0, 0.0
	for i, v := range g {
		if math.Abs(v) > size {
			best, size = i, math.Abs(v)
		}
	}
	if size == 0 {
		b.Prox(x, 1)
		return
	}
	clear(x)
	x[best] = -math.Copysign(b.Radius, g[best])
}

// Validate checks the fields.
func (b L1Ball) Validate(int) error { return checkPositive("L1Ball.Radius", b.Radius) }

// Box is the set Lower <= x_i <= Upper. A limit may be infinite, but then the
// diameter is too, and the methods that need a [Bounded] set refuse it.
type Box struct{ Lower, Upper float64 }

// Value implements [Penalty].
func (b Box) Value(x []float64) float64 {
	lower, upper := b.Lower-slack*math.Abs(b.Lower), b.Upper+slack*math.Abs(b.Upper)
	for _, v := range x {
		if !(lower <= v && v <= upper) {
			return math.Inf(1)
		}
	}
	return 0
}

// Prox implements [Penalty] by clipping.
func (b Box) Prox(x []float64, t float64) {
	for i, v := range x {
		x[i] = b.ProxAt(i, v, t)
	}
}

// ProxAt implements [Separable].
func (b Box) ProxAt(_ int, v, _ float64) float64 { return min(max(v, b.Lower), b.Upper) }

// Diameter implements [Bounded].
func (b Box) Diameter(n int) float64 { return (b.Upper - b.Lower) * math.Sqrt(float64(n)) }

// MinimizeLinear implements [Bounded].
func (b Box) MinimizeLinear(x, g []float64) {
	for i, v := range g {
		switch {
		case v > 0:
			x[i] = b.Lower
		case v < 0:
			x[i] = b.Upper
		default:
			x[i] = b.ProxAt(i, x[i], 1)
		}
	}
}

// Validate checks the fields.
func (b Box) Validate(int) error {
	if b.Lower < b.Upper {
		return nil
	}
	return fmt.Errorf("prox: Box.Lower is %v and Box.Upper is %v; Lower must be the smaller", b.Lower, b.Upper)
}

// NonNegative is the set x_i >= 0.
type NonNegative struct{}

// Value implements [Penalty].
func (NonNegative) Value(x []float64) float64 { return Box{Upper: math.Inf(1)}.Value(x) }

// Prox implements [Penalty] by clipping.
func (NonNegative) Prox(x []float64, t float64) { Box{Upper: math.Inf(1)}.Prox(x, t) }

// ProxAt implements [Separable].
func (NonNegative) ProxAt(_ int, v, _ float64) float64 { return max(v, 0) }

// Simplex is the set of probability vectors: x_i >= 0 and Σ x_i = 1.
type Simplex struct{}

// Value implements [Penalty].
func (Simplex) Value(x []float64) float64 {
	return indicator(len(x) > 0 && floats.Min(x) >= -slack && math.Abs(floats.Sum(x)-1) <= slack)
}

// Prox implements [Penalty] by projection.
func (Simplex) Prox(x []float64, _ float64) {
	if len(x) == 0 {
		return
	}
	floats.AddConst(-floats.Max(x), x) // keeps the result accurate however far away x is
	level := simplexThreshold(x, 1, false)
	for i, v := range x {
		x[i] = max(v-level, 0)
	}
}

// Diameter implements [Bounded].
func (Simplex) Diameter(int) float64 { return math.Sqrt2 }

// MinimizeLinear implements [Bounded].
func (s Simplex) MinimizeLinear(x, g []float64) {
	if floats.Norm(g, 1) == 0 {
		if s.Value(x) != 0 {
			s.Prox(x, 1)
		}
		return
	}
	clear(x)
	x[floats.MinIdx(g)] = 1
}
