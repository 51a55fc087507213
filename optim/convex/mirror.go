package convex

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/optim/prox"
)

// Mirror is the accelerated gradient method in any norm, with a mirror map R in
// place of the Euclidean distance. With γ from the schedule, a step is
//
//	y = (1-γ) x + γ z;   λ = (1-γ) λ
//	z = argmin_u <∇f(y), u> + psi(u) + (λL/γ) D_R(u, z)
//	x = argmin_u <∇f(y), u> + psi(u) + (L/2) ‖u - y‖²
//
// and the gap is at most λ (gap at the start + L D_R(x*, start)), where λ falls
// as 1/k². It pays when L is far smaller in the geometry's norm than in the
// Euclidean one: with [Entropy] on a simplex, by up to the number of variables.
// It never restarts, so [FISTA] usually gets the last digits sooner.
//
// Problem.Lipschitz is read in the geometry's norm. Backtracking only raises L,
// which keeps the bound. See Vishnoi (2021), Algorithms for Convex Optimization, chapter 8.
type Mirror struct {
	// Geometry is the norm and the mirror map. Nil means [Entropy] if the penalty
	// is prox.Simplex, and [Euclidean] otherwise.
	Geometry Geometry
	Schedule Schedule
}

// Schedule is a rule for the weight γ of step k = 1, 2, ... of [Mirror].
type Schedule int

// The schedules. All give the rate 1/k².
const (
	// TightSchedule takes the largest γ with γ² <= λ, so that λ <= 4/(k+2)².
	TightSchedule Schedule = iota
	// SimpleSchedule has γ = 2/(k+1) and λ = 4/(k(k+1)). Its bound does not
	// contain the gap at the start.
	SimpleSchedule
	// DelayedSchedule has γ = 0 for three steps and then 2/k, so that λ = 6/(k(k-1)).
	DelayedSchedule
)

// next returns γ and λ of step k, given λ of the step before.
func (s Schedule) next(k, lambda float64) (gamma, nextLambda float64) {
	switch {
	case s == SimpleSchedule:
		return 2 / (k + 1), 4 / (k * (k + 1))
	case s == TightSchedule:
		gamma = nextTheta(math.Sqrt(lambda))
	case k > 3:
		gamma = 2 / k
	}
	return gamma, (1 - gamma) * lambda
}

// Start implements [Method].
func (m Mirror) Start(o *Oracle, x []float64) (Iterator, error) {
	if m.Schedule < TightSchedule || m.Schedule > DelayedSchedule {
		return nil, fmt.Errorf("convex: Schedule is %d; use TightSchedule, SimpleSchedule or DelayedSchedule", m.Schedule)
	}
	if m.Geometry == nil {
		m.Geometry = Euclidean{}
		if _, ok := o.problem.Penalty.(prox.Simplex); ok {
			m.Geometry = Entropy{}
		}
	}
	s := &mirror{Mirror: m, x: x, lambda: 1}
	for _, v := range []*[]float64{&s.oldX, &s.y, &s.z, &s.oldZ, &s.dual, &s.oldDual, &s.grad, &s.move} {
		*v = slices.Clone(x)
	}
	if err := m.Geometry.ToDual(s.dual, x, o.problem.Penalty); err != nil {
		return nil, err
	}
	s.descender, _ = m.Geometry.(descender)
	s.search = newLineSearch(o, x)
	if !s.search.fixed {
		// The first guess is a Euclidean curvature along the gradient. Convert it
		// to this norm, and aim low, since one that is too high would stay so.
		o.Gradient(s.grad, x)
		if ratio := floats.Norm(s.grad, 2) / m.Geometry.Norm(s.grad); ratio > 0 && finite(ratio) {
			s.search.lipschitz *= ratio * ratio
		}
		s.search.lipschitz /= 1024
	}
	return s, nil
}

type mirror struct {
	Mirror
	descender descender // nil if the geometry has no gradient step
	search    *lineSearch

	x, oldX, z, oldZ []float64
	dual, oldDual    []float64 // ∇R(z)
	y, grad, move    []float64
	steps, lambda    float64
}

func (m *mirror) Step() ([]float64, bool) {
	m.steps++
	var gamma float64
	gamma, m.lambda = m.Schedule.next(m.steps, m.lambda)
	m.x, m.oldX = m.oldX, m.x
	m.z, m.oldZ = m.oldZ, m.z
	m.dual, m.oldDual = m.oldDual, m.dual
	interpolate(m.y, m.oldX, m.oldZ, gamma)
	fy := m.search.oracle.Gradient(m.grad, m.y)
	for accepted := false; !accepted; {
		accepted = m.try(gamma, fy)
	}
	return m.x, true
}

// try finishes the step with the present L, and reports whether the line search accepts it.
func (m *mirror) try(gamma, fy float64) bool {
	o, lipschitz := m.search.oracle, m.search.lipschitz
	t := gamma / (m.lambda * lipschitz)
	floats.AddScaledTo(m.dual, m.oldDual, -t, m.grad)
	copy(m.z, m.oldZ)
	if t > 0 {
		m.Geometry.FromDual(m.z, m.dual, o.problem.Penalty, t)
		o.proxes++
	}
	if m.descender != nil {
		m.descender.Descend(m.x, m.y, m.grad, o.problem.Penalty, 1/lipschitz)
		o.proxes++
	} else {
		interpolate(m.x, m.oldX, m.z, gamma)
	}
	// The slack turns the search's Euclidean test into the same test in this norm.
	floats.SubTo(m.move, m.x, m.y)
	length := m.Geometry.Norm(m.move)
	return m.search.accept(m.x, m.y, m.grad, fy, lipschitz/2*(length*length-floats.Dot(m.move, m.move)))
}
