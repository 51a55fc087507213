package ops

import (
	"fmt"
	"math"
	"slices"
	"unsafe"

	"gorgonia.org/gorgonia"
)

// CrossEntropy returns the mean over examples of -ln softmax(logits)[class],
// without overflow for any finite logits. logits is (examples, classes).
//
// targets has the type of logits. Of shape (examples), it holds class numbers
// from 0; of the shape of logits, it holds probabilities, such as one-hot rows.
// A single column of logits is the log-odds of class 1 against class 0, and
// targets then holds numbers from 0 to 1. No gradient flows into targets.
//
// For sequences, logits is (examples, positions, classes) and targets (examples,
// positions). The mean is then over the positions whose class is not -1, which
// marks padding; it is 0 if there are none.
func CrossEntropy(logits, targets *gorgonia.Node) (_ *gorgonia.Node, err error) {
	const name = "ops.CrossEntropy"
	defer recoverAs(name, &err)
	inputs := lossInputs("logits", logits, targets)
	if err := checkInputs(inputs); err != nil {
		return nil, err
	}
	z, t := logits.Shape(), targets.Shape()
	switch {
	case len(z) == 3:
		return sequenceCrossEntropy(name, inputs)
	case len(z) != 2:
		return nil, fmt.Errorf("logits has shape %v, want (examples, classes) or (examples, positions, classes)", z)
	case t[0] != z[0] || (size(t[1:]) != 1 && !sameShape(t, z)):
		return nil, fmt.Errorf("targets has shape %v, want (%d) or %v", t, z[0], z)
	case z[1] == 1:
		return newLoss(name, inputs, logistic[float32], logistic[float64])
	}
	return newLoss(name, inputs, softmax[float32], softmax[float64])
}

// SquaredError returns the mean over examples of ‖predictions - targets‖²/2. No
// gradient flows into targets.
func SquaredError(predictions, targets *gorgonia.Node) (_ *gorgonia.Node, err error) {
	const name = "ops.SquaredError"
	defer recoverAs(name, &err)
	inputs := lossInputs("predictions", predictions, targets)
	if err := checkInputs(inputs); err != nil {
		return nil, err
	}
	if y, t := predictions.Shape(), targets.Shape(); y[0] != t[0] || !sameShape(y, t) {
		return nil, fmt.Errorf("predictions has shape %v but targets %v", y, t)
	}
	return newLoss(name, inputs, squared[float32], squared[float64])
}

func lossInputs(name string, outputs, targets *gorgonia.Node) []input {
	return []input{{name: name, node: outputs, batched: true}, {name: "targets", node: targets, batched: true, constant: true}}
}

// exampleLoss returns the loss of one example and sets its gradient.
type exampleLoss[T float] func(grad []float64, outputs, targets []T) (float64, error)

func newLoss(name string, inputs []input, single exampleLoss[float32], double exampleLoss[float64]) (*gorgonia.Node, error) {
	return newNode(name, inputs, nil, &meanLoss[float32]{example: single}, &meanLoss[float64]{example: double})
}

// meanLoss averages an exampleLoss. All its arithmetic is in float64.
type meanLoss[T float] struct {
	example      exampleLoss[T]
	losses, grad []float64
	errs         []error
}

// expCost is the work of an exponential, in elements of a vector loop.
const expCost = 32

func (m *meanLoss[T]) forward(out []T, in [][]T, rows int) error {
	m.losses, m.grad, m.errs = resized(m.losses, rows), resized(m.grad, len(in[0])), resized(m.errs, rows)
	width, targets := len(in[0])/rows, len(in[1])/rows
	forRows(rows, width*expCost, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			m.losses[i], m.errs[i] = m.example(m.grad[i*width:][:width], in[0][i*width:][:width], in[1][i*targets:][:targets])
		}
	})
	var sum float64
	for i, loss := range m.losses {
		if m.errs[i] != nil {
			return fmt.Errorf("row %d: %w", i, m.errs[i])
		}
		sum += loss
	}
	out[0] = T(sum / float64(rows))
	return nil
}

func (m *meanLoss[T]) backward(grads [][]T, upstream []T, _ [][]T, rows int) {
	scale := float64(upstream[0]) / float64(rows)
	for i := range grads[0] {
		grads[0][i] = T(scale * m.grad[i])
	}
}

// flushed drops probabilities far below rounding error. Late in training they
// would fill the backward pass with denormal numbers, which some processors
// multiply a hundred times more slowly.
func flushed[T float](p float64) float64 {
	if p < 0x1p-500 || (unsafe.Sizeof(T(0)) == 4 && p < 0x1p-55) {
		return 0
	}
	return p
}

// isIndex reports whether x is a whole number from 0 to n-1.
func isIndex[T float](x T, n int) bool { return x >= 0 && x < T(n) && x == T(int(x)) }

func softmax[T float](grad []float64, logits, targets []T) (float64, error) {
	top := max(slices.Index(logits, slices.Max(logits)), 0) // none is found if there is a NaN
	var rest float64                                        // apart from the top's 1, whose rounding would hide it
	for j, z := range logits {
		grad[j] = 1
		if j != top {
			grad[j] = math.Exp(float64(z) - float64(logits[top]))
			rest += grad[j]
		}
	}
	var loss, mass float64
	first := 0 // the class of targets[0]
	if len(targets) == 1 {
		class := targets[0]
		if !isIndex(class, len(logits)) {
			return 0, fmt.Errorf("target %v is not a class from 0 to %d", class, len(logits)-1)
		}
		first, targets = int(class), []T{1}
	}
	logSum := math.Log1p(rest)
	for j, t := range targets {
		if t < 0 || math.IsNaN(float64(t)) {
			return 0, fmt.Errorf("target %v is not a probability", t)
		}
		if t > 0 {
			loss += float64(t) * (float64(logits[top]) - float64(logits[first+j]) + logSum)
			mass += float64(t)
		}
	}
	scale := mass / (1 + rest)
	for j := range grad {
		grad[j] = flushed[T](grad[j] * scale)
	}
	for j, t := range targets {
		grad[first+j] -= float64(t)
	}
	return loss, nil
}

func logistic[T float](grad []float64, logits, targets []T) (float64, error) {
	z, t := float64(logits[0]), float64(targets[0])
	if !(t >= 0 && t <= 1) {
		return 0, fmt.Errorf("target %v is not between 0 and 1", t)
	}
	sign := 1.0
	if z > 0 { // the loss is symmetric, and exp(z) is safe for z ≤ 0
		z, t, sign = -z, 1-t, -1
	}
	odds := math.Exp(z)
	grad[0] = sign * (flushed[T](odds/(1+odds)) - t)
	return math.Log1p(odds) - t*z, nil
}

func squared[T float](grad []float64, predictions, targets []T) (float64, error) {
	var sum float64
	for j, y := range predictions {
		grad[j] = float64(y) - float64(targets[j])
		sum += grad[j] * grad[j]
	}
	return sum / 2, nil
}
