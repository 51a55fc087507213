package ops

import (
	"errors"
	"fmt"
	"math/rand/v2"

	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/internal/vecmath"
)

// Dropout sets each element of x to 0 with probability rate, and divides the others
// by 1 - rate, as in Srivastava et al., "Dropout" (2014).
//
// Each run takes one number from source, such as rand.NewPCG(seed, 0), and that
// number alone decides the mask. Several layers may share a source. To resume a
// run exactly, store the source with it, or seed it from the step's number.
//
// The layer returns x as it is, and takes no number, while the newest machine on
// its graph is a tape with gorgonia.EvalMode, in the runs of a fastvm machine with
// that option, or after a call of node.Op().(gorgonia.TrainModeOp).SetTraining(false).
func Dropout(x *gorgonia.Node, rate float64, source rand.Source) (_ *gorgonia.Node, err error) {
	const name = "ops.Dropout"
	defer recoverAs(name, &err)
	inputs := []input{{name: "x", node: x, batched: true}}
	if err := checkInputs(inputs); err != nil {
		return nil, err
	}
	switch {
	case !(rate >= 0 && rate < 1):
		return nil, fmt.Errorf("rate is %v, want a probability from 0 to below 1", rate)
	case source == nil:
		return nil, errors.New("source is nil; pass rand.NewPCG(seed, 0)")
	}
	return newNode(name, inputs, x.Shape(), &dropout[float32]{rate: rate, source: source}, &dropout[float64]{rate: rate, source: source})
}

type dropout[T float] struct {
	rate     float64
	source   rand.Source
	evalMode bool
	// These give the mask of the last forward pass, which is not stored.
	lastRate float64
	lastSeed uint64
}

func (d *dropout[T]) setTraining(training bool) { d.evalMode = !training }

func (d *dropout[T]) forward(out []T, in [][]T, _ int) error {
	d.lastRate = 0
	if !d.evalMode {
		d.lastRate, d.lastSeed = d.rate, d.source.Uint64()
	}
	d.applyMask(out, in[0])
	return nil
}

func (d *dropout[T]) backward(grads [][]T, upstream []T, _ [][]T, _ int) {
	d.applyMask(grads[0], upstream)
}

func (d *dropout[T]) applyMask(dst, x []T) {
	forRows(len(dst), 1, func(lo, hi int) { vecmath.Drop(dst[lo:hi], x[lo:hi], d.lastRate, d.lastSeed, lo) })
}
