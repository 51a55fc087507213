package convex

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/untuned-go/untuned/optim/prox"
)

// twin returns a sampler that draws what a method with the same tau and seed 0 will.
func twin(t *testing.T, p lasso, tau int) *coordinates {
	t.Helper()
	c, err := newCoordinates(newOracle(t.Context(), p.problem(true)), tau, 0)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// combination returns a x + b y.
func combination(a float64, x []float64, b float64, y []float64) []float64 {
	return floats.AddScaledTo(make([]float64, len(x)), floats.ScaleTo(make([]float64, len(x)), a, x), b, y)
}

func (p lasso) gradient(x []float64) []float64 {
	grad := make([]float64, len(x))
	p.Gradient(grad, x)
	return grad
}

func wantSame(t *testing.T, k int, got, want []float64) {
	t.Helper()
	if !floats.EqualApprox(got, want, 1e-10) {
		t.Fatalf("step %d: the sparse form is at\n%v, the naive one at\n%v", k, got, want)
	}
}

func TestCoordinateDescentEqualsItsNaiveForm(t *testing.T) {
	p := newLasso(0.01, 0.02)
	sampler, hessian, x := twin(t, p, 1), p.hessian(), make([]float64, p.Dim())
	for k, got := range answers(t, p.problem(true), CoordinateDescent{}, 50) {
		wantSame(t, k, got, x)
		for range x {
			j := sampler.draw()[0]
			x[j] = p.net.ProxAt(j, x[j]-p.gradient(x)[j]/hessian.At(j, j), 1/hessian.At(j, j))
		}
	}
}

func TestAPPROXEqualsItsNaiveForm(t *testing.T) {
	const mu = 0.05
	p := newLasso(0.01, 0.02)
	for _, tau := range []int{1, 3, p.Dim()} {
		sparse := begin[*approx](t, p.problem(true), APPROX{Tau: tau, Restart: PeriodicRestart{Mu: mu}})
		sampler, theta0 := twin(t, p, tau), float64(tau)/float64(p.Dim())
		period := int(math.Ceil(2*math.Sqrt(3)/theta0*math.Sqrt(1+1/mu) - 2/theta0 + 1))
		start := make([]float64, p.Dim())
		for range 3 {
			z, xs, thetas := start, [][]float64{start}, []float64{theta0}
			gamma := []float64{0, 1} // x_k = Σ gamma[i] z_i
			for k := range period {
				theta := thetas[k]
				y := combination(1-theta, xs[k], theta, z)
				next, grad := slices.Clone(z), p.gradient(y)
				for _, j := range sampler.draw() {
					w := theta * sampler.curvature[j] / theta0
					next[j] = p.net.ProxAt(j, z[j]-grad[j]/w, 1/w)
				}
				xs, z = append(xs, combination(1, y, theta/theta0, combination(1, next, -1, z))), next
				thetas = append(thetas, (math.Sqrt(math.Pow(theta, 4)+4*theta*theta)-theta*theta)/2)
				if k > 0 {
					floats.Scale(1-theta, gamma)
					gamma[k] = theta*(1-thetas[k-1]/theta0) + (thetas[k-1]-theta)/theta0
					gamma = append(gamma, theta/theta0)
				}
				sparse.advance()
				wantSame(t, k, sparse.iterate(), xs[k+1])
			}
			total := 1/(theta0*thetas[period-1]) - (1-theta0)/(theta0*theta0)
			sum := combination(total, xs[period], 0, start)
			for i := 1; i < period; i++ {
				weight := gamma[i] / (thetas[i-1] * thetas[i-1])
				sum, total = combination(1, sum, weight, xs[i]), total+weight
			}
			sigma := 1 / (1 + mu*theta0*theta0*total/(1+mu*(1-theta0)))
			start = combination(sigma, xs[period], (1-sigma)/total, sum)
		}
	}
}

func TestAPCGEqualsItsNaiveForm(t *testing.T) {
	const mu, ridge = 0.2, 0.02 // a large mu makes the sparse form rescale several times
	p := newLasso(0.01, ridge)
	sparse, sampler, hessian := begin[*apcg](t, p.problem(true), APCG{Mu: mu}), twin(t, p, 1), p.hessian()
	n := float64(p.Dim())
	alpha, x, z := math.Sqrt(mu)/n, make([]float64, p.Dim()), make([]float64, p.Dim())
	for k := range 4000 {
		j := sampler.draw()[0]
		y := combination(1/(1+alpha), x, alpha/(1+alpha), z)
		next, w := combination(1-alpha, z, alpha, y), n*alpha*(hessian.At(j, j)+ridge)
		next[j] = prox.L1{Lambda: 0.01}.ProxAt(j, next[j]-(p.gradient(y)[j]+ridge*y[j])/w, 1/w)
		x = combination(1, combination(1, y, n*alpha, combination(1, next, -1, z)), n*alpha*alpha, combination(1, z, -1, y))
		z = next
		sparse.advance()
		wantSame(t, k, sparse.iterate(), x)
	}
}

// The weights v are valid if diag(v) dominates the Hessian with its off-diagonal
// entries scaled by the chance that a second coordinate is drawn too.
func TestCurvaturesAllowForStepsInSeveralCoordinates(t *testing.T) {
	p := newLasso(0.01, 0)
	n := p.Dim()
	for tau := 1; tau <= n; tau++ {
		spare, hessian := mat.NewSymDense(n, nil), p.hessian()
		spare.ScaleSym(-float64(tau-1)/float64(n-1), hessian)
		for j, v := range twin(t, p, tau).curvature {
			spare.SetSym(j, j, v-hessian.At(j, j))
		}
		if smallest, _ := eigenRange(spare); smallest < -1e-12 {
			t.Errorf("tau %d: the weights fall short by %g", tau, -smallest)
		}
	}
}

func TestCoordinateBounds(t *testing.T) {
	const seeds, epochs = 20, 300
	p := newLasso(0.01, 0)
	n, hessian := p.Dim(), p.hessian()
	theta0, scaled := 1/float64(n), mat.NewSymDense(n, nil)
	for i := range n {
		for j := range n {
			scaled.SetSym(i, j, hessian.At(i, j)/math.Sqrt(hessian.At(i, i)*hessian.At(j, j)))
		}
	}
	mu, _ := eigenRange(scaled)
	distance2 := func(x []float64) (sum float64) {
		for j, v := range x {
			sum += hessian.At(j, j) * (v - p.best[j]) * (v - p.best[j])
		}
		return sum
	}
	first2 := distance2(make([]float64, n))
	delta := (1-theta0)*p.firstGap() + first2/2
	period := math.Ceil(2*math.Sqrt(3)/theta0*math.Sqrt(1+1/mu) - 2/theta0 + 1)
	accelerated := func(k float64) float64 { return 4 * delta / (((k-1)*theta0 + 2) * ((k-1)*theta0 + 2)) }

	for name, test := range map[string]struct {
		method func(seed uint64) Method
		bound  func(k float64) float64
	}{
		"cd": {func(s uint64) Method { return CoordinateDescent{Seed: s} },
			func(k float64) float64 { return math.Pow(1-theta0*mu/(1+mu), k) * (p.firstGap() + first2/2) }},
		"approx": {func(s uint64) Method { return APPROX{Restart: NoRestart{}, Seed: s} },
			accelerated},
		// With the true modulus, a period at least halves the potential.
		"restarted approx": {func(s uint64) Method { return APPROX{Restart: PeriodicRestart{Mu: mu}, Seed: s} },
			func(k float64) float64 {
				periods := math.Floor((k - 1) / period)
				return math.Pow(0.5, periods) * accelerated(k-periods*period)
			}},
		"apcg": {func(s uint64) Method { return APCG{Mu: mu, Seed: s} },
			func(k float64) float64 { return math.Pow(1-theta0*math.Sqrt(mu), k) * (p.firstGap() + mu*first2/2) }},
	} {
		mean := make([]float64, epochs)
		for seed := range uint64(seeds) {
			for k, x := range answers(t, p.problem(true), test.method(seed), epochs)[1:] {
				mean[k] += p.gap(x) / seeds
			}
		}
		for k, gap := range mean {
			within(t, name+": the mean gap", (k+1)*n, gap, test.bound(float64((k+1)*n)))
		}
	}
}
