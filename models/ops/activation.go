package ops

import (
	"fmt"

	"github.com/untuned-go/untuned/internal/elementwise"
	"github.com/untuned-go/untuned/internal/parallel"
)

// Activation is the function that a layer applies to its output.
type Activation int

// The activations. ReLU is max(x, 0), with derivative 0 at 0.
const (
	Identity Activation = iota
	ReLU
)

func (a Activation) check() error {
	if a != Identity && a != ReLU {
		return fmt.Errorf("unknown activation %d; use Identity or ReLU", a)
	}
	return nil
}

// activator applies an Activation piece by piece. It keeps its own record of
// what passed, because a later op may overwrite the output.
type activator[T float] struct {
	kind Activation
	mask []int8
}

func (a *activator[T]) resize(n int) {
	if a.kind == ReLU {
		a.mask = resized(a.mask, n)
	}
}

// activate works in place on y[lo:hi].
func (a *activator[T]) activate(y []T, lo, hi int) {
	if a.kind == ReLU {
		elementwise.Rectify(y[lo:hi], a.mask[lo:hi])
	}
}

// gate sets dst[lo:hi] to the gradient before the activation.
func (a *activator[T]) gate(dst, upstream []T, lo, hi int) {
	if a.kind == ReLU {
		elementwise.Gate(dst[lo:hi], upstream[lo:hi], a.mask[lo:hi])
	} else {
		copy(dst[lo:hi], upstream[lo:hi])
	}
}

// blockSize is how many elements make a parallel task worth starting.
const blockSize = 1 << 14

// forRows calls do on ranges of rows in parallel. cost is the work of one row, in
// elements.
func forRows(rows, cost int, do func(lo, hi int)) {
	step := max(1, blockSize/cost)
	parallel.For(ceilDiv(rows, step), parallel.Func(func(i int) { do(i*step, min(rows, (i+1)*step)) }))
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
