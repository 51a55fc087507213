package constrained

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/untuned-go/untuned/optim/convex"
	"github.com/untuned-go/untuned/optim/prox"
)

var methods = []Method{APD{}, APDPro{}, RestartedAPDPro{}, MultistageAPD{}}

func eachMethod(t *testing.T, test func(t *testing.T, m Method)) {
	for _, m := range methods {
		t.Run(fmt.Sprintf("%T", m), func(t *testing.T) { test(t, m) })
	}
}

func mustConverge(t *testing.T, p Problem, m Method, s Settings) Result {
	t.Helper()
	r, err := Minimize(t.Context(), p, m, s)
	if err != nil || r.Status != convex.Converged {
		t.Fatalf("status %v after %d iterations, gap %g, error %v", r.Status, r.Iterations, r.Gap, err)
	}
	return r
}

func TestClosedFormOptimum(t *testing.T) {
	eachMethod(t, func(t *testing.T, m Method) {
		for _, p := range solvedProblems(t) {
			feasible := slices.Clone(p.Feasible)
			settings := Settings{Tolerance: 1e-13, Record: func(r Result) bool {
				if miss := math.Abs(r.Objective - p.optimum()); miss > r.Gap+1e-14 {
					t.Fatalf("%s, iteration %d: the gap is %g but the error %g", p.name, r.Iterations, r.Gap, miss)
				}
				return false
			}}
			r := mustConverge(t, p.Problem, m, settings)
			if dx, dy := floats.Distance(r.X, p.x, 2), floats.Distance(r.Multipliers, p.y, 2); dx > 1e-6 || dy > 1e-6 {
				t.Errorf("%s: x is off by %g and y by %g", p.name, dx, dy)
			}
			if want := max(0, floats.Max(p.values(r.X))); r.Violation != want || r.Objective != p.Objective.Value(r.X) {
				t.Errorf("%s: objective %g and violation %g are not those of X", p.name, r.Objective, r.Violation)
			}
			for j := range p.x {
				if (p.x[j] == 0) != (r.X[j] == 0) {
					t.Errorf("%s: x[%d] = %g, want %g", p.name, j, r.X[j], p.x[j])
				}
			}
			if again := mustConverge(t, p.Problem, m, settings); !slices.Equal(again.X, r.X) || !slices.Equal(feasible, p.Feasible) {
				t.Errorf("%s: a second run differs, or Feasible was changed", p.name)
			}
		}
	})
}

func TestAwkwardProblems(t *testing.T) {
	base := l1InBall()
	scaled := func(factor float64) Problem {
		p, c := base.Problem, base.Constraints[0]
		p.Constraints = []Constraint{{StrongConvexity: factor, Lipschitz: factor, Eval: func(grad, x []float64) float64 {
			defer floats.Scale(factor, grad)
			return factor * c.Eval(grad, x)
		}}}
		return p
	}
	far := base.Problem
	far.Start = []float64{1e6, 1e6, -1e6, 0, 0}
	inside := func(objective prox.Penalty, feasible ...float64) Problem {
		return Problem{Objective: objective, Constraints: []Constraint{ball([]float64{1, 1}, 1.2)}, Feasible: feasible}
	}
	slack := Problem{Objective: prox.L1{Lambda: 1}, Constraints: []Constraint{ball([]float64{1, 1}, 3)}, Feasible: []float64{1, 2}}
	optimal := slack
	optimal.Feasible = []float64{0, 0}
	for name, c := range map[string]struct {
		problem Problem
		want    float64
	}{
		"tiny constraint":           {scaled(1e-12), 4.5},
		"huge constraint":           {scaled(1e12), 4.5},
		"distant start":             {far, 4.5},
		"constraint does not bind":  {slack, 0},
		"feasible point is optimal": {optimal, 0},
		"a free variable":           {inside(prox.L1{Lambda: 1, Weights: []float64{1, 0}}, 1, 1), 0},
		"objective is a set":        {inside(prox.Box{Lower: 0, Upper: 0.5}, 0.4, 0.4), 0},
	} {
		t.Run(name, func(t *testing.T) {
			eachMethod(t, func(t *testing.T, m Method) {
				if r := mustConverge(t, c.problem, m, Settings{}); math.Abs(r.Objective-c.want) > 1e-7 {
					t.Errorf("objective %g, want %g", r.Objective, c.want)
				}
			})
		})
	}
}

func TestEndings(t *testing.T) {
	p := planted(t, 1).Problem
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if r, err := Minimize(cancelled, p, nil, Settings{}); !errors.Is(err, context.Canceled) || r.Status != convex.Interrupted || r.X == nil {
		t.Errorf("cancelled: %v, %v", r.Status, err)
	}
	if r, err := Minimize(t.Context(), p, nil, Settings{MaxIterations: 3}); err != nil || r.Status != convex.IterationLimit || r.Iterations != 3 {
		t.Errorf("limit: %v after %d, %v", r.Status, r.Iterations, err)
	}
	stop := Settings{Record: func(r Result) bool { return r.Iterations == 2 }}
	if r, err := Minimize(t.Context(), p, nil, stop); err != nil || r.Status != convex.Stopped || r.Iterations != 2 {
		t.Errorf("stopped: %v after %d, %v", r.Status, r.Iterations, err)
	}
}

func TestCosts(t *testing.T) {
	eachMethod(t, func(t *testing.T, m Method) {
		p, calls := l1InBall().Problem, 0
		eval := p.Constraints[0].Eval
		p.Constraints[0].Eval = func(grad, x []float64) float64 { calls++; return eval(grad, x) }
		if r := mustConverge(t, p, m, Settings{}); r.Evaluations != calls {
			t.Errorf("reported %d evaluations, made %d", r.Evaluations, calls)
		}
		allocations := func(iterations int) float64 {
			return testing.AllocsPerRun(3, func() {
				if _, err := Minimize(t.Context(), p, m, Settings{Tolerance: -1, MaxIterations: iterations}); err != nil {
					t.Fatal(err)
				}
			})
		}
		if short, long := allocations(100), allocations(1000); long > short {
			t.Errorf("%v allocations for 100 iterations, %v for 1000", short, long)
		}
	})
}

func TestBadProblems(t *testing.T) {
	threeVariables, err := Quadratic(mat.NewDiagDense(3, []float64{1, 1, 1}), nil, 1)
	if err != nil {
		t.Fatal(err)
	}
	for want, spoil := range map[string]func(p *Problem){
		"Objective is nil":                        func(p *Problem) { p.Objective = nil },
		"Constraints is empty":                    func(p *Problem) { p.Constraints = nil },
		"Feasible is empty":                       func(p *Problem) { p.Feasible = nil },
		"NaN or infinite":                         func(p *Problem) { p.Feasible = []float64{math.NaN(), 0, 0, 0, 0} },
		"Start has 1 entries":                     func(p *Problem) { p.Start = []float64{1} },
		"MinSlope is -1":                          func(p *Problem) { p.MinSlope = -1 },
		"has no Eval":                             func(p *Problem) { p.Constraints[0].Eval = nil },
		"0 < StrongConvexity <= Lipschitz":        func(p *Problem) { p.Constraints[0].StrongConvexity = 0 },
		"has 3 variables":                         func(p *Problem) { p.Constraints[0] = threeVariables },
		"inside its domain":                       func(p *Problem) { p.Objective = prox.NonNegative{} },
		"prox:":                                   func(p *Problem) { p.Objective = prox.L1{Lambda: -1} },
		"not strictly feasible: constraint 0 is ": func(p *Problem) { p.Feasible = make([]float64, 5) },
		"constraint 1 is 0 there":                 func(p *Problem) { p.Constraints = append(p.Constraints, ball([]float64{3, -2, 0.3, 0, 0}, 1)) },
		"outside its StrongConvexity 2":           func(p *Problem) { p.Constraints[0].StrongConvexity, p.Constraints[0].Lipschitz = 2, 2 },
		"and Lipschitz 0.5":                       func(p *Problem) { p.Constraints[0].StrongConvexity, p.Constraints[0].Lipschitz = 0.5, 0.5 },
		"must be finite everywhere":               func(p *Problem) { p.Constraints[0].Eval = func(_, _ []float64) float64 { return math.NaN() } },
	} {
		p := l1InBall().Problem
		spoil(&p)
		if _, err := Minimize(t.Context(), p, nil, Settings{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
}

func TestBadQuadratics(t *testing.T) {
	for want, c := range map[string]struct {
		q mat.Symmetric
		c []float64
	}{
		"is empty":          {nil, nil},
		"length 1":          {mat.NewDiagDense(2, []float64{1, 1}), []float64{1}},
		"NaN":               {mat.NewDiagDense(2, []float64{1, math.NaN()}), nil},
		"positive definite": {mat.NewSymDense(2, []float64{1, 1, 1, 1}), nil},
	} {
		if _, err := Quadratic(c.q, c.c, 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
}
