package convex

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestGapBounds(t *testing.T) {
	p, ridged := newLasso(0.01, 0), newLasso(0.01, 0.05)
	mu, scale := p.modulus/p.lipschitz, p.lipschitz*p.distance2()
	period := math.Ceil(2*math.E/math.Sqrt(mu) - 1)
	c := math.Sqrt(2 / p.modulus)
	stage := math.Ceil(2 * c * math.Sqrt(p.lipschitz))

	quadratic := func(k float64) float64 { return 2 * scale / ((k + 1) * (k + 1)) }
	strong := func(k float64) float64 { return min(math.Pow(1-math.Sqrt(mu), k-1)*scale/2, quadratic(k)) }
	// everyPeriod bounds only the steps that end a period.
	everyPeriod := func(length, factor float64) func(float64) float64 {
		return func(k float64) float64 {
			if math.Mod(k, length) != 0 {
				return math.Inf(1)
			}
			return p.firstGap() * math.Pow(factor, k/length)
		}
	}
	for _, test := range []struct {
		problem    lasso
		method     Method
		bound      func(k float64) float64
		backtracks bool // the bound holds with 2L for L
	}{
		{p, ProximalGradient{}, func(k float64) float64 { return min(scale/(2*k), math.Pow(1-mu, k)*scale/2) }, false},
		{p, ProximalGradient{}, func(k float64) float64 { return scale / (2 * k) }, true},
		{p, FISTA{Restart: NoRestart{}}, quadratic, true},
		{p, APG{Restart: NoRestart{}}, quadratic, true},
		{p, FISTA{Mu: mu}, strong, false},
		{p, APG{Mu: mu}, strong, false},
		{p, FISTA{Restart: PeriodicRestart{Mu: mu}}, everyPeriod(period, math.Exp(-2)), false},
		{p, APG{Restart: PeriodicRestart{Mu: mu}}, everyPeriod(period, math.Exp(-2)), false},
		{p, RAPG{Bound: ErrorBound{C: c}}, everyPeriod(stage, 0.5), false},
		{p, ADG{}, func(k float64) float64 { return scale / (k * k) }, true},
		{p, FastUGM{}, func(k float64) float64 { return 4 * scale / (k * k) }, false},
		{p, UGM{}, func(k float64) float64 { return scale / k }, false},
		{ridged, ADG{}, func(k float64) float64 {
			return ridged.lipschitz * ridged.distance2() / 4 * math.Pow(1+math.Sqrt(0.05/(2*ridged.lipschitz)), 2-2*k)
		}, false},
	} {
		t.Run(fmt.Sprintf("%T%.2v", test.method, test.method), func(t *testing.T) {
			for k, x := range answers(t, test.problem.problem(false), test.method, 2000)[1:] {
				within(t, "the gap", k+1, test.problem.gap(x), test.bound(float64(k+1)))
			}
			if test.backtracks {
				for k, x := range answers(t, test.problem.problem(true), test.method, 2000)[1:] {
					within(t, "the gap with backtracking", k+1, test.problem.gap(x), 2*test.bound(float64(k+1)))
				}
			}
		})
	}
}

func TestBestIterateHasASmallMapping(t *testing.T) {
	p := newLasso(0.01, 0)
	previous, grad, work := math.Inf(1), make([]float64, p.Dim()), make([]float64, p.Dim())
	for k, x := range answers(t, p.problem(false), ProximalGradient{Best: true}, 500)[1:] {
		p.Gradient(grad, x)
		norm := mappingNorm(work, x, grad, p.lipschitz, p.net.Prox)
		within(t, "the squared mapping", k+1, norm*norm, min(previous, 2*p.lipschitz*p.firstGap()/float64(k+1)))
		previous = norm * norm
	}
}

func TestMixedRestartContractsWhateverTheEstimate(t *testing.T) {
	p := newLasso(0.01, 0)
	for _, mu := range []float64{1, 1e-2, 1e-4} {
		period, theta := int(math.Ceil(4/math.Sqrt(mu))), 1.0
		for range period - 1 {
			theta = (math.Sqrt(math.Pow(theta, 4)+4*theta*theta) - theta*theta) / 2
		}
		sigma := 1 / (1 + mu/(theta*theta))
		rate := max(sigma, 1-sigma*p.modulus/p.lipschitz/(theta*theta))
		for _, method := range []Method{FISTA{Restart: MixedRestart{Mu: mu}}, APG{Restart: MixedRestart{Mu: mu}}} {
			for k, x := range answers(t, p.problem(false), method, 2000)[1:] {
				within(t, "the squared distance", k+1, math.Pow(floats.Distance(x, p.best, 2), 2), math.Pow(rate, float64(k/period))*p.distance2())
			}
		}
	}
}

func TestEstimatesOfMuFallButNotTooFar(t *testing.T) {
	p := newLasso(0.01, 0)
	mu := p.modulus / p.lipschitz

	fista := begin[*accelerated](t, p.problem(false), FISTA{Restart: NoRestart{}})
	adaptive := &adaptiveRestart{method: fista, mu: 1, first: -1}
	fista.rule = adaptive.afterStep
	dual := begin[*dualAPG](t, p.problem(false), DualAPG{Mu: 1})
	for name, run := range map[string]struct {
		Iterator
		estimate *float64
	}{"adaptive restart": {fista, &adaptive.mu}, "dual APG": {dual, &dual.mu}} {
		for k := 0; ; k++ {
			x, _ := run.Step()
			within(t, name+": half the modulus", k, mu/2, *run.estimate)
			if p.gap(x) < 1e-12 {
				break
			}
			within(t, name+": the number of steps", k, float64(k), 100/math.Sqrt(mu))
		}
		if *run.estimate > 0.1 {
			t.Errorf("%s: the estimate stayed at %g, for a modulus of %g", name, *run.estimate, mu)
		}
	}
}

func TestDualAPGQuartersTheGapEachPeriod(t *testing.T) {
	p := newLasso(0.01, 0)
	d := begin[*dualAPG](t, p.problem(false), DualAPG{Mu: p.modulus / p.lipschitz})
	for k := 0; d.periods < 8; k++ {
		if x, _ := d.Step(); d.inner.weight == 0 {
			within(t, "the gap", k, p.gap(x), p.firstGap()*math.Pow(0.25, float64(d.periods)))
		}
		within(t, "the modulus", k, p.modulus/p.lipschitz, d.mu)
	}
}

// quartic has the error bound d <= (4n gap)^(1/4), and L = 3 wherever its runs go.
func quartic() (Problem, ErrorBound) {
	return Problem{Objective: powerSum{n: 3, p: 4}, Start: []float64{0, 0.5, 1.8}, Lipschitz: 3}, ErrorBound{C: math.Pow(12, 0.25), Theta: 0.25}
}

func TestRAPGHalvesTheGapUnderAWeakErrorBound(t *testing.T) {
	p, bound := quartic()
	r := begin[*rapg](t, p, RAPG{Bound: bound})
	for k, allowed := 0, p.Objective.Value(p.Start); allowed > 1e-9; k++ {
		if x, _ := r.Step(); r.steps == 0 {
			allowed /= 2
			within(t, "the gap", k, p.Objective.Value(x), allowed)
		}
	}
}

func TestAdaAGCHalvesTheMappingAndFindsTheConstant(t *testing.T) {
	l := newLasso(0.01, 0)
	weak, weakBound := quartic()
	for _, test := range []struct {
		problem Problem
		truth   ErrorBound
	}{{l.problem(false), ErrorBound{C: math.Sqrt(2 / l.modulus)}}, {weak, weakBound}} {
		a := begin[*adaAGC](t, test.problem, AdaAGC{Bound: ErrorBound{C: test.truth.C / 100, Theta: test.truth.Theta}})
		o, grad, work := a.inner.search.oracle, make([]float64, len(a.best)), make([]float64, len(a.best))
		for k := 0; a.stageNorm > 1e-9; k++ {
			x, _ := a.Step()
			o.Gradient(grad, x)
			within(t, "the mapping", k, mappingNorm(work, x, grad, test.problem.Lipschitz, o.Prox), a.stageNorm)
			within(t, "the guess of C", k, a.bound.C, 2*test.truth.C)
			within(t, "the number of steps", k, float64(k), 50_000)
		}
	}
}

func TestUniversalMethodsAdaptToSmoothness(t *testing.T) {
	const accuracy = 0.02
	start := []float64{0.3, 1.9, 0.6}
	d := floats.Distance(start, []float64{1, 1, 1}, 2)
	for _, nu := range []float64{0, 0.5, 1} {
		f := powerSum{n: 3, p: 1 + nu}
		p := Problem{Objective: f, Start: start, Lipschitz: 1}
		holder := math.Pow(2, 1-nu) * math.Pow(3, (1-nu)/2)
		// The numbers of steps in Nesterov's theorems 1 and 3.
		plain := stepCount(2 * math.Pow(holder/accuracy, 2/(1+nu)) * d * d)
		fast := stepCount(math.Pow(math.Pow(2, (3+5*nu)/2)*holder*math.Pow(d, 1+nu)/accuracy, 2/(1+3*nu)))
		for method, steps := range map[Method]int{UGM{Accuracy: accuracy}: plain, FastUGM{Accuracy: accuracy}: fast} {
			p.Gap = func(x []float64) (float64, float64) { return f.Value(x), f.Value(x) }
			result, err := Minimize(t.Context(), p, method, Settings{Tolerance: accuracy, MaxIterations: steps, CheckEvery: 1})
			if err != nil || result.Status != Converged {
				t.Errorf("%T, smoothness %v: gap %g after %d steps (%v)", method, nu, result.Objective, steps, err)
			}
		}
		u := begin[*fastUGM](t, p, FastUGM{Accuracy: accuracy})
		for k := range 500 {
			y, _ := u.Step()
			within(t, "the gap", k, f.Value(y), accuracy/2+d*d/(2*u.weight))
		}
	}
}
