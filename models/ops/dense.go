package ops

import (
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/internal/gemm"
	"github.com/untuned-go/untuned/internal/pointwise"
)

// Dense returns act(x·weight + bias), of shape (examples, out). weight is
// (in, out) and bias has out elements. x is (examples, in), or has more
// dimensions that multiply to in.
func Dense(x, weight, bias *gorgonia.Node, act Activation) (_ *gorgonia.Node, err error) {
	const name = "ops.Dense"
	defer recoverAs(name, &err)
	inputs := []input{{name: "x", node: x, batched: true}, {name: "weight", node: weight}, {name: "bias", node: bias}}
	if err := checkInputs(inputs); err != nil {
		return nil, err
	}
	in, out, err := checkAffine(weight, bias, act)
	if err != nil {
		return nil, err
	}
	if size(x.Shape()[1:]) != in {
		return nil, fmt.Errorf("x has shape %v, but weight %v takes %d values an example", x.Shape(), weight.Shape(), in)
	}
	return newNode(name, inputs, tensor.Shape{x.Shape()[0], out},
		&dense[float32]{in, newBiased[float32](out, act)}, &dense[float64]{in, newBiased[float64](out, act)})
}

func checkAffine(weight, bias *gorgonia.Node, act Activation) (in, out int, err error) {
	w := weight.Shape()
	if len(w) != 2 || !sameShape(bias.Shape(), w[1:]) {
		return 0, 0, fmt.Errorf("weight has shape %v and bias %v, want (in, out) and (out)", w, bias.Shape())
	}
	return w[0], w[1], act.check()
}

type dense[T float] struct {
	in int
	biased[T]
}

func (d *dense[T]) forward(out []T, in [][]T, rows int) error {
	gemm.Mul(gemm.Dense(out, rows, d.out), gemm.Dense(in[0], rows, d.in), gemm.Dense(in[1], d.in, d.out), 1, 0)
	d.finish(out, in[2], rows)
	return nil
}

func (d *dense[T]) backward(grads [][]T, upstream []T, in [][]T, rows int) {
	g := d.unwind(grads[2], upstream, rows)
	if dw := grads[1]; dw != nil {
		gemm.Mul(gemm.Dense(dw, d.in, d.out), gemm.Dense(in[0], rows, d.in).T(), g, 1, 0)
	}
	if dx := grads[0]; dx != nil {
		gemm.Mul(gemm.Dense(dx, rows, d.in), g, gemm.Dense(in[1], d.in, d.out).T(), 1, 0)
	}
}

// biased is the second half of a dense layer: the bias and the activation.
type biased[T float] struct {
	out int
	activator[T]
	gated []T
}

func newBiased[T float](out int, act Activation) biased[T] {
	return biased[T]{out: out, activator: activator[T]{kind: act}}
}

func (b *biased[T]) finish(y, bias []T, rows int) {
	b.resize(len(y))
	forRows(rows, b.out, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			pointwise.AddTo(y[i*b.out:][:b.out], bias)
		}
		b.activate(y, lo*b.out, hi*b.out)
	})
}

// unwind sets dBias, unless it is nil, and returns the gradient of the product.
func (b *biased[T]) unwind(dBias, upstream []T, rows int) gemm.Matrix[T] {
	g := gemm.Dense(upstream, rows, b.out)
	if b.kind != Identity {
		b.gated = resized(b.gated, len(upstream))
		forRows(rows, b.out, func(lo, hi int) { b.gate(b.gated, upstream, lo*b.out, hi*b.out) })
		g.Data = b.gated
	}
	sumRows(dBias, g.Data)
	return g
}
