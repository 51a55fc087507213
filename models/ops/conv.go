package ops

import (
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/internal/conv"
)

// Conv2D slides filters of shape (height, width, in, out) over the images x,
// which get a border of pad zeros. Like other libraries, it does not flip them.
//
// In float32 on amd64, 3×3 filters with stride 1 and pad 1 use Winograd's
// algorithm if the channel counts are multiples of 8 and the image's sides of 4.
// That takes a quarter of the multiplications, for a relative error of up to 2e-5.
func Conv2D(x, filters *gorgonia.Node, stride, pad int) (_ *gorgonia.Node, err error) {
	const name = "ops.Conv2D"
	defer recoverAs(name, &err)
	inputs := []input{{name: "x", node: x, batched: true}, {name: "filters", node: filters}}
	if err := checkInputs(inputs); err != nil {
		return nil, err
	}
	s, f := x.Shape(), filters.Shape()
	switch {
	case len(s) != 4 || len(f) != 4 || s[3] != f[2]:
		return nil, fmt.Errorf("x has shape %v and filters %v, want (examples, height, width, in) and (height, width, in, out)", s, f)
	case stride < 1 || pad < 0 || pad >= max(f[0], f[1]):
		return nil, fmt.Errorf("stride is %d and pad %d, want a stride from 1 and a pad from 0 to %d", stride, pad, max(f[0], f[1])-1)
	case f[0] > s[1]+2*pad || f[1] > s[2]+2*pad:
		return nil, fmt.Errorf("%d×%d filters do not fit %d×%d images with pad %d", f[0], f[1], s[1], s[2], pad)
	}
	axis := func(size, window int) conv.Axis {
		return conv.Axis{Size: size, Window: window, Stride: stride, Pad: pad, Dilation: 1, Outputs: (size+2*pad-window)/stride + 1}
	}
	g := conv.Geometry{Rows: axis(s[1], f[0]), Cols: axis(s[2], f[1]), In: s[3], Out: f[3]}
	single := conv.Winograd[float32](g, false)
	if single == nil || s[1]%4 != 0 || s[2]%4 != 0 {
		single = conv.Direct[float32](g)
	}
	shape := tensor.Shape{s[0], g.Rows.Outputs, g.Cols.Outputs, g.Out}
	return newNode(name, inputs, shape, convolution[float32]{single}, convolution[float64]{conv.Direct[float64](g)})
}

type convolution[T float] struct{ conv.Conv[T] }

func (c convolution[T]) forward(out []T, in [][]T, _ int) error {
	c.Forward(out, in[0], in[1])
	return nil
}

func (c convolution[T]) backward(grads [][]T, upstream []T, in [][]T, _ int) {
	c.Backward(grads[0], grads[1], upstream, in[0], in[1])
}
