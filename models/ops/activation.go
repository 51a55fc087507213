package ops

import (
	"cmp"
	"fmt"

	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/internal/elementwise"
	"github.com/untuned-go/untuned/internal/pointwise"
	"github.com/untuned-go/untuned/internal/vecmath"
)

// Activation is the function that a layer applies to its output.
type Activation int

// The activations. ReLU is max(x, 0), with derivative 0 at 0. GELU is xΦ(x), where
// Φ is the standard normal distribution function, as in Hendrycks and Gimpel,
// "Gaussian Error Linear Units" (2016), arXiv:1606.08415.
const (
	Identity Activation = iota
	ReLU
	GELU
)

func (a Activation) check() error {
	if a < Identity || a > GELU {
		return fmt.Errorf("unknown activation %d; use Identity, ReLU or GELU", a)
	}
	return nil
}

// Activate returns act(x), element by element. It is for the results of other
// operations; a layer that takes an Activation applies it faster.
func Activate(x *gorgonia.Node, act Activation) (_ *gorgonia.Node, err error) {
	const name = "ops.Activate"
	defer recoverAs(name, &err)
	inputs := []input{{name: "x", node: x, batched: true}}
	if err := cmp.Or(checkInputs(inputs), act.check()); err != nil {
		return nil, err
	}
	return newNode(name, inputs, x.Shape(), &activator[float32]{kind: act}, &activator[float64]{kind: act})
}

// activator applies an Activation piece by piece. It keeps its own record of
// the derivative, because a later op may overwrite the output.
type activator[T float] struct {
	kind  Activation
	mask  []int8 // of ReLU
	slope []T    // of GELU
}

func (a *activator[T]) resize(n int) {
	switch a.kind {
	case ReLU:
		a.mask = resized(a.mask, n)
	case GELU:
		a.slope = resized(a.slope, n)
	}
}

// activate works in place on y[lo:hi].
func (a *activator[T]) activate(y []T, lo, hi int) {
	switch a.kind {
	case ReLU:
		elementwise.Rectify(y[lo:hi], a.mask[lo:hi])
	case GELU:
		vecmath.GELU(y[lo:hi], a.slope[lo:hi])
	}
}

// gate sets dst[lo:hi] to the gradient before the activation.
func (a *activator[T]) gate(dst, upstream []T, lo, hi int) {
	switch a.kind {
	case ReLU:
		elementwise.Gate(dst[lo:hi], upstream[lo:hi], a.mask[lo:hi])
	case GELU:
		pointwise.Apply(pointwise.Mul, dst[lo:hi], upstream[lo:hi], a.slope[lo:hi])
	default:
		copy(dst[lo:hi], upstream[lo:hi])
	}
}

func (a *activator[T]) forward(out []T, in [][]T, _ int) error {
	a.resize(len(out))
	forRows(len(out), 1, func(lo, hi int) {
		copy(out[lo:hi], in[0][lo:hi])
		a.activate(out, lo, hi)
	})
	return nil
}

func (a *activator[T]) backward(grads [][]T, upstream []T, _ [][]T, _ int) {
	forRows(len(grads[0]), 1, func(lo, hi int) { a.gate(grads[0], upstream, lo, hi) })
}
