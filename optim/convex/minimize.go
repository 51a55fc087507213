package convex

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
)

// Method is a way of minimising. It holds only options, so one value can serve many runs.
type Method interface {
	// Start prepares a run from the feasible point x, which the method may keep
	// and change, or says why it cannot solve the oracle's problem.
	Start(o *Oracle, x []float64) (Iterator, error)
}

// Iterator is the state of one run of a [Method].
type Iterator interface {
	// Step does one iteration and returns the method's answer so far, which
	// need stay valid only until the next call. It reports ok = false if further
	// steps cannot improve it.
	Step() (answer []float64, ok bool)
}

// Settings says when to stop and what to record. The zero value works.
type Settings struct {
	// Tolerance bounds the certificate at convergence; zero means 1e-8. A gap is
	// taken relative to F where F exceeds the problem's ObjectiveScale. With a
	// negative Tolerance the run never converges, and goes on until something
	// else stops it.
	Tolerance float64
	// Absolute compares the gap itself with Tolerance, whatever F is.
	Absolute bool
	// MaxIterations limits the run; zero means 100,000.
	MaxIterations int
	// CheckEvery is the number of iterations between certificates, each of which
	// costs about one gradient. Zero means 1 at first, growing to 10.
	CheckEvery int
	// Record, if not nil, is called with every certificate, from the start point
	// to the last, and ends the run by returning true. It must not change X, and
	// must copy X to keep it.
	Record func(Result) (stop bool)
}

// Status says why a run ended.
type Status int

// The ways a run can end. Only Converged means that the tolerance was met.
const (
	Running        Status = iota // not ended: only Settings.Record sees this
	Converged                    // the certificate is within the tolerance
	IterationLimit               // Settings.MaxIterations ran out
	Stalled                      // rounding keeps the method from getting closer
	Diverged                     // F or its gradient is not finite
	Stopped                      // Settings.Record asked to stop
	Interrupted                  // the context was cancelled
	NoMinimum                    // F keeps falling along a ray; Minimize itself cannot tell
)

// String returns the status in lower case, such as "iteration-limit".
func (s Status) String() string {
	names := [...]string{"running", "converged", "iteration-limit", "stalled", "diverged", "stopped", "interrupted", "no-minimum"}
	if s < 0 || int(s) >= len(names) {
		return fmt.Sprintf("Status(%d)", int(s))
	}
	return names[s]
}

// Result is a point, what is known about it, and what it cost. The work of
// computing certificates is in none of the costs.
type Result struct {
	Status    Status
	X         []float64
	Objective float64 // F(X)
	// Certificate is, if IsGap, an upper bound on F(X) - min F. Otherwise it is
	// the norm of the gradient mapping at X, which is zero only at a minimiser;
	// its step is 1/L, shortened if the gradient would move X by over 1 + |X|.
	Certificate float64
	IsGap       bool

	Iterations int
	Gradients  float64 // a minibatch or a coordinate counts as its share of a gradient
	Values     int     // evaluations of f without its gradient
	Proxes     int     // proximal maps; a pass over the coordinates counts as one
	Runtime    time.Duration
}

// Minimize runs method on p; a nil method means [FISTA].
//
// The error is not nil if the arguments are wrong, the objective fails, or ctx
// is cancelled; in the last case the result still holds the answer so far.
// Failing to converge is not an error: check the result's Status.
func Minimize(ctx context.Context, p Problem, method Method, s Settings) (Result, error) {
	if err := cmp.Or(p.validate(), s.validate()); err != nil {
		return Result{}, err
	}
	if method == nil {
		method = FISTA{}
	}
	r := run{oracle: newOracle(ctx, p), settings: s, resumed: time.Now()}
	r.result = Result{X: make([]float64, p.Objective.Dim()), IsGap: p.Gap != nil}
	copy(r.result.X, p.Start)
	r.oracle.makeFeasible(r.result.X)
	answer := slices.Clone(r.result.X)
	iterator, err := method.Start(r.oracle, answer)
	if err != nil {
		return Result{}, err
	}

	limit := cmp.Or(s.MaxIterations, 100_000)
	for k, nextCheck, ok := 0, 0, true; ; k++ {
		status := Running
		switch {
		case ctx.Err() != nil:
			status = Interrupted
		case !ok:
			status = Stalled
		case k == limit:
			status = IterationLimit
		}
		if status != Running || k == nextCheck {
			r.check(k, answer, status)
			if r.result.Status != Running {
				return r.result, r.err(ctx)
			}
			nextCheck = k + cmp.Or(s.CheckEvery, min(1+k/20, 10))
		}
		answer, ok = iterator.Step()
	}
}

func (s Settings) validate() error {
	switch {
	case math.IsNaN(s.Tolerance):
		return errors.New("convex: Tolerance is NaN; leave it zero for 1e-8")
	case s.MaxIterations < 0 || s.CheckEvery < 0:
		return errors.New("convex: MaxIterations and CheckEvery must not be negative")
	}
	return nil
}

// run is the driver's state.
type run struct {
	oracle   *Oracle
	settings Settings
	result   Result
	resumed  time.Time // when the method's clock last started

	grad, work []float64
	lipschitz  float64 // of the gradient mapping, the same whatever the method
}

// check certifies the answer after k iterations, with the method's clock
// stopped. The status is what ends the run unless the certificate does.
func (r *run) check(k int, answer []float64, status Status) {
	res, o := &r.result, r.oracle
	res.Runtime += time.Since(r.resumed)
	res.Iterations, res.Gradients, res.Values, res.Proxes = k, o.gradients, o.values, o.proxes
	copy(res.X, answer)
	o.makeFeasible(res.X)

	tolerance := cmp.Or(r.settings.Tolerance, 1e-8)
	if res.IsGap {
		res.Objective, res.Certificate = o.problem.Gap(res.X)
		if !r.settings.Absolute {
			tolerance *= max(cmp.Or(o.problem.ObjectiveScale, 1), res.Objective)
		}
	} else {
		res.Objective, res.Certificate = r.gradientMapping(res.X)
	}
	switch {
	case !finite(res.Objective) || math.IsNaN(res.Certificate):
		status = Diverged
	case tolerance > 0 && res.Certificate <= tolerance && (res.IsGap || r.entriesWithin(tolerance)):
		status = Converged
	}
	res.Status = status
	if r.settings.Record != nil && r.settings.Record(*res) && status == Running {
		res.Status = Stopped
	}
	r.resumed = time.Now()
}

func (r *run) gradientMapping(x []float64) (objective, norm float64) {
	p := r.oracle.problem
	if r.grad == nil {
		r.grad, r.work = make([]float64, len(x)), make([]float64, len(x))
		r.lipschitz = p.Lipschitz
		if r.lipschitz == 0 {
			r.lipschitz = estimateLipschitz(p.Objective.Gradient, x, r.oracle.epsilon)
		}
	}
	objective = p.Objective.Gradient(r.grad, x) + r.oracle.penalty.Value(x)
	// Where f is nearly linear, L is tiny, and in a bounded set the mapping would be
	// at most L times the diameter at any x. So keep the step to the scale of x.
	lipschitz := max(r.lipschitz, floats.Norm(r.grad, 2)/(1+floats.Norm(x, 2)))
	return objective, mappingNorm(r.work, x, r.grad, lipschitz, r.oracle.penalty.Prox)
}

// entriesWithin tests the last gradient mapping against the problem's GradientScale.
func (r *run) entriesWithin(tolerance float64) bool {
	for j, scale := range r.oracle.problem.GradientScale {
		if scale > 0 && math.Abs(r.work[j]) > tolerance*scale {
			return false
		}
	}
	return true
}

func (r *run) err(ctx context.Context) error {
	if r.result.Status == Interrupted {
		return ctx.Err()
	}
	if f, ok := r.oracle.problem.Objective.(interface{ Err() error }); ok {
		return f.Err()
	}
	return nil
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }
