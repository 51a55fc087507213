package prox

import (
	"cmp"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/internal/root"
)

// InBall returns the penalty p confined to the Euclidean ball with the given
// centre (nil means the origin) and radius. A nil p gives the plain [Ball].
//
// Its proximal map is that of the sum, not one map after the other, so the zeros
// of an l1 penalty survive in a ball that is not centred on zero. Where the ball
// binds, it costs a few proximal maps of p.
//
// The result keeps center without copying it, and has work space of its own, so
// it must not be used from two goroutines at once.
func InBall(p Penalty, center []float64, radius float64) Bounded {
	ball := Ball{Radius: radius, Center: center}
	if p == nil {
		return ball
	}
	return &inBall{penalty: p, ball: ball}
}

// inBall rests on one fact. With a multiplier for the ball, both of its
// minimisations have the solution u(s) = prox(centre + s direction, s t) for some
// s > 0, and the distance of u(s) from the centre never falls as s grows.
type inBall struct {
	penalty          Penalty
	ball             Ball
	direction, trial []float64
}

func (b *inBall) Value(x []float64) float64 { return b.ball.Value(x) + b.penalty.Value(x) }

func (b *inBall) Diameter(n int) float64 {
	if set, ok := b.penalty.(Bounded); ok {
		return min(set.Diameter(n), b.ball.Diameter(n))
	}
	return b.ball.Diameter(n)
}

func (b *inBall) Prox(x []float64, t float64) {
	b.direction = append(b.direction[:0], x...)
	b.penalty.Prox(x, t)
	if excess := b.ball.distance(x) - b.ball.Radius; excess > 0 {
		b.ball.toOffset(b.direction)
		b.toBoundary(x, t, root.Point{F: -b.ball.Radius}, root.Point{X: 1, F: excess})
	}
}

func (b *inBall) MinimizeLinear(x, g []float64) {
	b.trial = append(b.trial[:0], x...)
	b.minimizeLinear(b.trial, g)
	if floats.Norm(g, 1) != 0 || b.Value(x) > b.penalty.Value(b.trial) {
		copy(x, b.trial)
	}
}

func (b *inBall) minimizeLinear(x, g []float64) {
	if set, ok := b.penalty.(Bounded); ok && !math.IsInf(set.Diameter(len(x)), 1) {
		set.MinimizeLinear(x, g)
		if b.ball.distance(x) <= b.ball.Radius {
			return
		}
	}
	b.direction = append(b.direction[:0], g...)
	floats.Scale(-1, b.direction)
	// u(s) is within radius²/(2s) of the minimum, so if the surface is not
	// reached by the last s, the minimiser is inside and u(s) is it to rounding.
	s := min(b.ball.Radius/floats.Norm(g, 2), 1e100)
	inside := root.Point{F: -b.ball.Radius}
	for range 14 {
		at := root.Point{X: s, F: b.excess(x, s, 1)}
		if at.F > 0 {
			b.toBoundary(x, 1, inside, at)
			return
		}
		inside, s = at, 16*s
	}
}

// excess sets x to u(s) and returns how far outside the ball that is.
func (b *inBall) excess(x []float64, s, t float64) float64 {
	b.ball.fromOffset(x, s, b.direction)
	b.penalty.Prox(x, max(s*t, math.SmallestNonzeroFloat64))
	return b.ball.distance(x) - b.ball.Radius
}

// toBoundary sets x to the u(s) that lies on the surface of the ball.
func (b *inBall) toBoundary(x []float64, t float64, inside, outside root.Point) {
	root.Find(func(s float64) float64 { return b.excess(x, s, t) }, inside, outside, 0x1p-50*b.ball.Radius)
}

func (b *inBall) Validate(n int) error {
	if err := cmp.Or(b.ball.Validate(n), Validate(b.penalty, n)); err != nil {
		return err
	}
	b.direction = make([]float64, n)
	if b.excess(make([]float64, n), 0, 0) > slack*b.ball.Radius {
		return errors.New("prox: the ball and the set inside it have no point in common; enlarge the ball or move its centre")
	}
	return nil
}
