package optim_test

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/optim"
)

// These tests read the weights as Step leaves them, like a program that has
// swapped one line and never asks for the answer.

func TestAutoFitsALineFarFromTheStart(t *testing.T) {
	// y = 2x + 5000 for x in [0, 100]
	loss := func(w []float64) (mse float64, g []float64) {
		g = make([]float64, 2)
		for x := range 101 {
			r := w[0]*float64(x) + w[1] - (2*float64(x) + 5000)
			mse, g[0], g[1] = mse+r*r/101, g[0]+2*r*float64(x)/101, g[1]+2*r/101
		}
		return mse, g
	}
	r := newRig(optim.NewAuto(), []float64{0, 0}).run(t, func(w []float64) []float64 { _, g := loss(w); return g }, 5000)
	mse, _ := loss(r.x)
	t.Logf("squared error %.2g", mse)
	if !(mse < 1e-6) {
		t.Errorf("got y = %v x + %v", r.x[0], r.x[1])
	}
}

func sigmoid(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

// xorLoss is the cross-entropy of a 2-5-1 sigmoid network: its gradient, and
// the largest error of an output. Each unit has two weights, a bias and an
// output weight; the output's bias is last.
func xorLoss(w []float64) (g []float64, worst float64) {
	g = make([]float64, len(w))
	for _, example := range [][3]float64{{0, 0, 0}, {0, 1, 1}, {1, 0, 1}, {1, 1, 0}} {
		input, logit := []float64{example[0], example[1], 1}, w[20]
		var hidden [5]float64
		for j := range hidden {
			hidden[j] = sigmoid(floats.Dot(w[4*j:4*j+3], input))
			logit += w[4*j+3] * hidden[j]
		}
		miss := sigmoid(logit) - example[2]
		for j, h := range hidden {
			floats.AddScaled(g[4*j:4*j+3], miss/4*w[4*j+3]*h*(1-h), input)
			g[4*j+3] += miss / 4 * h
		}
		g[20] += miss / 4
		worst = max(worst, math.Abs(miss))
	}
	return g, worst
}

func TestAutoSolvesXOR(t *testing.T) {
	solved := 0
	for seed := range uint64(20) {
		r := newShapedRig(optim.NewAuto(), randomPoint(21, seed), tensor.Shape{5, 4}, tensor.Shape{1})
		r.run(t, func(w []float64) []float64 { g, _ := xorLoss(w); return g }, 1000)
		if _, worst := xorLoss(r.x); worst < 0.1 {
			solved++
		}
	}
	t.Logf("solved %d of 20", solved)
	if solved < 19 {
		t.Fail()
	}
}

func TestAutoStaysFiniteOnSeparableData(t *testing.T) {
	t.Run("float32", staysFinite[float32])
	t.Run("float64", staysFinite[float64])
}

// staysFinite runs logistic regression that has no minimiser: the weights want
// to grow for ever, while the gradient vanishes.
func staysFinite[T float32 | float64](t *testing.T) {
	const features, examples = 16, 32
	truth, rows := randomPoint(features, 0), make([][]float64, examples)
	for i := range rows {
		row := randomPoint(features, uint64(i+1))
		rows[i] = combine(math.Copysign(1, floats.Dot(row, truth)), row, 0, row)
	}
	for _, batch := range []int{4, examples} {
		w, g, random := make([]T, features), make([]T, features), rand.New(rand.NewPCG(1, 1))
		solver, model := optim.NewAuto(), shaped(w, g, tensor.Shape{features, 1})
		margin := func(row []float64) (m float64) {
			for i, a := range row {
				m += a * float64(w[i])
			}
			return m
		}
		for range 100_000 {
			for _, row := range rows[random.IntN(examples/batch)*batch:][:batch] {
				pull := sigmoid(-margin(row)) / float64(batch)
				for i, a := range row {
					g[i] -= T(pull * a)
				}
			}
			must(t, solver.Step(model))
		}
		for _, row := range rows {
			if m := margin(row); !(m > 5 && m < 1e12) {
				t.Fatalf("batch %d: a margin is %g; %+v", batch, m, solver.Stats())
			}
		}
		t.Logf("%+v", solver.Stats())
	}
}

func TestScalingTheLossLeavesThePathUnchanged(t *testing.T) {
	for _, name := range []string{"auto", "usgm", "usfgm"} {
		path := func(scale float64) []float64 {
			gradient := noisy(func(w []float64) []float64 { g, _ := xorLoss(w); return g }, 0.01, 1)
			r := newShapedRig(named(t, name), randomPoint(21, 1), tensor.Shape{5, 4}, tensor.Shape{1})
			return r.run(t, func(w []float64) []float64 { return combine(scale, gradient(w), 0, w) }, 1000).x
		}
		if want := path(1); !slices.Equal(path(0x1p20), want) || !slices.Equal(path(0x1p-20), want) {
			t.Errorf("%s: the path depends on the scale of the loss", name)
		}
	}
}

func TestAutoIsNotLedAwayByNoise(t *testing.T) {
	// Of 1000 noisy coordinates only 10 matter, so most of the distance is noise.
	curved := func(x []float64) []float64 { return append(minus(x[:10], commonTarget), make([]float64, 990)...) }
	r := newRig(optim.NewAuto(), make([]float64, 1000)).run(t, noisy(curved, 3, 1), 10_000)
	loss := math.Pow(norm(curved(r.x)), 2) / 2
	t.Logf("loss %.2g, %+v", loss, r.solver.Stats())
	if !(loss < 1e-3) {
		t.Fail()
	}
}

// The last parameter is like a bias before a batch normalisation: its gradient is
// rounding, which grows with it.
func TestAutoIsNotLedAwayByRounding(t *testing.T) {
	random, target := rand.New(rand.NewPCG(1, 1)), randomPoint(24, 2)
	gradient := noisy(bowl(target), 0.5, 1)
	r := newShapedRig(optim.NewAuto(), randomPoint(28, 1), tensor.Shape{4, 3}, tensor.Shape{3, 4}, tensor.Shape{4})
	r.run(t, func(x []float64) []float64 {
		return append(gradient(x[:24]), normal(random, 4, 1e-8*(1+norm(x[24:])))...)
	}, 60_000)
	wantClose(t, "idle weights", r.x[24:], make([]float64, 4), 100)
	wantClose(t, "other weights", r.x, target, 0.1)
}

func TestAutoTakesFloat32GradientsOfAnySize(t *testing.T) {
	target := randomPoint(40, 1)
	for _, scale := range []float64{1e-25, 1e25} {
		model := shaped(make([]float32, 40), make([]float32, 40), tensor.Shape{8, 5})
		gradient := func(x []float64) []float64 { return combine(scale, bowl(target)(x), 0, x) }
		wantClose(t, "weights", descend(t, optim.NewAuto(), model, make([]float64, 40), gradient, 1500), target, 1e-3)
	}
}

// A product of weights makes the gradient grow on the way to a far target, with
// no curvature to warn of it.
func TestAutoReachesAFarTargetThroughLayers(t *testing.T) {
	const target = 5e8
	model := []gorgonia.ValueGrad{&pair{"w", vectorOf(make([]float32, 3)), vectorOf(make([]float32, 3))}}
	w := descend(t, optim.NewAuto(), model, []float64{0.5, 0.3, 0.8}, func(w []float64) []float64 {
		miss := floats.Prod(w) - target
		return []float64{miss * w[1] * w[2], miss * w[0] * w[2], miss * w[0] * w[1]}
	}, 3000)
	wantClose(t, "product", []float64{floats.Prod(w) / target}, []float64{1}, 1e-3)
}

// AdamW shrinks a weight by lr decay a step, and Auto's lr is rms(g) times its step size.
func TestAutoDecaysWeightsAsAdamWDoesAtItsRate(t *testing.T) {
	const size, decay = 600, 0.1
	random := rand.New(rand.NewPCG(1, 1))
	// The last weights get no gradient, so they only decay.
	gradient := func([]float64) []float64 { return append(normal(random, size, 1), 0, 0) }
	r := newShapedRig(optim.NewAuto(optim.WithWeightDecay(decay)), append(normal(random, size, 1), 1, 1), tensor.Shape{size + 2, 1})
	rates := 0.0
	for range 300 {
		rates += r.run(t, gradient, 1).solver.Stats().StepSize
	}
	got, want := r.answer(t)[size], math.Exp(-decay*rates)
	t.Logf("an idle weight fell to %.3g; AdamW's would fall to %.3g", got, want)
	if !(want < 0.9 && math.Abs(math.Log(got)/math.Log(want)-1) < 0.2) {
		t.Fail()
	}
}

func TestAutoLeavesWeightsWithoutAGradientAlone(t *testing.T) {
	start, target := randomPoint(60, 1), randomPoint(60, 2)
	masked := func(x []float64) []float64 { return append(make([]float64, 12), correlated(target)(x)[12:]...) }
	r := newShapedRig(optim.NewAuto(), start, tensor.Shape{10, 6}).run(t, masked, 1000)
	wantClose(t, "masked rows", r.x, start[:12], 0)
	wantClose(t, "gradient", masked(r.x), make([]float64, 60), 1e-3)
}

func TestAutoStartsGentlyFromTrainedWeights(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 7))
	n, task := newNetwork(random, 8, 32, 32, 2), newWaves(random)
	share := func() float64 {
		solver, size := optim.NewAuto(), 1+norm(n.weights)
		n.fit(t, solver, 125, task.source(random, 0.1))
		return solver.Stats().Diameter / size
	}
	fromRandom := share()
	n.fit(t, optim.NewAuto(), 1000, task.source(random, 0.1))
	fromTrained := share()
	if fromRandom < 0.2 || fromTrained > 0.1 {
		t.Errorf("D is %.3g of the weights' norm from a random start, and %.3g from a trained one", fromRandom, fromTrained)
	}
}

// The two parameters have the same start and the same gradients, one of them late.
func TestAutoStartsALateParameterAsItWouldAnEarlyOne(t *testing.T) {
	const size, delay, steps = 48, 700, 150
	shape, start, target := tensor.Shape{8, 6}, randomPoint(size, 1), randomPoint(size, 2)
	distances := func(delay int) []float64 {
		r := newShapedRig(optim.NewAuto(), slices.Concat(randomPoint(size, 3), start), shape, shape)
		other, own := noisy(bowl(randomPoint(size, 4)), 5, 1), noisy(bowl(target), 5, 2)
		r.run(t, func(x []float64) []float64 { return append(other(x[:size]), make([]float64, size)...) }, delay)
		wantClose(t, "frozen weights", r.x[size:], start, 0)
		return each(steps, func(int) float64 {
			r.run(t, func(x []float64) []float64 { return append(other(x[:size]), own(x[size:])...) }, 1)
			return norm(minus(r.x[size:], start))
		})
	}
	early := distances(0)
	for step, late := range distances(delay) {
		if ratio := late / early[step]; !(ratio > 0.67 && ratio < 1.5) {
			t.Fatalf("after %d steps it has come %.3g, and from the start it came %.3g", step+1, late, early[step])
		}
	}
}

// Were x to go on averaging, it would end at z, with all of z's noise.
func TestAutoKeepsTheAnswerOfAFrozenParameter(t *testing.T) {
	const size = 48
	shape := tensor.Shape{8, 6}
	for _, decay := range []float64{0, 0.1} {
		gradient := noisy(bowl(randomPoint(2*size, 2)), 1, 1)
		frozen := func(x []float64) []float64 { return append(gradient(x)[:size], make([]float64, size)...) }
		r := newShapedRig(optim.NewAuto(optim.WithWeightDecay(decay)), randomPoint(2*size, 1), shape, shape)
		want := r.run(t, gradient, 300).run(t, frozen, 1).answer(t)[size:]
		wantClose(t, "frozen weights", r.run(t, frozen, 300).answer(t)[size:], want, 1e-12)
	}
}

// A batch uses few rows of a table, which only the table's own first gradient shows.
func TestAutoReadsALateParametersScaleWhenItStarts(t *testing.T) {
	const rows, width = 200, 4
	table, weights := tensor.Shape{rows, width}, normal(rand.New(rand.NewPCG(1, 1)), 2*rows*width, 0.1)
	zero := func(x []float64) []float64 { return make([]float64, len(x)) }
	sparse := func(x []float64) []float64 { return append(bowl(commonTarget)(x[:12]), zero(x[12:])...) }
	want := newShapedRig(optim.NewAuto(), weights, table, table).run(t, sparse, 30).x
	for name, start := range map[string][]float64{"the same weights": weights, "weights loaded meanwhile": randomPoint(len(weights), 1)} {
		r := newShapedRig(optim.NewAuto(), start, table, table).run(t, zero, 3)
		copy(r.x, weights)
		wantClose(t, name, r.run(t, sparse, 30).x, want, 0)
	}
}

// troubledNetwork has two matrices and a bias, weight decay and clamped weights, and one
// matrix starts late and is frozen again for a while. Once, all weights are replaced.
// Between its steps it calls between.
func troubledNetwork(t *testing.T, lossScale float64, between func(*rig)) *rig {
	const late = 18
	r := newShapedRig(optim.NewAuto(optim.WithWeightDecay(0.1)), randomPoint(53, 1), tensor.Shape{6, 3}, tensor.Shape{5, 6}, tensor.Shape{5})
	gradient := noisy(correlated(randomPoint(53, 2)), 1, 3)
	for step := range 1100 { // past the end of H's fading
		floats.ScaleTo(r.g, lossScale, gradient(r.x))
		if step < 40 || 60 <= step && step < 90 {
			clear(r.g[:late])
		}
		must(t, r.solver.Step(r.model))
		if step == 120 {
			floats.Scale(0.9, r.x)
		}
		if step > 200 {
			clampWeights(r.x[:4], nil)
		}
		between(r)
	}
	return r
}

// The tests of every solver have one matrix, for which Auto has another rule.
func TestAutoKeepsItsPromisesOnANetwork(t *testing.T) {
	want := troubledNetwork(t, 1, func(*rig) {})
	for _, scale := range []float64{0x1p-40, 0x1p40} {
		wantClose(t, "weights with a scaled loss", troubledNetwork(t, scale, func(*rig) {}).x, want.x, 0)
	}
	resumed := troubledNetwork(t, 1, func(r *rig) {
		state := r.state(t)
		r.solver = optim.NewAuto(optim.WithWeightDecay(0.1))
		must(t, r.solver.UnmarshalBinary(state))
	})
	if !slices.Equal(resumed.x, want.x) || !bytes.Equal(resumed.state(t), want.state(t)) {
		t.Error("a run resumed after every step differs from an unbroken one")
	}
}

func TestAutoStartsALateParameterWithoutAllocating(t *testing.T) {
	const parameters, size = 50, 12
	shapes := slices.Repeat([]tensor.Shape{{4, 3}}, parameters)
	r, started := newShapedRig(optim.NewAuto(), randomPoint(parameters*size, 1), shapes...), 0
	step := func() {
		started++
		copy(r.g, r.x[:started*size])
		must(t, r.solver.Step(r.model))
	}
	if allocations := allocationsOf(step); allocations > 0 {
		t.Errorf("Step allocates %v times", allocations)
	}
}

func TestInitialDistanceScalesAutosFirstStep(t *testing.T) {
	start := randomPoint(60, 1)
	for _, relative := range []float64{1e-4, 1e-2} {
		r := newShapedRig(optim.NewAuto(optim.WithInitialDistance(relative)), start, tensor.Shape{6, 5}, tensor.Shape{5, 6})
		stats := r.run(t, bowl(make([]float64, 60)), 1).solver.Stats()
		wantClose(t, "D", []float64{stats.Diameter}, []float64{relative * norm(start)}, 1e-12)
		if share := stats.Distance / stats.Diameter; !(share > 0.5 && share < 2) {
			t.Errorf("the first step has length %g, and D is %g", stats.Distance, stats.Diameter)
		}
	}
}

func TestAutoKeepsSixCopiesAndThinBases(t *testing.T) {
	const rows, columns = 300, 200
	r := newShapedRig(optim.NewAuto(), randomPoint(rows*columns, 1), tensor.Shape{rows, columns})
	numbers := len(r.run(t, bowl(make([]float64, rows*columns)), 1).state(t)) / 8
	if bases := 48*(rows+columns) + 2*16*16; numbers > 6*rows*columns+bases+100 {
		t.Errorf("the state has %d numbers", numbers)
	}
}
