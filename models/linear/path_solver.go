package linear

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/optim/convex"
)

// pathSolver solves a series of nearby problems. It is Newton's method with the
// savings that a warm start allows:
//
//   - The point and the gradient are extrapolated from the last solutions, so the
//     first step needs no pass over the data.
//   - That gradient screens the columns. Steps look only at those that pass, and
//     the duality gap, which looks at all, finds any that were missed.
//   - There is no line search, and the Hessian is kept while steps with it gain enough.
//
// A point on which that fails is left to Newton's method proper.
type pathSolver struct {
	newton
	certifier certifier
	path      Path

	// points and gradients are those of the last solutions, the latest first.
	points, gradients [][]float64
	guess, grad       []float64 // extrapolated, and then grad follows the iterates
	result            convex.Result
}

func newPathSolver(ctx context.Context, m *Model, start *evaluation, p Path) *pathSolver {
	s := &pathSolver{path: p, grad: slices.Clone(start.grad), guess: slices.Clone(start.x)}
	s.newton = newton{ctx: ctx, model: m, at: start, separable: true, x: slices.Clone(start.x), trial: slices.Clone(start.x)}
	s.count = func(gradients float64, proxes int) {
		s.result.Gradients += gradients
		s.result.Proxes += proxes
	}
	s.descent.orthant = new(orthant)
	_, constantHessian := m.loss.(squareLoss)
	s.lastingFactor = constantHessian && !p.Ridge
	s.certifier.objective = &objective{model: m, at: start}
	s.remember()
	return s
}

// solve returns the solution for the given penalties, and its mean loss.
func (s *pathSolver) solve(l1, l2 float64) (result convex.Result, loss float64) {
	began := time.Now()
	s.model.config.L1, s.model.config.L2 = l1, l2
	s.penalty = netOnWeights{l1, l2, s.model.penalized}
	s.value = s.at.value + s.penalty.Value(s.x)
	s.result = convex.Result{X: s.x, IsGap: true}
	// At the first point the steepest slope equals l1, but for rounding.
	allZero := maxAbs(s.x[:s.model.penalized]) == 0 && maxAbs(s.grad[:s.model.penalized]) <= l1*(1+1e-9)
	solved := allZero && s.certify()
	if !solved {
		solved = s.takeWarmStartSteps()
	}
	if !solved {
		s.takeNewtonSteps()
	}
	if !allZero {
		s.remember()
	}
	s.result.Runtime = time.Since(began)
	return s.result, s.at.value
}

// remember adds the present point and gradient to the history.
func (s *pathSolver) remember() {
	const kept = 3
	push := func(history [][]float64, v []float64) [][]float64 {
		var oldest []float64
		if len(history) == kept {
			oldest, history = history[kept-1], history[:kept-1]
		}
		return slices.Insert(history, 0, append(oldest[:0], v...))
	}
	s.points, s.gradients = push(s.points, s.x), push(s.gradients, s.grad)
}

// extrapolate continues the polynomial through the history by one step. Where a
// weight has just entered or left that overshoots, but the point and the gradient
// overshoot together, and so still give a good quadratic model of the loss.
func extrapolate(next []float64, history [][]float64) {
	coefficients := [][]float64{{1}, {2, -1}, {3, -3, 1}}[len(history)-1]
	clear(next)
	for k, c := range coefficients {
		floats.AddScaled(next, c, history[k])
	}
}

func (s *pathSolver) allowedGap() float64 {
	return cmp.Or(s.path.Tolerance, 1e-8) * max(cmp.Or(s.model.objectiveScale, 1), s.value)
}

func (s *pathSolver) hasIterationsLeft() bool {
	return s.result.Iterations < cmp.Or(s.path.MaxIterations, 100_000) && s.ctx.Err() == nil
}

// certify computes the gap, leaves the whole gradient in s.grad, and reports convergence.
func (s *pathSolver) certify() bool {
	m, e := s.model, s.at
	if m.config.Intercept {
		copy(s.grad, s.certifier.balance(e))
	} else {
		m.correlate(s.grad, e.slope)
	}
	s.result.Objective, s.result.Certificate = s.value, s.certifier.gapAt(e, s.grad[:m.penalized], s.penalty.Value(s.x))
	if s.result.Certificate <= s.allowedGap() {
		s.result.Status = convex.Converged
	}
	return s.result.Status == convex.Converged
}

// takeWarmStartSteps reports whether it has converged. If not, s.x is no worse than before.
func (s *pathSolver) takeWarmStartSteps() bool {
	const (
		maxSteps = 12
		slowest  = 0.2 // the factor on the gap at which an old Hessian is no longer worth its steps
	)
	set := &s.set
	extrapolate(s.guess, s.points)
	extrapolate(s.grad, s.gradients)
	s.screen(s.guess)
	previous := math.Inf(1)
	s.forcing = usualForcing
	for range maxSteps {
		if !s.hasIterationsLeft() || !s.step() {
			return false
		}
		s.differentiateOnSet()
		estimate := s.estimateGap()
		if estimate <= s.allowedGap() {
			if s.certify() {
				return true
			}
			s.differentiateOnSet()
			s.screen(s.x)
			estimate = s.result.Certificate
		} else {
			copy(set.start, set.x)
		}
		if estimate > slowest*previous {
			s.keepHessian = false
		}
		previous = estimate
		// Aim a little below the tolerance, and no further.
		s.forcing = min(max(0.3*s.allowedGap()/estimate, usualForcing), 0.3)
	}
	return false
}

// screen makes a working set of the weights in use and those whose slope is near
// the l1 penalty, and centres its model at the given point.
func (s *pathSolver) screen(center []float64) {
	const near = 0.97
	m, set := s.model, &s.set
	wanted := func(least float64) []int {
		set.candidates = set.candidates[:0]
		for j, g := range s.grad {
			if center[j] != 0 || math.Abs(g) > least*m.config.L1 || j >= m.penalized {
				set.candidates = append(set.candidates, j)
			}
		}
		return set.candidates
	}
	if !s.keepHessian || !set.covers(wanted(1)) {
		s.keepHessian = false
		set.adopt(m, wanted(near))
	}
	set.complete = true
	set.start, set.grad, set.x = set.start[:0], set.grad[:0], set.x[:0]
	for _, j := range set.columns {
		set.start, set.grad, set.x = append(set.start, center[j]), append(set.grad, s.grad[j]), append(set.x, center[j])
	}
}

// step moves to the minimiser of the quadratic model, if F is lower there.
func (s *pathSolver) step() bool {
	m, set := s.model, &s.set
	s.result.Iterations++
	if !s.keepHessian {
		s.weigh()
	}
	s.keepHessian = s.minimizeModel()
	clear(s.trial)
	for k, j := range set.columns {
		s.trial[j] = set.x[k]
	}
	noise := s.at.rounding(s.value)
	value := m.evaluate(s.at, s.trial) + s.penalty.Value(s.trial)
	s.count(set.share(m), 1)
	if !(value <= s.value+noise+0.1*s.allowedGap()) {
		m.evaluate(s.at, s.x)
		return false
	}
	s.value = value
	copy(s.x, s.trial)
	return true
}

func (s *pathSolver) differentiateOnSet() {
	m, set := s.model, &s.set
	for k, j := range set.columns {
		set.grad[k] = m.columns.dot(j, s.at.slope) / float64(len(m.targets))
		s.grad[j] = set.grad[k]
	}
}

// estimateGap returns the penalty's part of the gap, for the working set alone.
func (s *pathSolver) estimateGap() float64 {
	set, c := &s.set, s.model.config
	grad, x := set.grad[:set.penalized], set.x[:set.penalized]
	psi := netOnWeights{c.L1, c.L2, len(x)}.Value(x)
	inner, estimate := floats.Dot(grad, x), math.Inf(1)
	if c.L1 > 0 {
		shrink := c.absorbed(grad)
		estimate = psi + shrink*inner + (1-shrink)*(1-shrink)*s.at.value
	}
	if c.L2 > 0 {
		s.certifier.work = resize(s.certifier.work, len(grad))
		estimate = min(estimate, psi+inner+c.conjugate(floats.ScaleTo(s.certifier.work, -1, grad)))
	}
	return estimate
}

// takeNewtonSteps goes on until the run has a status.
func (s *pathSolver) takeNewtonSteps() {
	s.keepHessian, s.shortest, s.idle = false, math.Inf(1), 0
	s.forcing = usualForcing
	copy(s.trial, s.x)
	if s.model.config.Loss == Huber {
		s.damping = max(s.damping, 1e-2)
	}
	for progress := true; !s.certify(); s.result.Iterations++ {
		switch {
		case !progress:
			s.result.Status = convex.Stalled
			return
		case !s.hasIterationsLeft():
			s.result.Status = convex.IterationLimit
			return
		}
		_, progress = s.Step()
	}
}

// netOnWeights is the elastic net on the first entries of a point.
type netOnWeights struct {
	l1, l2  float64
	weights int
}

func (p netOnWeights) Value(x []float64) float64 {
	w := x[:p.weights]
	return p.l1*floats.Norm(w, 1) + p.l2/2*floats.Dot(w, w)
}
