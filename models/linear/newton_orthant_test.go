package linear

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestStepsInAnOrthantAndAlongALineLowerTheModel(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 9))
	x, targets := sample(40, 30, Square)
	for j := range 30 {
		x.Row(j)[j]++ // so that no column is constant
	}
	for trial := range 20 {
		// With the square loss, the quadratic model is the objective itself.
		m := mustNew(t, x, targets, Config{L1: 0.02, L2: 0.01 * float64(trial%2), Intercept: true})
		p, n := m.Problem(), &newton{model: m, at: m.newEvaluation()}
		value := func(x []float64) float64 { return p.Objective.Value(x) + p.Penalty.Value(x) }
		start, direction := make([]float64, 31), make([]float64, 31)
		for j := range start {
			start[j], direction[j] = float64(rng.IntN(3))*rng.NormFloat64()/10, rng.NormFloat64()
		}
		m.evaluate(n.at, start)
		m.differentiate(n.at)
		n.set.choose(m, n.at, false)
		n.weigh()
		d := &coordinateDescent{orthant: &orthant{lineSearch: exactLineSearch{direction: direction}}}
		d.prepare(m, &n.set, &n.curvature)

		d.orthant.lineSearch.search(m, &n.set, &n.curvature, d.change)
		best := value(n.set.x)
		for _, step := range []float64{-1, -1e-4, 1e-4, 1} {
			if other := value(floats.AddScaledTo(slices.Clone(start), n.set.x, step, direction)); other < best {
				t.Errorf("trial %d: a further step of %g lowers %v to %v", trial, step, best, other)
			}
		}
		d.stepInOrthant(t.Context(), m, &n.set, &n.curvature)
		if after := value(n.set.x); !(after < best) {
			t.Errorf("trial %d: the step in the orthant went from %v to %v", trial, best, after)
		}
		e := m.newEvaluation()
		m.evaluate(e, n.set.x)
		wantNear(t, "outputs", floats.AddTo(d.change, d.change, n.at.output), e.output, 1e-12)
	}
}
