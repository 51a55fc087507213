package ops

import (
	"fmt"

	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/internal/pointwise"
	"github.com/untuned-go/untuned/internal/scratch"
	"github.com/untuned-go/untuned/internal/vecmath"
)

// LayerNorm returns scale*(x-mean)/√(variance+1e-5) + shift, with the mean and
// variance taken over the last dimension, as in Ba, Kiros and Hinton, "Layer
// Normalization" (2016), arXiv:1607.06450. x is (examples, ..., width), and scale
// and shift have width elements. shift may be nil.
func LayerNorm(x, scale, shift *gorgonia.Node) (_ *gorgonia.Node, err error) {
	const name = "ops.LayerNorm"
	defer recoverAs(name, &err)
	inputs := []input{{name: "x", node: x, batched: true}, {name: "scale", node: scale}}
	if shift != nil {
		inputs = append(inputs, input{name: "shift", node: shift})
	}
	if err := checkInputs(inputs); err != nil {
		return nil, err
	}
	s := x.Shape()
	for _, in := range inputs[1:] {
		if len(s) < 2 || !sameShape(in.node.Shape(), s[len(s)-1:]) {
			return nil, fmt.Errorf("x has shape %v and %s %v, want (examples, ..., width) and (width)", s, in.name, in.node.Shape())
		}
	}
	return newNode(name, inputs, s, new(layerNorm[float32]), new(layerNorm[float64]))
}

type layerNorm[T float] struct {
	moments []vecmath.Moments[T] // of each row
}

func (l *layerNorm[T]) forward(out []T, in [][]T, _ int) error {
	x, scale, width := in[0], in[1], len(in[1])
	l.moments = resized(l.moments, len(x)/width)
	forRows(len(l.moments), width, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			y := out[i*width:][:width]
			l.moments[i] = vecmath.Normalize(y, x[i*width:], scale, epsilon)
			if len(in) > 2 {
				pointwise.AddTo(y, in[2])
			}
		}
	})
	return nil
}

func (l *layerNorm[T]) backward(grads [][]T, upstream []T, in [][]T, _ int) {
	x, scale, width, dx := in[0], in[1], len(in[1]), grads[0]
	if dx == nil {
		var loan scratch.Loan
		dx, loan = scratch.Borrow[T](len(x))
		defer loan.Return()
	}
	step := rowsPerTask(width)
	dScales, loan := scratch.Borrow[T](ceilDiv(len(l.moments), step) * width) // one for each task
	defer loan.Return()
	forRows(len(l.moments), width, func(lo, hi int) {
		dScale := dScales[lo/step*width:][:width]
		clear(dScale)
		for i := lo; i < hi; i++ {
			vecmath.NormalizeGradient(dx[i*width:][:width], dScale, upstream[i*width:], x[i*width:], scale, l.moments[i])
		}
	})
	sumRows(grads[1], dScales)
	if len(grads) > 2 {
		sumRows(grads[2], upstream)
	}
}
