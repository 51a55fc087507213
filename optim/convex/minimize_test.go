package convex

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/optim/prox"
)

func TestEveryEndingHasItsStatus(t *testing.T) {
	l := newLasso(0.01, 0)
	tooLong := l.problem(false)
	tooLong.Lipschitz /= 100
	for want, run := range map[Status]struct {
		problem  Problem
		settings Settings
	}{
		Converged:      {l.problem(true), Settings{}},
		IterationLimit: {l.problem(true), Settings{MaxIterations: 7}},
		Diverged:       {tooLong, Settings{}},
		Stopped:        {l.problem(true), Settings{Record: func(r Result) bool { return r.Iterations > 3 }}},
	} {
		if result, err := Minimize(t.Context(), run.problem, nil, run.settings); err != nil || result.Status != want {
			t.Errorf("status %v and error %v, want %v", result.Status, err, want)
		}
	}
}

func TestCancellingKeepsTheAnswerSoFar(t *testing.T) {
	l := newLasso(0.01, 0)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	result, err := Minimize(ctx, l.problem(true), nil, Settings{Record: func(r Result) bool {
		if r.Iterations == 10 {
			cancel()
		}
		return false
	}})
	if !errors.Is(err, context.Canceled) || result.Status != Interrupted || l.gap(result.X) > l.firstGap()/2 {
		t.Errorf("status %v, error %v, gap %g", result.Status, err, l.gap(result.X))
	}
}

func TestCertificateBelongsToTheReturnedPoint(t *testing.T) {
	l := newLasso(0.01, 0)
	p := l.problem(false)
	p.Start = make([]float64, l.Dim())
	result, err := Minimize(t.Context(), p, FISTA{}, Settings{MaxIterations: 33, CheckEvery: 10})
	if err != nil {
		t.Fatal(err)
	}
	stepped := combination(1, result.X, -1/l.lipschitz, l.gradient(result.X))
	l.net.Prox(stepped, 1/l.lipschitz)
	if want := l.lipschitz * floats.Distance(stepped, result.X, 2); math.Abs(result.Certificate-want) > 1e-12 || result.IsGap {
		t.Errorf("certificate %v, want the mapping's norm %v", result.Certificate, want)
	}
	if want := l.Value(result.X) + l.net.Value(result.X); result.Objective != want {
		t.Errorf("objective %v, want %v", result.Objective, want)
	}
	if result.Iterations != 33 || result.Gradients != 33 || result.Proxes != 33 || result.Values != 0 {
		t.Errorf("a fixed step costs one gradient and one proximal map, but the result is %+v", result)
	}
	if slices.Max(p.Start) != 0 {
		t.Error("the start was changed")
	}
}

func TestAStepTooShortToMoveIsNotConvergence(t *testing.T) {
	p := Problem{Objective: powerSum{n: 1, p: 2}, Penalty: prox.L1{Lambda: 0.1}, Start: []float64{5}, Lipschitz: 1e20}
	if result, _ := Minimize(t.Context(), p, ProximalGradient{}, Settings{MaxIterations: 5}); result.Status != IterationLimit {
		t.Errorf("status %v with certificate %v, far from the minimum", result.Status, result.Certificate)
	}
}

func TestCertificatesAreOffTheClock(t *testing.T) {
	var inside time.Duration
	start := time.Now()
	result, _ := Minimize(t.Context(), newLasso(0.01, 0).problem(true), nil, Settings{MaxIterations: 5, Record: func(Result) bool {
		entered := time.Now()
		time.Sleep(time.Millisecond)
		inside += time.Since(entered)
		return false
	}})
	if total := time.Since(start); result.Runtime > total-inside {
		t.Errorf("runtime %v of %v, though %v went on recording", result.Runtime, total, inside)
	}
}

func TestRoundingDoesNotInflateTheLipschitzEstimate(t *testing.T) {
	// Without a penalty the residuals vanish, and the rounding of f is large beside f.
	for _, l := range []lasso{newLasso(0.01, 0), newLasso(0, 0)} {
		pg := begin[*proximalGradient](t, l.problem(true), ProximalGradient{})
		fista := begin[*accelerated](t, l.problem(true), FISTA{})
		adg := begin[*dualGradient](t, l.problem(true), ADG{})
		for search, iterator := range map[*lineSearch]Iterator{pg.search: pg, fista.search: fista, adg.search: adg} {
			for k := range 10_000 {
				iterator.Step()
				within(t, "L", k, search.lipschitz, 2*l.lipschitz)
			}
		}
		within(t, "FISTA's distance", 10_000, floats.Distance(fista.x, l.best, 2), 1e-11)
	}
}

func TestBacktrackingLowersTheEstimateWhereFFlattens(t *testing.T) {
	fista := begin[*accelerated](t, Problem{Objective: powerSum{n: 1, p: 4}, Start: []float64{100}}, FISTA{})
	first := fista.search.lipschitz
	for range 100 {
		fista.Step()
	}
	within(t, "L", 100, fista.search.lipschitz, first/1000)
}

func TestADGSurvivesItsGrowingWeights(t *testing.T) {
	l := newLasso(0.01, 100)
	within(t, "the gap", 2000, l.gap(answers(t, l.problem(true), ADG{}, 2000)[2000]), 1e-12)
}

func TestBadArgumentsAreNamed(t *testing.T) {
	f := newLasso(0.01, 0).leastSquares
	for _, test := range []struct {
		problem Problem
		method  Method
		want    string
	}{
		{Problem{}, nil, "no Objective"},
		{Problem{Objective: f, Start: []float64{1}}, nil, "Start has 1"},
		{Problem{Objective: f, Lipschitz: math.NaN()}, nil, "Lipschitz"},
		{Problem{Objective: f, Penalty: prox.L1{Lambda: -1}}, nil, "L1.Lambda"},
		{Problem{Objective: f}, FISTA{Mu: 2}, "Mu is 2"},
		{Problem{Objective: f}, APG{Restart: MixedRestart{Period: -1}}, "Period"},
		{Problem{Objective: f}, AdaAGC{Gamma: 1}, "Gamma"},
		{Problem{Objective: f}, RAPG{Bound: ErrorBound{Theta: 2}}, "Theta"},
		{Problem{Objective: f}, APPROX{Tau: 11}, "Tau"},
		{Problem{Objective: f}, APPROX{Restart: FunctionRestart{}}, "periodically"},
		{Problem{Objective: f, Penalty: prox.Ball{Radius: 1}}, APCG{}, "separable"},
		{Problem{Objective: powerSum{n: 2, p: 2}}, CoordinateDescent{}, "LinearModel"},
	} {
		if _, err := Minimize(t.Context(), test.problem, test.method, Settings{}); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("got %v, want mention of %q", err, test.want)
		}
	}
}

// softplus is ln(1 + e^x), which is nearly linear far to the right.
type softplus struct{}

func (softplus) Dim() int { return 1 }

func (softplus) Value(x []float64) float64 { return math.Log1p(math.Exp(x[0])) }

func (f softplus) Gradient(grad, x []float64) float64 {
	grad[0] = 1 / (1 + math.Exp(-x[0]))
	return f.Value(x)
}

func TestAFlatStartInASetIsNotConvergence(t *testing.T) {
	p := Problem{Objective: softplus{}, Penalty: prox.Box{Lower: -1, Upper: 30}, Start: []float64{24}}
	if result, err := Minimize(t.Context(), p, nil, Settings{}); err != nil || result.Status != Converged || result.X[0] != -1 {
		t.Errorf("status %v at %v with error %v, want convergence at -1", result.Status, result.X, err)
	}
	p.Start[0] = math.NaN()
	if _, err := Minimize(t.Context(), p, nil, Settings{}); err == nil || !strings.Contains(err.Error(), "Start") {
		t.Errorf("a start of NaN gave %v", err)
	}
}
