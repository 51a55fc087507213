package linear

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/optim/convex"
)

// withComplement returns rows whose first two columns are a one-hot pair, of which the
// first is set with the given probability. Empty columns make the matrix sparse.
func withComplement(rows, empty int, probability float64, c Config) (*data.Dense, []float64) {
	random := rand.New(rand.NewPCG(3, 4))
	x, targets := &data.Dense{Cols: 4 + empty}, make([]float64, rows)
	for i := range targets {
		yes := float64(i % 2) // at exactly a half, both columns are stored without their zeros
		if probability != 0.5 {
			yes = math.Floor(random.Float64() + probability)
		}
		a, b := random.NormFloat64(), random.NormFloat64()
		x.Values = append(append(x.Values, yes, 1-yes, a, b), make([]float64, empty)...)
		targets[i] = 2*yes + a - 1 + random.NormFloat64()
		if c.Loss.Classifies() {
			targets[i] = min(max(math.Ceil(targets[i]), 0), float64(max(c.Classes, 2)-1))
		}
	}
	return x, targets
}

func TestAPathUsesOnlyTheFirstOfComplementaryColumns(t *testing.T) {
	for _, c := range []Config{{}, {Standardize: true}, {Loss: Logistic, Standardize: true}, {Loss: Logistic, Classes: 3}} {
		for _, probability := range []float64{0.3, 0.5, 0.8} {
			for _, empty := range []int{0, 6} {
				c.Intercept = true
				x, targets := withComplement(500, empty, probability, c)
				m := mustNew(t, x, targets, c)
				var first, second, worstGap float64
				err := m.Path(t.Context(), Path{}, func(p PathPoint) {
					first = max(first, maxAbs(p.X[:m.outputs]))
					second = max(second, maxAbs(p.X[m.outputs:][:m.outputs]))
					withAll := &Model{config: c, design: m.design}
					withAll.config.L1 = p.L1
					_, gap := withAll.Problem().Gap(p.X)
					worstGap = max(worstGap, gap)
				})
				if err != nil || first == 0 || second != 0 || worstGap > 2e-8 {
					t.Errorf("%+v at %v, %d empty: weights up to %g and %g, gaps up to %g (%v)", c, probability, empty, first, second, worstGap, err)
				}
			}
		}
	}
}

func TestComplementaryColumnsAreDuplicatesOnlyWithAnIntercept(t *testing.T) {
	x, targets := withComplement(300_000, 6, 0.3, Config{})
	for want, c := range []Config{{Standardize: true}, {Standardize: true, Intercept: true}} {
		if got := mustNew(t, x, targets, c).duplicatesAmong([]int{0, 1, 2, 3}); len(got) != want {
			t.Errorf("%+v: the duplicates are %v", c, got)
		}
	}
}

func TestComplementaryColumnsInUseShareTheirWeight(t *testing.T) {
	c := Config{L1: 0.02, Intercept: true}
	x, targets := withComplement(200, 6, 0.3, c)
	p := mustNew(t, x, targets, c).Problem()
	p.Start = make([]float64, x.Cols+1)
	p.Start[0], p.Start[1] = 1, -0.5
	got, err := Minimize(t.Context(), p, convex.FISTA{}, convex.Settings{})
	value, _ := p.Gap(got.X)
	if err != nil || got.X[0] == 0 || got.X[0] != -got.X[1] || math.Abs(value-got.Objective) > 1e-14 {
		t.Errorf("the weights %v have the objective %v, not %v (%v)", got.X, value, got.Objective, err)
	}
}
