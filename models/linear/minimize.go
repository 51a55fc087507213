package linear

import (
	"context"
	"reflect"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/optim/convex"
)

// Result is the outcome of [Minimize].
type Result struct {
	convex.Result
	// Arbitrary says that X may be one minimiser of many, and that the one of
	// least norm could not be found to the tolerance.
	Arbitrary bool
}

// Minimize is convex.Minimize for a problem from [Model.Problem], and settles what
// no certificate can. If the logistic loss has no minimum, because some rows
// can be separated from the other classes, the status is convex.NoMinimum. If
// there is no penalty and many points are minimisers, it returns the one whose
// weights have the least Euclidean norm, standardised if the model is. An l1
// penalty keeps its zeros, and equal columns that are in use get equal weights;
// with an intercept, so do columns that differ by a constant, such as a one-hot pair.
// A small gradient is convex.Stalled, and not converged, if the loss can still
// fall far along the difference of nearly dependent columns.
func Minimize(ctx context.Context, p convex.Problem, method convex.Method, s convex.Settings) (Result, error) {
	found, err := convex.Minimize(ctx, p, method, s)
	result, f := Result{Result: found}, objectiveOf(p)
	ended := found.Status == convex.Converged || found.Status == convex.Stalled
	if err != nil || f == nil || !f.hasPenalty(p) || !ended && found.Status != convex.IterationLimit {
		return result, err
	}
	switch m := f.model; {
	case m.lacksMinimum(ctx, found.X, ended):
		result.Status = convex.NoMinimum
	case ended && m.isUnpenalizedAt(found.X):
		null := newNullSpace(ctx, m.columns.block)
		m.takeLeastNorm(ctx, null, &result, s)
		if result.Status == convex.Converged && !result.IsGap && m.fallsAlong(null.nearly, result.X, s.Tolerance) {
			result.Status = convex.Stalled
		}
	case ended && m.config.L2 == 0:
		m.shareEvenly(result.X)
	}
	if ctx.Err() != nil {
		result.Status = convex.Interrupted
	}
	return result, ctx.Err()
}

// fallsAlong reports whether a step from x along one of the directions, in which
// the outputs barely change and so the gradient is blind, lowers the loss far. It
// must beat what a column of noise gains by chance, since that is all the rounding
// of a derived column in a file has to offer.
func (m *Model) fallsAlong(directions []direction, x []float64, tolerance float64) bool {
	const chance, halvings = 10, 8 // noise gains about F/rows
	if len(directions) == 0 {
		return false
	}
	at, trial, rows := m.newEvaluation(), m.newEvaluation(), len(m.targets)
	value := m.evaluate(at, x)
	goal := value - max(min(0.5, chance/float64(rows))*value, max(tolerance, 1e-8)*max(m.objectiveScale, value))
	for _, d := range directions {
		change := d.outputs
		for class := range m.outputs {
			var bend float64
			for i, c := range m.columns.part(at.curvature, class) {
				bend += c * change[i] * change[i]
			}
			step := -floats.Dot(change, m.columns.part(at.slope, class)) / bend
			for range halvings {
				copy(trial.output, at.output)
				floats.AddScaled(m.columns.part(trial.output, class), step, change)
				if m.applyLoss(trial) < goal {
					return true
				}
				step /= 2
			}
		}
	}
	return false
}

// hasPenalty reports whether p still has the model's own penalty.
func (f *objective) hasPenalty(p convex.Problem) bool { return reflect.DeepEqual(p.Penalty, f.penalty) }

// refine runs Newton from x for a limited time, and returns where it gets.
func (m *Model) refine(ctx context.Context, x []float64, s convex.Settings) []float64 {
	p := m.Problem()
	p.Start, s.MaxIterations = x, 50
	if result, err := convex.Minimize(ctx, p, Newton{}, s); err == nil && result.Status != convex.Diverged {
		return result.X
	}
	return x
}

// stay is a method that never moves, for certifying a start point.
type stay struct{}

func (stay) Start(*convex.Oracle, []float64) (convex.Iterator, error) { return stay{}, nil }

func (stay) Step() ([]float64, bool) { return nil, false }

// certify returns the objective and certificate at x, with the status Converged if they meet s.
func (m *Model) certify(ctx context.Context, x []float64, s convex.Settings) (convex.Result, error) {
	p := m.Problem()
	p.Start, s.Record = x, func(convex.Result) bool { return true }
	return convex.Minimize(ctx, p, stay{}, s)
}
