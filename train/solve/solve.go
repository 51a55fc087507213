// Package solve fits a linear model to a data set, with a method chosen by name
// or with a penalty chosen by cross-validation, and records how the run went. It
// is what train solve, train compare --methods and train reproduce share.
//
// Errors are sentences for the user of the command, and call settings by their flags.
package solve

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/setting"
	"github.com/untuned-go/untuned/models/linear"
	"github.com/untuned-go/untuned/optim/convex"
	"github.com/untuned-go/untuned/train/internal/minibatch"
)

// Problem is a data set and a model, ready for any number of runs.
type Problem struct {
	set    *data.Set
	config linear.Config
	model  *linear.Model
	setup  time.Duration
}

// Task returns how to read the targets for a loss. Load the data with it, and
// with data.Unscaled.
func Task(loss linear.Loss) data.Task {
	if loss.Classifies() {
		return data.Classify
	}
	return data.Regress
}

// NewProblem prepares the model c for set. Of two classes, the second is +1. With
// more, the logistic loss is multinomial.
func NewProblem(set *data.Set, c linear.Config) (*Problem, error) {
	start := time.Now()
	if classes := len(set.Classes); c.Loss.Classifies() && classes > 2 {
		switch {
		case c.Loss != linear.Logistic:
			return nil, fmt.Errorf("%s has %d classes, and the %s loss separates two: use --loss logistic, or --loss square if the targets are values", set.Name, classes, c.Loss)
		case classes > max(10, len(set.Y)/2):
			return nil, fmt.Errorf("%s has %d classes in %d rows, so its targets look like values: use --loss square, or another --target", set.Name, classes, len(set.Y))
		}
		c.Classes = classes
	}
	model, err := linear.New(set.X, set.Y, c)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", set.Name, err)
	}
	return &Problem{set: set, config: c, model: model, setup: time.Since(start)}, nil
}

// Config returns the problem's model, with the number of classes if it is multinomial.
func (p *Problem) Config() linear.Config { return p.config }

// Pick returns the name of the method that [Auto] stands for on this problem.
func (p *Problem) Pick() string {
	if _, ok := p.model.Fastest().(linear.Newton); ok {
		return "newton"
	}
	return "fista"
}

// Point is the state of a run at one of its certificates.
type Point struct {
	Iteration int `json:"iteration"`
	// Gradients and Seconds are the method's work so far, without that of the
	// certificates. Work of another kind counts as the gradients it could have paid for.
	Gradients float64 `json:"gradients"`
	Seconds   float64 `json:"seconds"`
	Objective float64 `json:"objective"`
	// Certificate is the duality gap, or else the gradient mapping's norm: see Result.IsGap.
	Certificate float64 `json:"certificate"`
}

// Result is the outcome of a run.
type Result struct {
	convex.Result
	// Method is the name of the method that ran, never Auto.
	Method string
	// Weights and Intercept are the answer in the data's own units. A multinomial
	// model has one class's weights after another's, and Intercepts, which is
	// otherwise nil, in place of Intercept.
	Weights    []float64
	Intercept  float64
	Intercepts []float64
	// StandardizedWeights are the Weights, each times its column's standard deviation.
	// They say how much a column matters, whatever its unit.
	StandardizedWeights []float64
	// Elapsed is all the time from data in memory to the answer: preparing the
	// problem, iterating and certifying.
	Elapsed time.Duration
	// Trace holds the first and last certificates, and others about 3% of the
	// iterations apart.
	Trace []Point
	// Path is nil unless the result is from [Problem.SolvePath].
	Path *PathResult
	// Tested is nil until [Problem.Test] sets it.
	Tested *Tested

	arbitrary bool // as in linear.Result
}

// Solve runs a method from zero. If ctx is cancelled it returns the result so
// far together with the error. Check the result's Status for convergence.
func (p *Problem) Solve(ctx context.Context, m Method, s convex.Settings) (*Result, error) {
	start := time.Now()
	row, options, err := m.parse(p.config)
	if err == nil && row == nil {
		row, options, err = Method{Name: p.Pick()}.parse(p.config)
	}
	if err != nil {
		return nil, err
	}
	problem := p.model.Problem()
	problem.Lipschitz = options.lipschitz
	if variables := problem.Objective.Dim(); options.tau > variables {
		return nil, setting.Errorf("--tau is %d, but must not exceed the number of variables, %d", options.tau, variables)
	}
	method := row.build(options)
	if _, stepsByBatch := method.(minibatch.Method); stepsByBatch && options.batch > 0 && s.CheckEvery == 0 {
		s.CheckEvery = max(10, p.set.Len()/options.batch) // a certificate costs a pass over the rows
	}
	result := &Result{Method: row.Name}
	record, next := s.Record, 0
	s.Record = func(r convex.Result) bool {
		stop := record != nil && record(r)
		if r.Iterations >= next || r.Status != convex.Running || stop {
			result.Trace = append(result.Trace, pointOf(r))
			next = r.Iterations + r.Iterations/32
		}
		return stop
	}
	found, err := linear.Minimize(ctx, problem, method, s)
	if found.X == nil {
		return nil, err
	}
	result.Trace[len(result.Trace)-1] = pointOf(found.Result) // which may have moved to the least norm
	result.arbitrary = found.Arbitrary
	if err := p.complete(result, found.Result, start); err != nil {
		return nil, err
	}
	return result, err
}

func pointOf(r convex.Result) Point {
	return Point{r.Iterations, r.Gradients, r.Runtime.Seconds(), r.Objective, r.Certificate}
}

// complete makes answer that of r, for a run that began at start.
func (p *Problem) complete(r *Result, answer convex.Result, start time.Time) error {
	weights, intercepts, err := p.model.ClassWeights(answer.X)
	if err != nil {
		return err
	}
	r.Result, r.Weights = answer, weights
	if len(intercepts) == 1 {
		r.Intercept = intercepts[0]
	} else {
		r.Intercepts = intercepts
	}
	r.Elapsed = p.setup + time.Since(start)
	r.StandardizedWeights, err = p.model.StandardizedWeights(answer.X)
	return err
}

// outputs returns the number of scores that the model gives a row.
func (p *Problem) outputs() int {
	if p.config.Classes > 2 {
		return p.config.Classes
	}
	return 1
}

// Largest returns the positions in Weights of those that are not zero, by falling size.
// That order depends on the columns' units; [Result.Influential] gives one that does not.
func (r *Result) Largest() []int { return r.rankedBy(r.Weights) }

// Influential returns the positions in Weights of those that are not zero, by the falling
// size of their StandardizedWeights.
func (r *Result) Influential() []int { return r.rankedBy(r.StandardizedWeights) }

func (r *Result) rankedBy(sizes []float64) []int {
	var positions []int
	for at, w := range r.Weights {
		if w != 0 {
			positions = append(positions, at)
		}
	}
	slices.SortStableFunc(positions, func(a, b int) int { return cmp.Compare(math.Abs(sizes[b]), math.Abs(sizes[a])) })
	return positions
}
