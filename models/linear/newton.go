package linear

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/models/linear/internal/qp"
	"github.com/untuned-go/untuned/optim/convex"
	"github.com/untuned-go/untuned/optim/prox"
)

// Newton is a proximal Newton method on a working set, for this package's problems.
//
// An iteration picks the columns that are in use or closest to entering,
// minimises the loss's quadratic model plus the penalty over them, and
// backtracks along the result. A large sparse model is minimised by cyclic
// coordinate descent with Anderson extrapolation (Bertrand and Massias, 2021,
// arXiv:2011.10065), or without an l1 penalty by conjugate gradients. A small
// one, or one on which those prove slow, is solved exactly from its Hessian, so
// badly scaled or nearly collinear columns cost nothing extra.
//
// It handles every [Config] but Simplex; with LInf or a ball, up to 3,000
// columns. It allocates only while its working set grows.
type Newton struct{}

// maxExact is the largest working set whose Hessian is formed: 72 MB, and as much for its factor.
const maxExact = 3000

const (
	usualForcing          = 0.01
	fewSweeps, manySweeps = 20, 1000
)

// Start implements convex.Method.
func (Newton) Start(o *convex.Oracle, x []float64) (convex.Iterator, error) {
	f := objectiveOf(o.Problem())
	if f == nil {
		return nil, errors.New("the Newton method solves only the problems of package linear")
	}
	m := f.model
	n := &newton{ctx: o.Context(), count: o.Count, model: m, at: f.at, penalty: o.Problem().Penalty, x: x, trial: slices.Clone(x), forcing: usualForcing, shortest: math.Inf(1)}
	n.separable = m.config.separable()
	switch {
	case !f.hasPenalty(o.Problem()):
		return nil, errors.New("the Newton method solves only for the penalty in the model's Config; use FISTA for another")
	case m.config.Simplex:
		return nil, errors.New("the Newton method cannot keep to the simplex; use FISTA or mirror descent")
	case !n.separable && m.penalized > maxExact:
		return nil, fmt.Errorf("with a ball or an l-infinity penalty the Newton method takes at most %d weights, not %d; use FISTA", maxExact, m.penalized)
	}
	if n.penalty == nil {
		n.penalty = prox.Ridge{}
	}
	if m.outputs > 1 {
		n.descent.orthant = new(orthant)
	}
	if m.config.Loss == Huber {
		n.damping = 1
	}
	n.value = m.evaluate(n.at, x) + n.penalty.Value(x)
	m.differentiate(n.at)
	o.Count(1, 0)
	return n, nil
}

type newton struct {
	ctx       context.Context
	count     func(gradients float64, proxes int) // adds to the run's costs
	model     *Model
	at, spare *evaluation
	penalty   interface{ Value(x []float64) float64 }
	separable bool
	forcing   float64 // the factor by which an inexact minimisation shrinks the model's residual

	x, trial  []float64
	value     float64   // F(x)
	curvature curvature // of the quadratic model
	damping   float64   // from 0, for the true curvature, to 1, for a safe one

	set               workingSet
	descent           coordinateDescent
	conjugateGradient conjugateGradient
	hessian           hessian
	exact             qp.Solver
	// keepHessian says that the exact solver may go on with the Hessian that it has.
	keepHessian bool
	// lastingFactor says that its factor serves for many steps, whatever the working set.
	lastingFactor bool
	sweeps        float64 // that an iterative solver last needed, as far as is known

	steps     int         // taken on plain least squares
	collinear []direction // the directions in which its outputs barely change

	shortest float64 // the shortest step since F last fell
	idle     int     // steps since then that were no shorter
}

func (n *newton) Step() ([]float64, bool) {
	m, e := n.model, n.at
	if !e.holds(n.x) { // somebody else has used the objective
		m.evaluate(e, n.x)
		m.differentiate(e)
	}
	n.set.choose(m, e, n.separable)
	if len(n.set.columns) == 0 {
		return n.x, false // zero is optimal
	}
	n.weigh()
	n.minimizeModel()
	fell, length := n.backtrack()
	if m.hasProjectedGap() && n.stepAlongCollinear() {
		fell = true
	}
	m.differentiate(e)
	n.count(1, 1)

	// The certificate is first-order in the error and F second-order, so steps
	// go on helping for a while after F has stopped showing it.
	switch {
	case fell:
		n.shortest, n.idle = math.Inf(1), 0
	case length < 0.9*n.shortest:
		n.shortest, n.idle = length, 0
	default:
		n.idle++
	}
	return n.x, n.idle < 10
}

// weigh sets the model's curvatures. Where the loss has little or none, an
// undamped model promises too much.
func (n *newton) weigh() {
	m, e, c := n.model, n.at, &n.curvature
	perRow := 1 / float64(len(m.targets))
	c.weights = floats.ScaleTo(resize(c.weights, len(e.curvature)), perRow, e.curvature)
	switch {
	case m.outputs > 1:
		c.probability, c.mean = e.probability, resize(c.mean, len(m.targets))
	case n.damping > 0:
		for i, w := range c.weights {
			c.weights[i] = max(w, perRow*m.loss.damped(e.output[i], m.targets[i], n.damping))
		}
	}
}

// minimizeModel leaves the model's minimiser in n.set.x. It gives the iterative
// solvers as long as an exact solution would take, and then turns to that, so it
// never spends much more than twice the better choice. It reports whether it did.
func (n *newton) minimizeModel() (exactly bool) {
	m, set := n.model, &n.set
	budget := float64(manySweeps)
	if len(set.columns) <= maxExact {
		budget = set.exactCost(m)
	}
	if n.lastingFactor {
		budget /= 5 // only the columns that enter or leave cost anything
	}
	if n.separable && (budget > max(fewSweeps, n.sweeps) && !n.keepHessian || len(set.columns) > maxExact) {
		iterate := n.descent.minimize
		if m.config.L1 == 0 {
			iterate = n.conjugateGradient.minimize
		}
		sweeps, done := iterate(n.ctx, m, set, &n.curvature, n.forcing, int(budget))
		n.count(float64(sweeps)*set.share(m), sweeps)
		n.sweeps = float64(sweeps)
		if done || len(set.columns) > maxExact {
			return false
		}
		n.sweeps *= 2
	}
	c := m.config
	if !n.keepHessian {
		n.hessian.update(m, set, &n.curvature)
		n.count(set.hessianCost(m)*set.share(m), 0)
	}
	n.exact.Minimize(n.ctx, set.x, qp.Problem{
		Hessian: n.hessian.values, Center: set.start, Gradient: set.grad, Penalized: set.penalized, Scale: n.value,
		Names: set.columns, SameHessian: n.keepHessian || n.lastingFactor,
		L1: c.L1, L2: c.L2, LInf: c.LInf, Ball: c.Ball, L1Ball: c.L1Ball,
	})
	// Where the Hessian is nearly singular, rounding can leave that just outside a ball.
	if w := set.x[:set.penalized]; !n.separable {
		for _, ball := range [...]struct{ radius, norm float64 }{{c.Ball, 2}, {c.L1Ball, 1}} {
			if norm := floats.Norm(w, ball.norm); ball.radius > 0 && norm > ball.radius*(1+1e-12) {
				floats.Scale(ball.radius/norm, w)
			}
		}
	}
	return true
}
