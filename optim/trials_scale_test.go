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

// In these trials no one step size suits all parameters, or all of the run.

// surface draws noisy values of a smooth function of two inputs. The first input
// is centred on shift, and the values on level. The noise has variance 0.01.
func surface(random *rand.Rand, shift, level float64) source {
	return func() (input, target []float64) {
		u, v := shift+random.NormFloat64(), random.NormFloat64()
		return []float64{u, v}, []float64{level + math.Sin(2*u) + v*math.Tanh(u) + 0.1*random.NormFloat64()}
	}
}

// lastErrors runs the steps, and returns the mean error of the last ones.
func lastErrors(steps, last int, step func(k int) float64) float64 {
	return stat.Mean(each(steps, step)[steps-last:], nil)
}

// descent returns a step on a batch, which gives the batch's error.
func (n *network) descent(t testing.TB, solver *optim.Solver, batch int, next source) func(int) float64 {
	return func(int) float64 {
		mse := n.addBatch(batch, next)
		must(t, solver.Step(n.model))
		return mse
	}
}

// sineNetwork fits a smooth picture with a SIREN (Sitzmann et al., 2020), whose
// hidden weights start, and must stay, 30 times smaller than is usual.
func sineNetwork(t *testing.T, build func() *optim.Solver, random *rand.Rand) float64 {
	const width = 48
	sine := func(x float64) (value, derivative float64) {
		sin, cos := math.Sincos(30 * x)
		return sin, 30 * cos
	}
	uniform := func(n int, limit float64) []float64 {
		return each(n, func(int) float64 { return limit * (2*random.Float64() - 1) })
	}
	n := newBiasedNetwork(random, sine, 2, width, width, width, 1)
	for l, layer := range n.layers {
		limit := math.Sqrt(6.0/width) / 30
		if l == 0 {
			limit = 0.5
		}
		copy(layer.matrix, uniform(len(layer.matrix), limit))
		copy(layer.bias, uniform(len(layer.bias), 1/math.Sqrt(float64(n.sizes[l]))))
	}
	return lastErrors(400, 20, n.descent(t, build(), 32, func() (input, target []float64) {
		input = uniform(2, 1)
		u, v := input[0], input[1]
		return input, []float64{(math.Sin(12*u*v) + math.Cos(9*(u*u+v))) / 2}
	}))
}

// largeBias starts the output's bias at the targets' mean, as is often advised.
func largeBias(t *testing.T, build func() *optim.Solver, random *rand.Rand) float64 {
	const level = 1000
	n := newBiasedNetwork(random, rectify, 2, 32, 32, 1)
	n.layers[2].bias[0] = level
	return lastErrors(1000, 100, n.descent(t, build(), networkBatch, surface(random, 0, level)))
}

// physicalConstant fits a damped oscillator d²u/dt² + 4 du/dt + ku = 0 with a network, and
// learns k = 400 from a guess of 300. Its gradients are exact.
func physicalConstant(t *testing.T, build func() *optim.Solver, random *rand.Rand) float64 {
	const points, lawWeight = 32.0, 1e-5
	tanh := func(x float64) (value, derivative float64) {
		value = math.Tanh(x)
		return value, 1 - value*value
	}
	n, solver := newBiasedNetwork(random, tanh, 1, 16, 16, 1), build()
	k, kSlope := []float64{300}, []float64{0}
	model := slices.Concat(shaped(k, kSlope, tensor.Shape{1, 1}), n.model)
	at := func(i int) float64 { return n.forward([]float64{4*float64(i)/points - 2})[0] }
	data := each(points, func(i int) float64 {
		return math.Exp(-2*float64(i)/points) * math.Cos(math.Sqrt(396)*float64(i)/points)
	})
	return lastErrors(2000, 20, func(int) float64 {
		u := each(points, at)
		slope := minus(u, data)
		loss := floats.Dot(slope, slope)
		stencil := []float64{points*points - 2*points, k[0] - 2*points*points, points*points + 2*points}
		for i := 1; i < points-1; i++ {
			residual := floats.Dot(stencil, u[i-1:i+2])
			loss += lawWeight * residual * residual
			floats.AddScaled(slope[i-1:i+2], lawWeight*residual, stencil)
			kSlope[0] += lawWeight * residual * u[i]
		}
		for i := range slope {
			at(i)
			n.backward(slope[i])
		}
		must(t, solver.Step(model))
		return loss / points
	})
}

// shortRunFromZero gives a linear model 50 steps in which to find its scale.
func shortRunFromZero(t *testing.T, build func() *optim.Solver, random *rand.Rand) float64 {
	n, truth := newNetwork(random, 20, 1), normal(random, 20, 1)
	clear(n.weights)
	return lastErrors(50, 3, n.descent(t, build(), 64, func() (input, target []float64) {
		input = normal(random, 20, 1)
		return input, []float64{floats.Dot(input, truth) + 0.1*random.NormFloat64()}
	}))
}

// driftingStream follows a line that keeps rotating, for a long time.
func driftingStream(sizes ...int) trial {
	return func(t *testing.T, build func() *optim.Solver, random *rand.Rand) float64 {
		const batch = 4
		n, drawn := newBiasedNetwork(random, rectify, sizes...), 0.0
		return lastErrors(20_000, 3000, n.descent(t, build(), batch, func() (input, target []float64) {
			drawn++
			sin, cos := math.Sincos(drawn / batch / 300)
			input = normal(random, 2, 1)
			return input, []float64{sin*input[0] + cos*input[1] + 0.1*random.NormFloat64()}
		}))
	}
}

// averagedClients is federated averaging: three clients with different inputs keep
// their solvers, and now and then all take the mean of their weights. The error
// leaves out the noise.
func averagedClients(period int) trial {
	return func(t *testing.T, build func() *optim.Solver, random *rand.Rand) float64 {
		var clients []*network
		var steps []func(int) float64
		for shift := -1.0; shift <= 1; shift++ {
			n := newBiasedNetwork(random, rectify, 2, 32, 32, 1)
			clients = append(clients, n)
			steps = append(steps, n.descent(t, build(), 32, surface(random, shift, 0)))
			copy(n.weights, clients[0].weights)
		}
		return lastErrors(1000, 100, func(k int) (mse float64) {
			mean := make([]float64, len(clients[0].weights))
			for i, step := range steps {
				mse += (step(k) - 0.01) / 3
				floats.AddScaled(mean, 1.0/3, clients[i].weights)
			}
			if (k+1)%period == 0 {
				for _, n := range clients {
					copy(n.weights, mean)
				}
			}
			return mse
		})
	}
}

// secondStage changes the target at step 1,100, and multiplies the loss by a factor.
func secondStage(factor float64) trial {
	return func(t *testing.T, build func() *optim.Solver, random *rand.Rand) float64 {
		n, solver, first := newBiasedNetwork(random, rectify, 2, 32, 32, 1), build(), surface(random, 0, 0)
		n.fit(t, solver, 1100, first)
		return lastErrors(3000, 200, func(int) float64 {
			mse := n.addBatch(networkBatch, func() (input, target []float64) {
				input, target = first()
				slices.Reverse(input)
				return input, target
			})
			floats.Scale(factor, n.slope)
			must(t, solver.Step(n.model))
			return mse
		})
	}
}

// unfreezing trains only the last layer between two steps, and all at other times.
func unfreezing(from, until int) trial {
	return func(t *testing.T, build func() *optim.Solver, random *rand.Rand) float64 {
		n, solver, next := newBiasedNetwork(random, rectify, 2, 32, 32, 1), build(), surface(random, 0, 0)
		return lastErrors(2000, 100, func(k int) float64 {
			mse := n.addBatch(networkBatch, next)
			if from <= k && k < until {
				clear(n.slope[:len(n.slope)-33])
			}
			must(t, solver.Step(n.model))
			return mse
		})
	}
}

// tinyWeights starts a network with weights ten orders of magnitude too small.
func tinyWeights(t *testing.T, build func() *optim.Solver, random *rand.Rand) float64 {
	n := newBiasedNetwork(random, rectify, 2, 32, 32, 1)
	floats.Scale(1e-10, n.weights)
	return lastErrors(3000, 100, n.descent(t, build(), networkBatch, surface(random, 0, 0)))
}

// qLearning balances the pole with a replay buffer and a target network. The error
// is 200, the longest episode, over the greedy policy's mean length in the second half.
func qLearning(t *testing.T, build func() *optim.Solver, random *rand.Rand) float64 {
	const steps, targetEvery, testEvery, discount = 4000, 50, 100, 0.95
	type transition struct {
		state, next []float64
		action      int
	}
	q, target, solver := newNetwork(random, 5, 32, 32, 2), newNetwork(random, 5, 32, 32, 2), build()
	greedy := func(state []float64) int { return floats.MaxIdx(q.forward(state)) }
	var replay []transition
	var lengths []float64
	state, age := uprightPole(random), 0
	for step := range steps {
		if step%targetEvery == 0 {
			copy(target.weights, q.weights)
		}
		action := greedy(state)
		if random.Float64() < max(0.1, 1-float64(step)/1000) {
			action = random.IntN(2)
		}
		next := pushCart(state, float64(20*action-10))
		replay = append(replay, transition{state, next, action})
		state, age = next, age+1
		if hasFallen(state) || age == 200 {
			state, age = uprightPole(random), 0
		}

		for range networkBatch {
			sample, value := replay[random.IntN(len(replay))], 1-discount
			if !hasFallen(sample.next) {
				value += discount * floats.Max(target.forward(sample.next))
			}
			slope := make([]float64, 2)
			slope[sample.action] = (q.forward(sample.state)[sample.action] - value) / networkBatch
			q.backward(slope...)
		}
		must(t, solver.Step(q.model))

		if step >= steps/2 && step%testEvery == 0 {
			length := 0.0
			for s := uprightPole(random); length < 200 && !hasFallen(s); length++ {
				s = pushCart(s, float64(20*greedy(s)-10))
			}
			lengths = append(lengths, length)
		}
	}
	return 200 / stat.Mean(lengths, nil)
}

// embeddingTables learns ratings of rank 2 as products of two tables' rows. The tables
// start at Glorot's size, far below where they end, so their gradients keep growing.
func embeddingTables(t *testing.T, build func() *optim.Solver, random *rand.Rand) (mse float64) {
	const rows, rank, width, steps, batch = 400, 2, 4, 600, 64
	truth := normal(random, 2*rows*rank, 0.5)
	table := tensor.Shape{rows, width}
	r := newShapedRig(build(), normal(random, 2*rows*width, math.Sqrt(2.0/(rows+width))), table, table)
	rowOf := func(v []float64, i, n int) []float64 { return v[i*n : (i+1)*n] }
	for step := range steps {
		for range batch {
			user, item := random.IntN(rows), rows+random.IntN(rows)
			rating := floats.Dot(rowOf(truth, user, rank), rowOf(truth, item, rank)) + 0.1*random.NormFloat64()
			miss := floats.Dot(rowOf(r.x, user, width), rowOf(r.x, item, width)) - rating
			floats.AddScaled(rowOf(r.g, user, width), miss/batch, rowOf(r.x, item, width))
			floats.AddScaled(rowOf(r.g, item, width), miss/batch, rowOf(r.x, user, width))
			if step >= steps-50 {
				mse += miss * miss / (50 * batch)
			}
		}
		must(t, r.solver.Step(r.model))
	}
	return mse
}
