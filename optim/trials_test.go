package optim_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/optim"
)

// A trial is a program on which a solver can be ruined while Step returns no
// error. It returns an error of the weights as Step leaves them.
type trial func(t *testing.T, build func() *optim.Solver, random *rand.Rand) float64

func (run trial) median(t *testing.T, name string, options ...optim.Option) float64 {
	var errors []float64
	for seed := range uint64(3) {
		errors = append(errors, run(t, func() *optim.Solver { return named(t, name, options...) }, rand.New(rand.NewPCG(seed, 7))))
	}
	slices.Sort(errors)
	return errors[1]
}

func TestAutoKeepsUpWithAdamInHardTrials(t *testing.T) {
	if testing.Short() {
		t.Skip("trains many small networks")
	}
	cases := []struct {
		name    string
		run     trial
		allowed float64 // times the error of the best Adam
	}{
		{"GAN", circleGAN, 1.5},
		{"REINFORCE", balancePole, 1.4},
		{"fine-tuning", fineTune, 1.15},
		{"one wrong target", wrongTargets(300, 1), 1},
		{"a wrong target in the first batch", wrongTargets(0, 1), 1},
		{"a wrong target in the third batch", wrongTargets(2, 1), 1},
		{"five wrong batches running", wrongTargets(300, 5*networkBatch), 1},
		{"a huge gradient, then a new optimum", stall, 3},
		{"a new task", drift, 2},
		{"restored entries", edited(restoreRows, 400), 5},
		{"restored rows", edited(restoreRows, 50, 8), 5},
		{"clamped entries", edited(clampWeights, 400), 5},
		{"a clamped matrix", edited(clampWeights, 20, 20), 5},
		{"a matrix held in a ball", edited(keepInBall, 20, 20), 5},
		{"a rare class", rareClass, 1.05},
		{"sparse features", sparseFeatures, 1.03},
		{"embedding tables", embeddingTables, 2},
		{"Q-learning", qLearning, 1.2},
		{"a network of sines", sineNetwork, 2},
		{"a bias of 1000", largeBias, 2},
		{"a physical constant", physicalConstant, 2},
		{"a short run from zero", shortRunFromZero, 2},
		{"a drifting stream", driftingStream(2, 1), 2},
		{"a network on a drifting stream", driftingStream(2, 8, 1), 2},
		{"averaged clients", averagedClients(20), 2},
		{"clients averaged more often", averagedClients(5), 2},
		{"smaller gradients later", secondStage(0.01), 2},
		{"larger gradients later", secondStage(100), 2},
		{"unfreezing", unfreezing(0, 1500), 2},
		{"freezing for a while", unfreezing(3, 1900), 2},
		{"tiny starting weights", tinyWeights, 2},
	}
	unusualRates := map[string][]float64{
		"a network of sines":    {1e-4, 3e-4, 1e-3},
		"a physical constant":   {3e-3, 1e-2, 3e-2},
		"a short run from zero": {3e-2, 1e-1, 3e-1},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			rates, isUnusual := unusualRates[c.name]
			if !isUnusual {
				rates = []float64{1e-3, 3e-3, 1e-2}
			}
			best := math.Inf(1)
			for _, rate := range rates {
				best = min(best, c.run.median(t, "adam", optim.WithLearnRate(rate)))
			}
			got := c.run.median(t, "auto")
			t.Logf("Auto %.3g, the best Adam %.3g", got, best)
			if !(got <= c.allowed*best) {
				t.Errorf("want at most %g times Adam's error", c.allowed)
			}
		})
	}
}

// A policy that has collapsed drops the pole within about 10 steps, and one that
// acts at random within about 22.
func TestREINFORCECollapsesInNoSeed(t *testing.T) {
	if testing.Short() {
		t.Skip("trains many small networks")
	}
	t.Parallel()
	lengths := each(30, func(seed int) float64 {
		return 200 / balancePole(t, func() *optim.Solver { return optim.NewAuto() }, rand.New(rand.NewPCG(uint64(seed), 7)))
	})
	t.Logf("episodes last %.0f steps on average, and %.0f with the worst seed", stat.Mean(lengths, nil), floats.Min(lengths))
	if !(floats.Min(lengths) > 50) {
		t.Fail()
	}
}

func TestClippingShieldsUSGMAndUSFGM(t *testing.T) {
	if testing.Short() {
		t.Skip("trains many small networks")
	}
	for _, name := range []string{"usgm", "usfgm"} {
		clean := wrongTargets(0, 0).median(t, name)
		for _, step := range []int{0, 300, 301} {
			got := wrongTargets(step, 1).median(t, name)
			t.Logf("%s: error %.3g after a wrong target at step %d, and %.3g without", name, got, step, clean)
			if !(got < 2*clean) {
				t.Fail()
			}
		}
		got := trial(circleGAN).median(t, name)
		t.Logf("%s: a GAN ends %.3g away", name, got)
		if !(got < 1) {
			t.Fail()
		}
	}
}

// circleGAN learns a circle of radius 0.5. The error is a sample's mean distance
// from it, plus what the samples' spread lacks of the circle's 0.35.
func circleGAN(t *testing.T, build func() *optim.Solver, random *rand.Rand) float64 {
	generator, critic := newNetwork(random, 3, 32, 32, 2), newNetwork(random, 3, 64, 32, 16, 1)
	generatorSolver, criticSolver := build(), build()
	fake := func() []float64 {
		return append(slices.Clone(generator.forward(append(normal(random, 2, 1), 1))), 1)
	}
	judge := func(point []float64, label float64) []float64 {
		p := sigmoid(critic.forward(point)[0])
		return critic.backward((p - label) * p * (1 - p) / networkBatch)
	}
	for range 1000 {
		for range networkBatch / 2 {
			sin, cos := math.Sincos(2 * math.Pi * random.Float64())
			judge([]float64{sin / 2, cos / 2, 1}, 1)
			judge(fake(), 0)
		}
		must(t, criticSolver.Step(critic.model))
		for range networkBatch {
			generator.backward(judge(fake(), 1)[:2]...)
		}
		clear(critic.slope)
		must(t, generatorSolver.Step(generator.model))
	}
	var off float64
	across := each(300, func(int) float64 {
		point := fake()
		off += math.Abs(norm(point[:2])-0.5) / 300
		return point[0]
	})
	return off + max(0, 0.35-stat.StdDev(across, nil))
}

// balancePole is REINFORCE on the cart and pole, with a Step for each episode. The
// error is 200, the longest episode, over the mean length in the second half.
func balancePole(t *testing.T, build func() *optim.Solver, random *rand.Rand) float64 {
	policy, solver := newNetwork(random, 5, 32, 32, 2), build()
	lengths := each(400, func(int) float64 {
		var states [][]float64
		var surprises []float64
		for s := uprightPole(random); len(states) < 200 && !hasFallen(s); {
			logits := policy.forward(s)
			p, action := sigmoid(logits[1]-logits[0]), 0.0
			if random.Float64() < p {
				action = 1
			}
			states, surprises = append(states, s), append(surprises, action-p)
			s = pushCart(s, 20*action-10)
		}
		returns := each(len(states), func(i int) float64 { return 1 - math.Pow(0.99, float64(len(states)-i)) })
		mean, deviation := stat.PopMeanStdDev(returns, nil)
		for i, s := range states {
			slope := surprises[i] * (returns[i] - mean) / deviation / networkBatch
			policy.forward(s)
			policy.backward(slope, -slope)
		}
		must(t, solver.Step(policy.model))
		return float64(len(states))
	})
	return 200 / stat.Mean(lengths[200:], nil)
}

func uprightPole(random *rand.Rand) []float64 { return append(normal(random, 4, 0.03), 1) }

func hasFallen(s []float64) bool { return math.Abs(s[0]) > 2.4 || math.Abs(s[2]) > 0.21 }

// pushCart advances position, speed, angle and spin by 0.02 s.
func pushCart(s []float64, force float64) []float64 {
	sin, cos := math.Sincos(s[2])
	push := (force + 0.05*s[3]*s[3]*sin) / 1.1
	spin := (9.8*sin - cos*push) / (0.5 * (4.0/3 - cos*cos/11))
	return combine(1, s, 0.02, []float64{s[1], push - spin*cos/22, s[3], spin, 0})
}

// fineTune tunes a trained network on 128 noisy examples of a slightly different task.
func fineTune(t *testing.T, build func() *optim.Solver, random *rand.Rand) float64 {
	n, task := newNetwork(random, 8, 32, 32, 2), newWaves(random)
	n.fit(t, named(t, "adam", optim.WithLearnRate(3e-3)), 3000, task.source(random, 0.1))
	floats.Add(task, normal(random, len(task), 0.08))
	var inputs, targets [128][]float64
	for i := range inputs {
		inputs[i], targets[i] = task.source(random, 0.1)()
	}
	n.fit(t, build(), 300, func() (input, target []float64) {
		i := random.IntN(len(inputs))
		return inputs[i], targets[i]
	})
	return task.errorOf(n)
}

// wrongTargets has that many targets off by 1e5, from a given step on.
func wrongTargets(step, count int) trial {
	return func(t *testing.T, build func() *optim.Solver, random *rand.Rand) float64 {
		n, task := newNetwork(random, 8, 32, 32, 2), newWaves(random)
		next, drawn := task.source(random, 0.1), -step*networkBatch
		n.fit(t, build(), 1200, func() (input, target []float64) {
			input, target = next()
			if drawn >= 0 && drawn < count {
				target[0] += 1e5
			}
			drawn++
			return input, target
		})
		return task.errorOf(n)
	}
}

// stall has one gradient entry of 1e30, and then the optimum moves. The error is
// that of the other weights.
func stall(t *testing.T, build func() *optim.Solver, random *rand.Rand) float64 {
	r := newRig(build(), normal(random, 50, 1))
	towards := func(goal float64) oracle {
		return func(x []float64) []float64 {
			return each(len(x), func(i int) float64 { return x[i] - goal + 0.1*random.NormFloat64() })
		}
	}
	r.run(t, towards(0), 1200)
	r.run(t, func(x []float64) []float64 { return append([]float64{1e30}, towards(1)(x[1:])...) }, 1)
	r.run(t, towards(1), 5000)
	return stat.MomentAbout(2, r.x[1:], 1, nil)
}

// drift replaces the task late.
func drift(t *testing.T, build func() *optim.Solver, random *rand.Rand) float64 {
	n, first, second, solver := newNetwork(random, 8, 32, 32, 2), newWaves(random), newWaves(random), build()
	n.fit(t, solver, 3000, first.source(random, 0.1))
	n.fit(t, solver, 1000, second.source(random, 0.1))
	return second.errorOf(n)
}

// An edit projects the weights, given where they started.
type edit func(x, start []float64)

func restoreRows(x, start []float64) { copy(x[8:], start[8:]) }

func clampWeights(x, _ []float64) {
	for i := range x {
		x[i] = max(-0.2, min(x[i], 0.2))
	}
}

func keepInBall(x, _ []float64) { floats.Scale(min(1, 3/norm(x)), x) }

// edited makes the edit after every Step on a noisy bowl. The error is the squared
// distance from the best point that the edit allows.
func edited(project edit, shape ...int) trial {
	return func(t *testing.T, build func() *optim.Solver, random *rand.Rand) float64 {
		start, target := normal(random, 400, 0.3), normal(random, 400, 0.3)
		r := newShapedRig(build(), start, tensor.Shape(shape))
		for range 3000 {
			r.run(t, func(x []float64) []float64 { return combine(1, minus(x, target), 1, normal(random, len(x), 0.3)) }, 1)
			project(r.x, start)
		}
		project(target, start)
		return math.Pow(floats.Distance(r.x, target, 2), 2)
	}
}

// rareClass learns a rate of one in 500 from batches that mostly have no case of
// it. Clipping that cuts off the rare, large gradients learns a rate of zero. The
// error is the mean cross-entropy.
func rareClass(t *testing.T, build func() *optim.Solver, random *rand.Rand) float64 {
	const rate = 0.002
	r := newRig(build(), []float64{0, 0})
	r.run(t, func(x []float64) []float64 {
		slope := sigmoid(x[0] + x[1])
		for range networkBatch {
			if random.Float64() < rate {
				slope -= 1.0 / networkBatch
			}
		}
		return []float64{slope, slope}
	}, 5000)
	p := sigmoid(r.x[0] + r.x[1])
	return -rate*math.Log(p) - (1-rate)*math.Log(1-p)
}

// sparseFeatures is a short run of logistic regression on documents of unit length,
// each with 16 of 2,000 words. The error is the mean loss of the last steps.
func sparseFeatures(t *testing.T, build func() *optim.Solver, random *rand.Rand) (loss float64) {
	const words, length, steps = 2000, 16, 300
	truth := normal(random, words, 1)
	r := newShapedRig(build(), normal(random, words, 0.03), tensor.Shape{words, 1})
	document := make([]int, length)
	for step := range steps {
		for range networkBatch {
			var logit, leaning float64
			for i := range document {
				document[i] = random.IntN(words)
				logit += r.x[document[i]] / 4
				leaning += truth[document[i]]
			}
			label := math.Copysign(1, leaning)
			for _, word := range document {
				r.g[word] -= label * sigmoid(-label*logit) / 4 / networkBatch
			}
			if step >= steps-50 {
				loss -= math.Log(sigmoid(label*logit)) / 50 / networkBatch
			}
		}
		must(t, r.solver.Step(r.model))
	}
	return loss
}
