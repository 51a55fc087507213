package linear

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/untuned-go/untuned/optim/convex"
)

// Path describes a series of problems that differ in the strength of one penalty.
// The zero value is the l1 path of glmnet (Friedman, Hastie and Tibshirani, 2010,
// doi:10.18637/jss.v033.i01).
type Path struct {
	// Ridge makes L2 vary, and not L1. The other keeps its value in the Config.
	Ridge bool
	// Values are the strengths, positive and falling. Nil means 100 in geometric
	// steps, which end early once the fit stops improving. For L1 they run from
	// the least that gives all zeros to 1e-4 of it, or 1e-2 with fewer rows than
	// columns. For L2 they run from 100 to 0.001/rows times the Hessian's trace.
	Values []float64
	// Tolerance and MaxIterations apply to each point, as in convex.Settings.
	Tolerance     float64
	MaxIterations int
}

// PathPoint is the solution for one strength.
type PathPoint struct {
	L1, L2 float64
	// Result has the duality gap as its Certificate, and counts the work for
	// this point alone. Its X is overwritten by the next point's.
	convex.Result
}

// pathLength is the number of default strengths.
const pathLength = 100

// Path solves each problem of p in turn, starting from the solutions before it,
// and passes the point to visit. The model may have no penalty or set but L1 and L2.
func (m *Model) Path(ctx context.Context, p Path, visit func(PathPoint)) error {
	if err := p.validate(m.config); err != nil {
		return err
	}
	if m.lacksAClass() {
		return errors.New("a class has no rows, so its intercept has no best value; leave the class out")
	}
	compact, variables := m.compact(!p.Ridge && m.config.L2 == 0)
	if m.config.Loss == Logistic && m.outputs == 1 {
		compact.loss = bulkLogistic{}
	}
	start := compact.withoutWeights()
	if !(start.value < math.Inf(1)) {
		return errors.New("the objective overflows; rescale the targets")
	}
	values := p.Values
	if values == nil {
		values = compact.strengths(p, start, len(m.targets) < m.features)
	}
	nullLoss := start.value
	var solve func(l1, l2 float64) (result convex.Result, loss float64)
	if compact.suitsGram() {
		solve = newGramSolver(ctx, compact, start, p).solve
	} else {
		solve = newPathSolver(ctx, compact, start, p).solve
	}
	x, explained := make([]float64, m.columns.lines()), 0.0
	for k, value := range values {
		point := PathPoint{L1: value, L2: m.config.L2}
		if p.Ridge {
			point.L1, point.L2 = m.config.L1, value
		}
		var loss float64
		point.Result, loss = solve(point.L1, point.L2)
		if err := ctx.Err(); err != nil {
			return err
		}
		for at, v := range variables {
			x[v] = point.X[at]
		}
		point.X = x
		visit(point)
		before := explained
		explained = 1 - loss/nullLoss
		if p.Values == nil && k >= 4 && m.stopsImproving(p, before, explained) {
			break
		}
	}
	return nil
}

func (p Path) validate(c Config) error {
	switch {
	case !c.separable():
		return errors.New("a path takes the l1 and l2 penalties, but no other penalty or set")
	case !(p.Tolerance >= 0) || p.MaxIterations < 0:
		return errors.New("a path's Tolerance and MaxIterations must not be negative")
	}
	for k, value := range p.Values {
		if !(value > 0 && value < math.Inf(1)) || k > 0 && value > p.Values[k-1] {
			return fmt.Errorf("value %d of the path is %v, but the values must be positive and fall", k+1, value)
		}
	}
	return nil
}

func (m *Model) lacksAClass() bool {
	if m.config.Loss != Logistic || !m.config.Intercept {
		return false
	}
	for intercept := m.penalized; intercept < m.columns.lines(); intercept++ {
		if m.separates(intercept) {
			return true
		}
	}
	return false
}

// strengths returns the default values of a path. If no column is of any use,
// every strength gives the same model, and one stands for all.
func (m *Model) strengths(p Path, start *evaluation, wide bool) []float64 {
	first := maxAbs(start.grad[:m.penalized])
	if first == 0 || start.value == 0 {
		return []float64{1}
	}
	last := 1e-4 * first
	switch {
	case p.Ridge:
		first, last = m.ridgeRange(start)
	case wide:
		last = 1e-2 * first
	}
	values := make([]float64, pathLength)
	for k := range values {
		values[k] = first * math.Pow(last/first, float64(k)/(pathLength-1))
	}
	return values
}

// ridgeRange returns the l2 penalty that shrinks every weight a hundredfold, and
// the one that suits a signal 1,000 times the noise. The latter takes every
// column to be as small as the smallest, which matters if they are not standardised.
func (m *Model) ridgeRange(start *evaluation) (first, last float64) {
	n := len(m.targets)
	var trace, bend float64
	smallest := math.Inf(1)
	for j := range m.features {
		squares := m.meanSquare[j*m.outputs]
		trace, smallest = trace+squares, min(smallest, squares)
	}
	// This is the curvature of the squared error, and stays positive for the Huber loss.
	for _, u := range start.slope {
		bend += u * u / (2 * float64(len(start.slope)) * start.value)
	}
	return 100 * bend * trace, 1e-3 * bend * smallest * float64(m.features) / float64(n)
}

// stopsImproving is glmnet's rule, on the share of the constant model's loss that
// two successive points explain. A ridge gains nothing for a while if the columns
// differ widely in size, so it ends only at a perfect fit.
func (m *Model) stopsImproving(p Path, before, now float64) bool {
	const perfect, negligible = 0.999, 1e-5
	switch {
	case now > perfect:
		return true
	case p.Ridge:
		return false
	case m.config.Loss.Classifies():
		return now-before < negligible
	}
	return now-before < negligible*now
}
