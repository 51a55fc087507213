package experiment

import (
	"cmp"
	"slices"

	"github.com/untuned-go/untuned/optim"
	"github.com/untuned-go/untuned/optim/convex"
	"github.com/untuned-go/untuned/optim/prox"
	"github.com/untuned-go/untuned/train/internal/minibatch"
)

// ballTask is the minimisation of a finite sum in a ball round the origin, on a
// budget of oracle calls.
type ballTask struct {
	sum     convex.FiniteSum
	ball    prox.Ball
	optimum float64
	batch   int // zero means exact gradients
	calls   int
}

// namedSolver is a solver of package optim, with its label in the tables.
type namedSolver struct {
	label, name string
	options     []optim.Option
}

// The theorems speak of the uniform mean.
var (
	usgm        = namedSolver{"USGM", "usgm", []optim.Option{optim.WithAveraging(0)}}
	usfgm       = namedSolver{"USFGM", "usfgm", nil}
	adaGradNorm = namedSolver{"AdaGrad", "adagrad-norm", []optim.Option{optim.WithAveraging(0)}}
)

// solverGaps returns the gap of the solver's answer against the oracle calls.
func (rn *runner) solverGaps(t ballTask, c namedSolver, seed uint64) (*curve, error) {
	solver, err := optim.New(c.name, append(slices.Clip(c.options), optim.WithDiameter(2*t.ball.Radius))...)
	if err != nil {
		return nil, err
	}
	run := minibatch.NewRun(solver, t.sum, make([]float64, t.sum.Dim()), t.batch, seed)
	answer, gaps := make([]float64, t.sum.Dim()), newCurve(c.label)
	for call := 1; call <= t.calls; call++ {
		if err := run.Step(); err != nil {
			return nil, err
		}
		// The accelerated methods finish an iteration on every second call.
		if call%2 == 1 || !gaps.due(float64(call)) && call < t.calls {
			continue
		}
		if err := cmp.Or(run.Answer(answer), rn.ctx.Err()); err != nil {
			return nil, err
		}
		// Only AcceleGrad's answer can be outside the ball, where it could beat the optimum.
		t.ball.Prox(answer, 1)
		gaps.add(float64(call), t.sum.Value(answer)-t.optimum)
	}
	return gaps, nil
}

// varianceReducedGaps is solverGaps for a variance-reduced method, whose work is converted to
// minibatch gradients. Its last point is the last one within the budget.
func (rn *runner) varianceReducedGaps(t ballTask, label string, method convex.Method) (*curve, error) {
	gaps, within := newCurve(label), [2]float64{}
	record := func(r convex.Result) bool {
		calls := r.Gradients * float64(t.sum.Terms()) / float64(t.batch)
		if calls > float64(t.calls) {
			gaps.add(within[0], within[1])
			return true
		}
		within = [2]float64{calls, r.Objective - t.optimum}
		if gaps.due(calls) {
			gaps.add(within[0], within[1])
		}
		return false
	}
	_, err := convex.Minimize(rn.ctx, convex.Problem{Objective: t.sum, Penalty: t.ball}, method, convex.Settings{Tolerance: -1, CheckEvery: 1, Record: record})
	return gaps, err
}
