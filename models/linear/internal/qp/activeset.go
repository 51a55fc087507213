package qp

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// activeSet minimises the quadratic plus an elastic net in a box. Sweeps of
// coordinate descent decide which variables are free, as opposed to held at zero
// or at the limit, and Newton steps put the free ones exactly right. Both only
// ever lower the objective.
type activeSet struct {
	Problem
	ctx           context.Context
	l1, l2, limit float64

	x, grad, work []float64 // grad is that of the quadratic at x
	factor        Cholesky  // of the free variables' Hessian, plus l2
	free          []int     // the variables in the factor, in its order
	inFactor      []bool
	lastNames     []int
}

func (s *activeSet) reset(ctx context.Context, x []float64, p Problem) {
	s.Problem, s.ctx, s.x = p, ctx, x
	s.grad, s.work, s.inFactor = resize(s.grad, len(x)), resize(s.work, len(x)), resize(s.inFactor, len(x))
	if p.SameHessian {
		s.renumber()
	} else {
		s.dropFactor()
	}
	s.lastNames = append(s.lastNames[:0], p.Names...)
}

// renumber carries the factor over from the last problem's variables.
func (s *activeSet) renumber() {
	clear(s.inFactor)
	for at := len(s.free) - 1; at >= 0; at-- {
		if a, found := slices.BinarySearch(s.Names, s.lastNames[s.free[at]]); found {
			s.free[at], s.inFactor[a] = a, true
		} else {
			s.factor.Remove(at)
			s.free = slices.Delete(s.free, at, at+1)
		}
	}
	s.factor.Reserve(len(s.x))
}

func (s *activeSet) dropFactor() {
	s.factor.Reset(len(s.x))
	s.free = s.free[:0]
	clear(s.inFactor)
}

func (s *activeSet) row(a int) []float64 { return s.Hessian[a*len(s.x):][:len(s.x)] }

// terms returns the penalties and the limit that apply to variable a.
func (s *activeSet) terms(a int) (l1, l2, limit float64) {
	if a < s.Penalized {
		return s.l1, s.l2, s.limit
	}
	return 0, 0, math.Inf(1)
}

func (s *activeSet) isFree(a int) bool {
	l1, _, limit := s.terms(a)
	return (l1 == 0 || s.x[a] != 0) && math.Abs(s.x[a]) < limit
}

func (s *activeSet) solve(l1, l2, limit float64) {
	const maxRounds, maxSweeps = 200, 5
	if l2 != s.l2 {
		s.dropFactor()
	}
	for a, v := range s.x[:s.Penalized] {
		if math.Abs(v) > limit || v != 0 && math.Abs(v) == s.limit { // what was at the limit probably still is
			s.x[a] = math.Copysign(limit, v)
		}
	}
	s.l1, s.l2, s.limit = l1, l2, limit
	s.refresh()
	for round := 0; round < maxRounds && s.ctx.Err() == nil; round++ {
		if round > 0 && !s.release() {
			return
		}
		for range maxSweeps {
			if !s.sweep() {
				break
			}
		}
		s.stepOnFreeSet()
		s.refresh()
	}
}

// refresh computes the gradient anew, so that rounding does not build up in it.
func (s *activeSet) refresh() {
	copy(s.grad, s.Gradient)
	for a, v := range s.x {
		if v != s.Center[a] {
			floats.AddScaled(s.grad, v-s.Center[a], s.row(a))
		}
	}
}

// best returns the minimiser over variable a alone.
func (s *activeSet) best(a int) float64 {
	l1, l2, limit := s.terms(a)
	curvature := s.row(a)[a]
	pull := curvature*s.x[a] - s.grad[a]
	return math.Copysign(min(limit, max(0, math.Abs(pull)-l1)/(curvature+l2)), pull) + 0 // never -0
}

// release reports whether a held variable would gain anything by moving.
func (s *activeSet) release() bool {
	for a, v := range s.x {
		if d := s.best(a) - v; !s.isFree(a) && s.row(a)[a]*d*d > 1e-28*s.Scale {
			return true
		}
	}
	return false
}

// sweep minimises over each variable in turn, and reports whether the free set changed.
func (s *activeSet) sweep() (changed bool) {
	for a, old := range s.x {
		if x := s.best(a); x != old {
			wasFree := s.isFree(a)
			s.x[a] = x
			floats.AddScaled(s.grad, x-old, s.row(a))
			changed = changed || wasFree != s.isFree(a)
		}
	}
	return changed
}

// updateFactor brings the factor into line with the free set.
func (s *activeSet) updateFactor() {
	for at := len(s.free) - 1; at >= 0; at-- {
		if !s.isFree(s.free[at]) {
			s.remove(at)
		}
	}
	for a := range s.x {
		if s.inFactor[a] || !s.isFree(a) || s.ctx.Err() != nil {
			continue
		}
		row := s.row(a)
		for at, b := range s.free {
			s.work[at] = row[b]
		}
		_, l2, _ := s.terms(a)
		s.factor.Append(s.work[:len(s.free)], row[a]+l2)
		s.free, s.inFactor[a] = append(s.free, a), true
	}
}

func (s *activeSet) remove(at int) {
	s.factor.Remove(at)
	s.inFactor[s.free[at]] = false
	s.free = slices.Delete(s.free, at, at+1)
}

// stepOnFreeSet minimises over the free variables. One that reaches zero or the
// limit on the way is held there, and the others go on. It leaves grad stale.
func (s *activeSet) stepOnFreeSet() {
	s.updateFactor()
	downhill := s.grad[:0]
	for at, a := range s.free {
		l1, l2, _ := s.terms(a)
		s.work[at] = -s.grad[a] - math.Copysign(l1, s.x[a]) - l2*s.x[a]
	}
	downhill = append(downhill, s.work[:len(s.free)]...)
	for s.ctx.Err() == nil {
		step := s.work[:copy(s.work, downhill)]
		s.factor.Solve(step)
		length, blocked, stop := s.reach(step)
		for at, a := range s.free {
			s.x[a] += length * step[at]
		}
		if blocked < 0 {
			return
		}
		s.x[s.free[blocked]] = stop
		s.remove(blocked)
		downhill = slices.Delete(downhill, blocked, blocked+1)
		floats.Scale(1-length, downhill)
	}
}

// reach returns how much of the step can be taken and, if that is not all of
// it, which free variable is in the way and where it stops.
func (s *activeSet) reach(step []float64) (length float64, blocked int, stop float64) {
	length, blocked = 1, -1
	for at, a := range s.free {
		l1, _, limit := s.terms(a)
		end := math.Copysign(limit, step[at])
		if l1 > 0 && s.x[a]*step[at] <= 0 {
			end = 0
		}
		if room := (end - s.x[a]) / step[at]; step[at] != 0 && room < length {
			length, blocked, stop = max(room, 0), at, end
		}
	}
	return length, blocked, stop
}

// multiplierSum returns the sum of the box's multipliers: how fast the objective
// would fall if the limit grew.
func (s *activeSet) multiplierSum() float64 {
	var sum float64
	for a, v := range s.x[:s.Penalized] {
		if math.Abs(v) >= s.limit {
			sum += max(0, math.Abs(s.grad[a]+s.l2*v)-s.l1)
		}
	}
	return sum
}
