package optim_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/optim"
)

// A network is a small perceptron in plain Go, which is far quicker than a graph
// of its size.
type network struct {
	sizes          []int
	activate       activation
	weights, slope []float64
	model          []gorgonia.ValueGrad
	layers         []layer
	// By layer: the outputs, their derivatives, and the loss's slope before them.
	values, derivatives, deltas [][]float64
}

// A layer has views of the weights and of their gradient. A bias may be empty.
type layer struct{ matrix, bias, matrixSlope, biasSlope []float64 }

type activation func(x float64) (value, derivative float64)

func rectify(x float64) (value, derivative float64) {
	if x > 0 {
		return x, 1
	}
	return 0, 0
}

// newNetwork returns a ReLU network without biases. Callers make one input a constant 1.
func newNetwork(random *rand.Rand, sizes ...int) *network {
	return buildNetwork(random, rectify, false, sizes)
}

// newBiasedNetwork returns a network whose biases start at zero.
func newBiasedNetwork(random *rand.Rand, activate activation, sizes ...int) *network {
	return buildNetwork(random, activate, true, sizes)
}

func buildNetwork(random *rand.Rand, activate activation, biased bool, sizes []int) *network {
	n := &network{sizes: sizes, activate: activate}
	var shapes []tensor.Shape
	for l, size := range sizes {
		n.values = append(n.values, make([]float64, size))
		n.derivatives = append(n.derivatives, each(size, func(int) float64 { return 1 }))
		n.deltas = append(n.deltas, make([]float64, size))
		if l == 0 {
			continue
		}
		shapes = append(shapes, tensor.Shape{sizes[l-1], size})
		n.weights = append(n.weights, normal(random, sizes[l-1]*size, math.Sqrt(2/float64(sizes[l-1]+size)))...)
		if biased {
			shapes = append(shapes, tensor.Shape{1, size})
			n.weights = append(n.weights, make([]float64, size)...)
		}
	}
	n.slope = make([]float64, len(n.weights))
	n.model = shaped(n.weights, n.slope, shapes...)
	start := 0
	for l, size := range sizes[1:] {
		middle := start + sizes[l]*size
		end := middle
		if biased {
			end += size
		}
		n.layers = append(n.layers, layer{n.weights[start:middle], n.weights[middle:end], n.slope[start:middle], n.slope[middle:end]})
		start = end
	}
	return n
}

func normal(random *rand.Rand, n int, deviation float64) []float64 {
	return each(n, func(int) float64 { return deviation * random.NormFloat64() })
}

// forward returns the outputs, which last until the next call.
func (n *network) forward(input []float64) []float64 {
	copy(n.values[0], input)
	for l, layer := range n.layers {
		out := n.values[l+1]
		clear(out)
		copy(out, layer.bias)
		for i, v := range n.values[l] {
			if v != 0 {
				floats.AddScaled(out, v, layer.matrix[i*len(out):][:len(out)])
			}
		}
		if l+1 < len(n.layers) {
			for j, x := range out {
				out[j], n.derivatives[l+1][j] = n.activate(x)
			}
		}
	}
	return n.values[len(n.layers)]
}

// backward takes the loss's slope at the last outputs, adds to the gradient, and
// returns the slope at the input.
func (n *network) backward(slope ...float64) []float64 {
	copy(n.deltas[len(n.layers)], slope)
	for l, layer := range slices.Backward(n.layers) {
		above := n.deltas[l+1]
		floats.Add(layer.biasSlope, above[:len(layer.bias)])
		for i, v := range n.values[l] {
			n.deltas[l][i] = 0
			if derivative := n.derivatives[l][i]; derivative != 0 {
				floats.AddScaled(layer.matrixSlope[i*len(above):][:len(above)], v, above)
				n.deltas[l][i] = derivative * floats.Dot(layer.matrix[i*len(above):][:len(above)], above)
			}
		}
	}
	return n.deltas[0]
}

// addBatch adds the gradient of half the mean squared error on a batch, and
// returns that error, unhalved.
func (n *network) addBatch(size int, next source) (mse float64) {
	for range size {
		input, target := next()
		miss := minus(n.forward(input), target)
		mse += floats.Dot(miss, miss) / float64(size)
		floats.Scale(1/float64(size), miss)
		n.backward(miss...)
	}
	return mse
}

const networkBatch = 16

// A source draws an example.
type source func() (input, target []float64)

// fit takes steps on the mean squared error.
func (n *network) fit(t testing.TB, solver *optim.Solver, steps int, next source) {
	for range steps {
		n.addBatch(networkBatch, next)
		must(t, solver.Step(n.model))
	}
}

// waves is a smooth random function of 7 inputs with 2 outputs.
type waves []float64

func newWaves(random *rand.Rand) waves { return normal(random, 28, 0.45) }

func (w waves) source(random *rand.Rand, noise float64) source {
	return func() (input, target []float64) {
		input, target = append(normal(random, 7, 1), 1), normal(random, 2, noise)
		for k := range 4 {
			target[k/2] += math.Sin(floats.Dot(w[7*k:][:7], input[:7]))
		}
		return input, target
	}
}

// errorOf is the mean squared error without noise.
func (w waves) errorOf(n *network) (sum float64) {
	next := w.source(rand.New(rand.NewPCG(99, 99)), 0)
	for range 500 {
		input, target := next()
		sum += math.Pow(floats.Distance(n.forward(input), target, 2), 2) / 1000
	}
	return sum
}
