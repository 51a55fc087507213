package linear

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/optim/convex"
)

type answer struct {
	Result
	weights, intercepts []float64
}

func answerOf(t *testing.T, x data.Features, targets []float64, c Config, s convex.Settings) answer {
	t.Helper()
	m := mustNew(t, x, targets, c)
	result, err := Minimize(t.Context(), m.Problem(), m.Fastest(), s)
	if err != nil {
		t.Fatal(err)
	}
	weights, intercepts, err := m.ClassWeights(result.X)
	if err != nil {
		t.Fatal(err)
	}
	return answer{result, weights, intercepts}
}

func scaled(v []float64, factor float64) []float64 {
	return floats.ScaleTo(make([]float64, len(v)), factor, v)
}

func wantNear(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if !(floats.Distance(got, want, 2) <= tolerance*floats.Norm(want, 2)) {
		t.Errorf("%s: %v, want %v", what, got[:min(len(got), 12)], want[:min(len(want), 12)])
	}
}

func TestTheTargetsUnitOnlyRescalesTheAnswer(t *testing.T) {
	x, targets := sample(60, 8, Square)
	for _, c := range []Config{{}, {L1: 0.05}, {L2: 0.1}, {LInf: 0.1}, {Ball: 0.5}, {L1Ball: 1}} {
		for _, c.Loss = range []Loss{Square, Huber, Power} {
			for _, c.Intercept = range []bool{false, true} {
				want := answerOf(t, x, targets, c, convex.Settings{})
				for _, unit := range []float64{1e-30, 1e-9, 1e-4, 3} {
					other, degree := c, 2.0
					switch c.Loss {
					case Huber:
						other.Delta = unit
					case Power:
						degree = 4
					default:
					}
					slope := math.Pow(unit, degree-1)
					other.L1, other.LInf, other.L2, other.Ball, other.L1Ball = c.L1*slope, c.LInf*slope, c.L2*slope/unit, c.Ball*unit, c.L1Ball*unit
					got := answerOf(t, x, scaled(targets, unit), other, convex.Settings{})
					// In large units the absolute test of a gradient's norm may add a step.
					if extra := got.Iterations - want.Iterations; got.Status != convex.Converged || extra != 0 && got.IsGap || max(extra, -extra) > 1 {
						t.Errorf("%+v: %v after %d iterations, and %d in the unit 1", other, got.Status, got.Iterations, want.Iterations)
					}
					wantNear(t, fmt.Sprintf("%+v", other), scaled(append(got.weights, got.intercepts...), 1/unit), append(want.weights, want.intercepts...), 1e-7)
				}
			}
		}
	}
}

func TestAColumnsUnitOnlyRescalesItsWeight(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for _, loss := range losses {
		// Without a penalty that holds whether or not the columns are standardised.
		for _, c := range []Config{{Loss: loss}, {Loss: loss, Standardize: true, Intercept: true, L1: 0.02}, {Loss: loss, Standardize: true, L2: 0.1}} {
			x, targets := sample(120, 7, loss)
			want := answerOf(t, x, targets, c, convex.Settings{})
			units := make([]float64, x.Cols)
			for j := range units {
				units[j] = math.Pow(10, -9-12*rng.Float64())
			}
			for i := range targets {
				floats.Mul(x.Row(i), units)
			}
			got := answerOf(t, x, targets, c, convex.Settings{})
			floats.Mul(got.weights, units)
			wantNear(t, fmt.Sprintf("%+v", c), got.weights, want.weights, 1e-6)
			if got.Status != convex.Converged {
				t.Errorf("%+v: %v", c, got.Status)
			}
		}
	}
}

func TestExactFitsAndConstantTargetsConverge(t *testing.T) {
	x, targets := sample(50, 6, Square)
	for _, unit := range []float64{1e-12, 1} {
		for _, slope := range []float64{0, 1} {
			for i := range targets {
				targets[i] = unit * (0.7 + slope*x.Row(i)[0])
			}
			for _, c := range []Config{{Intercept: true}, {Intercept: true, L1: 1e-11 * unit}, {Intercept: true, Loss: Huber}} {
				got := answerOf(t, x, targets, c, convex.Settings{})
				if got.Status != convex.Converged || math.Abs(got.weights[0]/unit-slope) > 1e-6 {
					t.Errorf("unit %g, %+v: %v with the weight %g", unit, c, got.Status, got.weights[0])
				}
			}
		}
	}
	if _, err := New(x, scaled(targets, 1e-170), Config{}); err == nil {
		t.Error("targets whose squares vanish were accepted")
	}
}

func TestTheLeastVarianceMixtureHasNoUnit(t *testing.T) {
	x, _ := sample(40, 6, Square)
	want := answerOf(t, x, make([]float64, 40), Config{Simplex: true}, convex.Settings{})
	floats.Scale(1e-6, x.Values)
	wantNear(t, "weights", answerOf(t, x, make([]float64, 40), Config{Simplex: true}, convex.Settings{}).weights, want.weights, 1e-5)
}

func TestAColumnThatDiffersOnlyByRoundingIsConstant(t *testing.T) {
	x := &data.Dense{Cols: 2, Values: []float64{0.3, 1, 0.30000000000000004, 2, 0.3, 3, 0.300000000000001, 4}}
	for _, c := range []Config{{Intercept: true}, {Intercept: true, Standardize: true, L1: 0.01}} {
		if got := answerOf(t, x, []float64{3, 5.5, 7, 9.2}, c, convex.Settings{}); got.weights[0] != 0 {
			t.Errorf("%+v: its weight is %g", c, got.weights[0])
		}
	}
}

// pseudoinverse returns the least-squares weights of least norm, by the SVD.
func pseudoinverse(x *data.Dense, targets []float64, intercept bool) []float64 {
	a := mat.NewDense(len(targets), x.Cols, slices.Clone(x.Values))
	for j := 0; intercept && j < x.Cols; j++ {
		column := mat.Col(nil, j, a)
		center(column)
		a.SetCol(j, column)
	}
	var svd mat.SVD
	var w mat.VecDense
	svd.Factorize(a, mat.SVDThin)
	svd.SolveVecTo(&w, mat.NewVecDense(len(targets), targets), svd.Rank(1e-12))
	return w.RawVector().Data
}

func TestOfManyMinimisersTheShortestIsTaken(t *testing.T) {
	for _, shape := range [][2]int{{60, 9}, {20, 50}, {30, 1100}} {
		x, targets := sample(shape[0], shape[1], Square)
		for i := range targets {
			row := x.Row(i)
			row[1], row[2] = 1000*row[1], -3*row[0]
			clear(row[5:8])
			row[5+i%3] = 1
		}
		for _, c := range []Config{{}, {Intercept: true}, {Intercept: true, Loss: Huber, Delta: 100}, {Ball: 1e4}} {
			if c.Ball > 0 && x.Cols > 500 {
				continue // the default is then FISTA, which is slow on these units
			}
			got := answerOf(t, x, targets, c, convex.Settings{Tolerance: 1e-9})
			wantNear(t, fmt.Sprint(shape, c), got.weights, pseudoinverse(x, targets, c.Intercept), 1e-5)
			if got.Status != convex.Converged || got.Arbitrary {
				t.Errorf("%v, %v: %v, arbitrary: %v", shape, c, got.Status, got.Arbitrary)
			}
		}
	}
}

func TestEqualColumnsInUseShareTheirWeight(t *testing.T) {
	x, targets := sample(60, 6, Square)
	for i := range targets {
		x.Row(i)[1] = -x.Row(i)[0]
	}
	for _, c := range []Config{{L1: 0.05}, {L1Ball: 1.6}} {
		m := mustNew(t, x, targets, c)
		p := m.Problem()
		p.Start = []float64{0.4, -0.1, 0, 0, 0, 0}
		got, err := Minimize(t.Context(), p, convex.FISTA{}, convex.Settings{})
		value, _ := p.Gap(got.X)
		if err != nil || got.X[0] == 0 || got.X[0] != -got.X[1] || math.Abs(value-got.Objective) > 1e-14 {
			t.Errorf("%+v: the weights %v have the objective %v, not %v (%v)", c, got.X, value, got.Objective, err)
		}
	}
}

func TestFlatLossesGiveTheShortestMinimiser(t *testing.T) {
	// The widest margin is that of the line x + y = 3, whose weights are (1, 1).
	x := &data.Dense{Cols: 2, Values: []float64{1, 1, 0, -4, -9, 2, 2, 2, 9, 1, 3, 30}}
	got := answerOf(t, x, []float64{0, 0, 0, 1, 1, 1}, Config{Loss: SquaredHinge, Intercept: true}, convex.Settings{})
	wantNear(t, "squared hinge", append(got.weights, got.intercepts...), []float64{1, 1, -3}, 1e-6)
	// Any weight from 11 to 49 is as good as another.
	got = answerOf(t, &data.Dense{Cols: 1, Values: []float64{1, 1}}, []float64{10, 50}, Config{Loss: Huber}, convex.Settings{})
	wantNear(t, "huber", got.weights, []float64{11}, 1e-6)
}

func TestSeparableRowsLeaveNoMinimum(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	for trial := range 40 {
		// The first rows overlap, and lie on a plane that separates the others by class.
		const rows, cols = 150, 4
		classes, overlapping := 2+trial%2, []int{0, 100, 149, rows}[trial/2%4]
		x, targets := &data.Dense{Cols: cols, Values: make([]float64, rows*cols)}, make([]float64, rows)
		for i := range targets {
			row := x.Row(i)
			for j := range row {
				row[j] = rng.NormFloat64()
			}
			targets[i], row[3] = float64(rng.IntN(classes)), 2*row[0]-row[1]+1
			if i >= overlapping {
				row[3] += math.Copysign(0.1+rng.Float64(), 0.5-targets[i])
			}
			row[1] *= 1000
		}
		want := convex.NoMinimum
		if overlapping == rows {
			want = convex.Converged
		}
		c := Config{Loss: Logistic, Classes: classes, Intercept: true}
		for _, tolerance := range []float64{1e-8, 1e-2} {
			if got := answerOf(t, x, targets, c, convex.Settings{Tolerance: tolerance}); got.Status != want {
				t.Errorf("trial %d, %d classes, %d overlapping rows, tolerance %g: %v", trial, classes, overlapping, tolerance, got.Status)
			}
		}
		c.L2 = 1e-6
		if got := answerOf(t, x, targets, c, convex.Settings{}); got.Status != convex.Converged {
			t.Errorf("trial %d with a ridge: %v", trial, got.Status)
		}
	}
}

func TestNearlySeparableRowsHaveAMinimum(t *testing.T) {
	x, c := &data.Dense{Cols: 1, Values: []float64{-900, 1, 2, 3.001, 3, 5, 6, 1000}}, Config{Loss: Logistic, Intercept: true}
	if got := answerOf(t, x, []float64{0, 0, 0, 0, 1, 1, 1, 1}, c, convex.Settings{}); got.Status != convex.Converged {
		t.Errorf("two rows overlap, but the status is %v", got.Status)
	}
	c.L1 = 0.1
	if got := answerOf(t, x, make([]float64, 8), c, convex.Settings{}); got.Status != convex.NoMinimum {
		t.Errorf("with one class the intercept has no best value, but the status is %v", got.Status)
	}
}

func TestTheFirstWeightAppearsAtTheThresholds(t *testing.T) {
	for _, loss := range losses {
		x, targets := sample(50, 7, loss)
		for _, c := range []Config{{Loss: loss}, {Loss: loss, Intercept: true, Standardize: true, L1: 0.01, LInf: 0.02}} {
			l1, lInf := mustNew(t, x, targets, c).Thresholds()
			for _, factor := range []float64{0.999, 1.001} {
				byL1, byLInf := c, c
				byL1.L1, byLInf.LInf = factor*l1, factor*lInf
				for _, c := range []Config{byL1, byLInf} {
					if got := answerOf(t, x, targets, c, convex.Settings{Tolerance: 1e-12}); (maxAbs(got.weights) > 0) != (factor < 1) {
						t.Errorf("%+v, at %v of the threshold: %v", c, factor, got.weights)
					}
				}
			}
		}
	}
}

func TestASmallGradientIsNotConvergenceWhereTheSignalIsTooSmallForIt(t *testing.T) {
	const rows = 200
	random := rand.New(rand.NewPCG(5, 6))
	for _, c := range []Config{{Loss: Huber}, {Loss: Logistic}, {Loss: Logistic, Classes: 3}, {Loss: SquaredHinge}} {
		for _, test := range []struct {
			name              string
			shared, own, used float64 // the second column is shared·a + own·b, and the target a + used·b
			converges         bool
		}{
			{"a difference that matters", 1, 1e-10, 3, false},
			{"a difference that is noise", 1, 1e-10, 0, true},
			{"a column too small to square", 0, 1e-170, 3, false},
		} {
			x, targets := &data.Dense{Cols: 2}, make([]float64, rows)
			for i := range targets {
				a, b := random.NormFloat64(), random.NormFloat64()
				x.Values = append(x.Values, a, test.shared*a+test.own*b)
				targets[i] = a + test.used*b + random.NormFloat64()
				if c.Loss.Classifies() {
					targets[i] = min(max(math.Floor(targets[i]+1), 0), float64(max(c.Classes-1, 1)))
				}
			}
			c.Intercept = true
			got := answerOf(t, x, targets, c, convex.Settings{MaxIterations: 50})
			if (got.Status == convex.Converged) != test.converges {
				t.Errorf("%s, %+v: %v at %v", test.name, c, got.Status, got.Objective)
			}
		}
	}
}
