package ops

import (
	"cmp"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/internal/gemm"
	"github.com/untuned-go/untuned/internal/pointwise"
	"github.com/untuned-go/untuned/internal/scratch"
)

// Linear returns act(x·weight + bias + residual). Unlike [Dense], it works on the
// last dimension alone, and so on each position of a sequence: x is (examples,
// ..., in), weight is (in, out), and the result and residual are (examples, ...,
// out). bias has out elements. bias and residual may be nil.
func Linear(x, weight, bias, residual *gorgonia.Node, act Activation) (_ *gorgonia.Node, err error) {
	const name = "ops.Linear"
	defer recoverAs(name, &err)
	inputs := []input{{name: "x", node: x, batched: true}, {name: "weight", node: weight}}
	var form linearForm
	if bias != nil {
		form.bias = len(inputs)
		inputs = append(inputs, input{name: "bias", node: bias})
	}
	if residual != nil {
		form.residual = len(inputs)
		inputs = append(inputs, input{name: "residual", node: residual, batched: true})
	}
	if err := cmp.Or(checkInputs(inputs), act.check()); err != nil {
		return nil, err
	}
	shape, w := x.Shape().Clone(), weight.Shape()
	last := len(shape) - 1
	if last < 1 || len(w) != 2 || shape[last] != w[0] {
		return nil, fmt.Errorf("x has shape %v and weight %v, want (examples, ..., in) and (in, out)", shape, w)
	}
	form.in, form.out, shape[last] = w[0], w[1], w[1]
	switch {
	case bias != nil && !sameShape(bias.Shape(), w[1:]):
		return nil, fmt.Errorf("weight has shape %v and bias %v, want (in, out) and (out)", w, bias.Shape())
	case residual != nil && !slices.Equal(residual.Shape(), shape):
		return nil, fmt.Errorf("the result has shape %v but residual %v", shape, residual.Shape())
	}
	return newNode(name, inputs, shape, &linear[float32]{form, activator[float32]{kind: act}}, &linear[float64]{form, activator[float64]{kind: act}})
}

type linearForm struct {
	in, out        int
	bias, residual int // their places among the inputs, or 0 for none
}

type linear[T float] struct {
	linearForm
	activator[T]
}

func (l *linear[T]) forward(out []T, in [][]T, _ int) error {
	rows := len(out) / l.out
	y := gemm.Dense(out, rows, l.out)
	gemm.Mul(y, gemm.Dense(in[0], rows, l.in), gemm.Dense(in[1], l.in, l.out), 1, 0)
	if len(in) == 2 && l.kind == Identity {
		return nil
	}
	l.resize(len(out))
	forRows(rows, l.out, func(lo, hi int) {
		for i := lo; i < hi && l.bias > 0; i++ {
			pointwise.AddTo(y.Row(i), in[l.bias])
		}
		if l.residual > 0 {
			pointwise.AddTo(out[lo*l.out:hi*l.out], in[l.residual][lo*l.out:])
		}
		l.activate(out, lo*l.out, hi*l.out)
	})
	return nil
}

func (l *linear[T]) backward(grads [][]T, upstream []T, in [][]T, _ int) {
	rows := len(upstream) / l.out
	var gated []T
	switch {
	case l.residual > 0 && grads[l.residual] != nil:
		gated = grads[l.residual] // which is the gradient before the activation
	case l.kind != Identity:
		var loan scratch.Loan
		gated, loan = scratch.Borrow[T](len(upstream))
		defer loan.Return()
	}
	g := gemm.Dense(upstream, rows, l.out)
	if gated != nil {
		forRows(rows, l.out, func(lo, hi int) { l.gate(gated, upstream, lo*l.out, hi*l.out) })
		g.Data = gated
	}
	if dx := grads[0]; dx != nil {
		gemm.Mul(gemm.Dense(dx, rows, l.in), g, gemm.Dense(in[1], l.in, l.out).T(), 1, 0)
	}
	if dw := grads[1]; dw != nil {
		gemm.Mul(gemm.Dense(dw, l.in, l.out), gemm.Dense(in[0], rows, l.in).T(), g, 1, 0)
	}
	if l.bias > 0 {
		sumRows(grads[l.bias], g.Data)
	}
}

// sumRows sets sum, unless it is nil, to the sum of the rows of x, which are as
// long as sum.
func sumRows[T float](sum, x []T) {
	if sum == nil {
		return
	}
	rows := len(x) / len(sum)
	ones, loan := scratch.Borrow[T](rows)
	defer loan.Return()
	for i := range ones {
		ones[i] = 1
	}
	gemm.Mul(gemm.Dense(sum, 1, len(sum)), gemm.Dense(ones, 1, rows), gemm.Dense(x, rows, len(sum)), 1, 0)
}
