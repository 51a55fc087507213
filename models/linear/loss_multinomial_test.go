package linear

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/optim/convex"
)

// sampleClasses cuts the targets of sample into four classes of unequal size.
func sampleClasses(rows, cols int) (*data.Dense, []float64) {
	x, targets := sample(rows, cols, Square)
	for i, b := range targets {
		class, _ := slices.BinarySearch([]float64{-1.5, 0, 2}, b)
		targets[i] = float64(class)
	}
	return x, targets
}

func TestMultinomialDerivatives(t *testing.T) {
	for _, cols := range []int{5, 90} { // the Hessian is formed densely, and from sparse rows
		x, targets := sampleClasses(30, cols)
		m := mustNew(t, x, targets, Config{Loss: Logistic, Classes: 4, Intercept: true})
		f, rng := m.Problem().Objective.(convex.FiniteSum), rand.New(rand.NewPCG(1, 1))
		at, grad, batch := make([]float64, f.Dim()), make([]float64, f.Dim()), make([]float64, f.Dim())
		for v := range at {
			at[v] = rng.NormFloat64() / 3
		}
		f.Gradient(grad, at)
		f.BatchGradient(batch, at, sequence[int](30))
		wantNear(t, "gradient", grad, fd.Gradient(nil, f.Value, at, &fd.Settings{Formula: fd.Central}), 1e-7)
		wantNear(t, "batch gradient", batch, grad, 1e-13)

		n := &newton{model: m, at: m.newEvaluation()}
		m.evaluate(n.at, at)
		n.weigh()
		n.set.adopt(m, sequence[int](len(at)))
		n.hessian.update(m, &n.set, &n.curvature)
		if n.set.dense(m) != (cols == 5) {
			t.Errorf("%d columns do not test the code that they are meant to", cols)
		}
		for _, v := range []int{1, 18, len(at) - 2} {
			entry := func(x []float64) float64 {
				f.Gradient(grad, x)
				return grad[v]
			}
			wantNear(t, "Hessian", n.hessian.values[v*len(at):][:len(at)], fd.Gradient(nil, entry, at, &fd.Settings{Formula: fd.Central}), 1e-6)
		}
	}
}

func TestMultinomialMethodsAgreeAndTheGapIsAnUpperBound(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, shape := range [][2]int{{60, 6}, {150, 300}} {
		x, targets := sampleClasses(shape[0], shape[1])
		configs := []Config{{L1: 0.01}, {L2: 0.02}, {L1: 0.004, L2: 0.01}, {Ball: 0.8}, {LInf: 0.1, L1Ball: 2}}
		for _, c := range configs {
			for _, c.Intercept = range []bool{false, true} {
				c.Loss, c.Classes = Logistic, 4
				t.Run(fmt.Sprint(shape, c), func(t *testing.T) {
					m := mustNew(t, x, targets, c)
					best, fista := mustSolve(t, m, m.Fastest(), 1e-11), mustSolve(t, m, convex.FISTA{}, 1e-9)
					weights, intercepts, _ := m.ClassWeights(best.X)
					plain := c.L1*floats.Norm(weights, 1) + c.L2/2*floats.Dot(weights, weights) + c.LInf*maxAbs(weights)
					for i, class := range targets {
						scores := slices.Clone(intercepts)
						for k := range scores {
							scores[k] += floats.Dot(weights[k*x.Cols:][:x.Cols], x.Row(i))
						}
						plain += (floats.LogSumExp(scores) - scores[int(class)]) / float64(len(targets))
					}
					if !(math.Abs(plain-best.Objective) < 1e-12 && math.Abs(fista.Objective-best.Objective) < 1e-9) {
						t.Fatalf("the objective is %v, but also %v and %v", best.Objective, plain, fista.Objective)
					}
					p := m.Problem()
					for size := 100.0; size > 1e-8; size /= 2 {
						point, from := slices.Clone(best.X), rng.IntN(2)*m.penalized // or only the intercepts
						for v := from; v < len(point); v++ {
							point[v] += size * rng.NormFloat64()
						}
						p.Penalty.Prox(point, 1e-100)
						if value, gap := p.Gap(point); !(gap >= value-best.Objective) {
							t.Fatalf("at distance %g the gap is %g, below the true %g", size, gap, value-best.Objective)
						}
					}
				})
			}
		}
	}
}

func TestUnpenalizedMultinomialIsTheLimitOfTheRidge(t *testing.T) {
	x, targets := sampleClasses(300, 6)
	for i := range targets {
		x.Row(i)[5] = 2 * x.Row(i)[0]
	}
	c := Config{Loss: Logistic, Classes: 4, Intercept: true}
	got := answerOf(t, x, targets, c, convex.Settings{})
	c.L2 = 1e-7
	wantNear(t, got.Status.String(), got.weights, answerOf(t, x, targets, c, convex.Settings{Tolerance: 1e-14}).weights, 1e-4)
}
