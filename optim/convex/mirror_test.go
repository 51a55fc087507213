package convex

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/optim/prox"
)

// mirrorFit is the mean of (<row, x> - target)²/2 over its rows.
type mirrorFit struct {
	rows    [][]float64
	targets []float64
}

// newMirrorFit returns a fit that is exact at x, so that its minimum is zero.
func newMirrorFit(rows int, x []float64) mirrorFit {
	rng := rand.New(rand.NewPCG(5, 0))
	var f mirrorFit
	for range rows {
		row := make([]float64, len(x))
		for j := range row {
			row[j] = rng.NormFloat64()
		}
		f.rows, f.targets = append(f.rows, row), append(f.targets, floats.Dot(row, x))
	}
	return f
}

func (f mirrorFit) Dim() int                  { return len(f.rows[0]) }
func (f mirrorFit) Terms() int                { return len(f.rows) }
func (f mirrorFit) Value(x []float64) float64 { return f.Gradient(make([]float64, len(x)), x) }

func (f mirrorFit) Gradient(grad, x []float64) (value float64) {
	clear(grad)
	for i, row := range f.rows {
		residual := floats.Dot(row, x) - f.targets[i]
		floats.AddScaled(grad, residual/float64(len(f.rows)), row)
		value += residual * residual / float64(2*len(f.rows))
	}
	return value
}

func (f mirrorFit) BatchGradient(grad, x []float64, terms []int) {
	clear(grad)
	for _, i := range terms {
		floats.AddScaled(grad, (floats.Dot(f.rows[i], x)-f.targets[i])/float64(len(terms)), f.rows[i])
	}
}

// curvatures returns the Hessian's largest diagonal entry, which is L in the l1
// norm, and its largest absolute row sum, which bounds L in the l2 norm.
func (f mirrorFit) curvatures() (l1, l2 float64) {
	for j := range f.Dim() {
		column := make([]float64, f.Dim())
		for _, row := range f.rows {
			floats.AddScaled(column, row[j]/float64(len(f.rows)), row)
		}
		l1, l2 = max(l1, column[j]), max(l2, floats.Norm(column, 1))
	}
	return l1, l2
}

// mirrorPath returns the answers after 0, 1, ..., steps iterations.
func mirrorPath(t *testing.T, p Problem, m Method, steps int) (path [][]float64) {
	t.Helper()
	_, err := Minimize(t.Context(), p, m, Settings{Tolerance: -1, MaxIterations: steps, CheckEvery: 1, Record: func(r Result) bool {
		path = append(path, slices.Clone(r.X))
		return false
	}})
	if err != nil || len(path) != steps+1 {
		t.Fatalf("%d points, error %v", len(path), err)
	}
	return path
}

// mirrorWithoutDescend hides a geometry's gradient step.
type mirrorWithoutDescend struct{ Geometry }

func TestMirrorBounds(t *testing.T) {
	const n = 30
	solution := make([]float64, n)
	solution[3], solution[7], solution[20] = 0.5, 0.3, 0.2
	f := newMirrorFit(15, solution)
	l1, l2 := f.curvatures()
	entropy := math.Log(n) + 0.5*math.Log(0.5) + 0.3*math.Log(0.3) + 0.2*math.Log(0.2)
	p := 1 + 1/math.Log(n)
	lambdas := map[Schedule]func(k float64) float64{
		TightSchedule:   func(k float64) float64 { return 4 / ((k + 2) * (k + 2)) },
		SimpleSchedule:  func(k float64) float64 { return 4 / (k * (k + 1)) },
		DelayedSchedule: func(k float64) float64 { return min(1, 6/(k*(k-1))) },
	}
	for _, c := range []struct {
		geometry              Geometry
		penalty               prox.Penalty
		lipschitz, divergence float64
	}{
		{Euclidean{}, nil, l2, floats.Dot(solution, solution) / 2},
		{Euclidean{}, prox.Simplex{}, l2, (floats.Dot(solution, solution) - 1.0/n) / 2},
		{Entropy{}, prox.Simplex{}, l1, entropy},
		{PNorm{}, nil, l1, math.Pow(floats.Norm(solution, p), 2) / 2 / ((p - 1) * math.Pow(n, 2/p-2))},
	} {
		for schedule, lambda := range lambdas {
			for _, geometry := range []Geometry{c.geometry, mirrorWithoutDescend{c.geometry}} {
				// Backtracking, at a given L of zero, ends below twice the true one.
				for given, lipschitz := range map[float64]float64{c.lipschitz: c.lipschitz, 0: 2 * c.lipschitz} {
					path := mirrorPath(t, Problem{Objective: f, Penalty: c.penalty, Lipschitz: given}, Mirror{geometry, schedule}, 300)
					budget := lipschitz * c.divergence
					if schedule != SimpleSchedule {
						budget += f.Value(path[0])
					}
					for k := 1; k < len(path); k++ {
						if gap, bound := f.Value(path[k]), lambda(float64(k))*budget; !(gap <= bound) {
							t.Fatalf("%#v, schedule %d, L = %g, step %d: gap %g above %g", geometry, schedule, given, k, gap, bound)
						}
					}
				}
			}
		}
	}
}

// Entropy on the simplex as it is printed: multiplicative weights, and a sort.
func TestMirrorFollowsItsTranscription(t *testing.T) {
	const n = 12
	f := newMirrorFit(8, []float64{0: 0.9, 5: 0.6, n - 1: -0.2})
	lipschitz, _ := f.curvatures()
	for _, schedule := range []Schedule{TightSchedule, SimpleSchedule, DelayedSchedule} {
		path := mirrorPath(t, Problem{Objective: f, Penalty: prox.Simplex{}, Lipschitz: lipschitz}, Mirror{Schedule: schedule}, 25)
		x, z, lambda := slices.Repeat([]float64{1.0 / n}, n), slices.Repeat([]float64{1.0 / n}, n), 1.0
		for k := 1.0; int(k) < len(path); k++ {
			gamma := map[Schedule]float64{
				TightSchedule: (math.Sqrt(lambda*lambda+4*lambda) - lambda) / 2, SimpleSchedule: 2 / (k + 1), DelayedSchedule: 2 / k,
			}[schedule]
			if schedule == DelayedSchedule && k <= 3 {
				gamma = 0
			}
			lambda *= 1 - gamma
			weight := gamma / lambda
			if schedule == SimpleSchedule {
				weight = k / 2
			}
			g, order := make([]float64, n), make([]int, n)
			for i := range x {
				x[i] = (1-gamma)*x[i] + gamma*z[i]
			}
			f.Gradient(g, x)
			for i := range z {
				z[i] *= math.Exp(-weight * g[i] / lipschitz)
			}
			floats.Scale(1/floats.Sum(z), z)
			floats.Argsort(slices.Clone(g), order)
			var moved float64
			for _, i := range slices.Backward(order) {
				e := min(x[i], max(0, (g[i]-g[order[0]])/(4*lipschitz)-moved))
				x[i], moved = x[i]-e, moved+e
			}
			x[order[0]] += moved
			if !floats.EqualApprox(x, path[int(k)], 1e-10) {
				t.Fatalf("schedule %d, step %g: %v, want %v", schedule, k, path[int(k)], x)
			}
		}
	}
}

// No nearby point beats the gradient step, even with ties and zeros.
func TestMirrorGradientStepsAreOptimal(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	random := func(n int, psi prox.Penalty) []float64 {
		x := make([]float64, n)
		for i := range x {
			x[i] = float64(rng.IntN(7)-3) / 5
		}
		if psi != nil {
			psi.Prox(x, 1)
		}
		return x
	}
	for geometry, psi := range map[Geometry]prox.Penalty{Euclidean{}: prox.Simplex{}, Entropy{}: prox.Simplex{}, PNorm{}: nil} {
		for range 300 {
			n, step := 1+rng.IntN(6), math.Exp(2*rng.NormFloat64())
			x, y, grad, other := make([]float64, n), random(n, psi), random(n, nil), make([]float64, n)
			model := func(u []float64) float64 {
				return floats.Dot(grad, u) + math.Pow(geometry.Norm(floats.SubTo(make([]float64, n), u, y)), 2)/(2*step)
			}
			geometry.(descender).Descend(x, y, grad, psi, step)
			if psi != nil && psi.Value(x) != 0 {
				t.Fatalf("%T left the simplex: %v", geometry, x)
			}
			for range 30 {
				interpolate(other, x, random(n, psi), 0.01)
				if model(other) < model(x)-1e-12 {
					t.Fatalf("%T from %v along %v: %v beats %v", geometry, y, grad, other, x)
				}
			}
		}
	}
}

func TestMirrorMapsAreInverses(t *testing.T) {
	for geometry, psi := range map[Geometry]prox.Penalty{Euclidean{}: nil, Entropy{}: prox.Simplex{}, PNorm{}: nil} {
		for _, x := range [][]float64{{1}, {0.3, 0.7}, {0.1, 0.2, 0.7 - 1e-9, 1e-9}} {
			dual, back := make([]float64, len(x)), make([]float64, len(x))
			if err := geometry.ToDual(dual, x, psi); err != nil {
				t.Fatal(err)
			}
			geometry.FromDual(back, dual, psi, 1)
			if !floats.EqualApprox(back, x, 1e-12) {
				t.Errorf("%T: %v came back as %v", geometry, x, back)
			}
		}
	}
}

func TestMirrorRefusals(t *testing.T) {
	f := newMirrorFit(3, []float64{1, 0})
	for want, c := range map[string]struct {
		problem Problem
		method  Mirror
	}{
		"needs the penalty prox.Simplex": {Problem{Objective: f}, Mirror{Geometry: Entropy{}}},
		"with no zero":                   {Problem{Objective: f, Penalty: prox.Simplex{}, Start: []float64{1, 0}}, Mirror{}},
		"takes no penalty":               {Problem{Objective: f, Penalty: prox.L1{Lambda: 1}}, Mirror{Geometry: PNorm{}}},
		"Schedule is 3":                  {Problem{Objective: f}, Mirror{Schedule: 3}},
	} {
		if _, err := Minimize(t.Context(), c.problem, c.method, Settings{}); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
}
