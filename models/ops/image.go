package ops

import (
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/internal/elementwise"
)

func imageInput(x *gorgonia.Node) ([]input, error) {
	inputs := []input{{name: "x", node: x, batched: true}}
	if err := checkInputs(inputs); err != nil {
		return nil, err
	}
	if len(x.Shape()) != 4 {
		return nil, fmt.Errorf("x has shape %v, but a batch of images has four dimensions", x.Shape())
	}
	return inputs, nil
}

// ChannelsLast turns Gorgonia's (examples, channels, height, width) into the
// (examples, height, width, channels) of this package, in which one vector
// instruction handles several channels.
func ChannelsLast(x *gorgonia.Node) (_ *gorgonia.Node, err error) {
	const name = "ops.ChannelsLast"
	defer recoverAs(name, &err)
	inputs, err := imageInput(x)
	if err != nil {
		return nil, err
	}
	s := x.Shape()
	return newNode(name, inputs, tensor.Shape{s[0], s[2], s[3], s[1]},
		channelsLast[float32]{s[1], s[2] * s[3]}, channelsLast[float64]{s[1], s[2] * s[3]})
}

type channelsLast[T float] struct{ channels, pixels int }

func (c channelsLast[T]) forward(out []T, in [][]T, _ int) error {
	transposeEach(out, in[0], c.channels, c.pixels)
	return nil
}

func (c channelsLast[T]) backward(grads [][]T, upstream []T, _ [][]T, _ int) {
	transposeEach(grads[0], upstream, c.pixels, c.channels)
}

// transposeEach fills dst with the transposes of the rows×cols matrices in src.
func transposeEach[T float](dst, src []T, rows, cols int) {
	n := rows * cols
	forRows(len(dst)/n, n, func(lo, hi int) {
		for start := lo * n; start < hi*n; start += n {
			for i := range rows {
				for j, v := range src[start+i*cols:][:cols] {
					dst[start+j*rows+i] = v
				}
			}
		}
	})
}

// GlobalAveragePool returns the mean of each channel of each image, in shape
// (examples, channels).
func GlobalAveragePool(x *gorgonia.Node) (_ *gorgonia.Node, err error) {
	const name = "ops.GlobalAveragePool"
	defer recoverAs(name, &err)
	inputs, err := imageInput(x)
	if err != nil {
		return nil, err
	}
	s := x.Shape()
	return newNode(name, inputs, tensor.Shape{s[0], s[3]}, pool[float32]{s[3], s[1] * s[2]}, pool[float64]{s[3], s[1] * s[2]})
}

type pool[T float] struct{ channels, pixels int }

func (p pool[T]) forward(out []T, in [][]T, rows int) error {
	clear(out)
	p.eachPixel(out, in[0], rows, func(mean, pixel []T) { elementwise.AddScaled(mean, 1/T(p.pixels), pixel) })
	return nil
}

func (p pool[T]) backward(grads [][]T, upstream []T, _ [][]T, rows int) {
	if grads[0] != nil {
		clear(grads[0])
		p.eachPixel(upstream, grads[0], rows, func(mean, pixel []T) { elementwise.AddScaled(pixel, 1/T(p.pixels), mean) })
	}
}

func (p pool[T]) eachPixel(means, images []T, rows int, do func(mean, pixel []T)) {
	forRows(rows, p.pixels*p.channels, func(lo, hi int) {
		for i := lo * p.pixels; i < hi*p.pixels; i++ {
			do(means[i/p.pixels*p.channels:][:p.channels], images[i*p.channels:][:p.channels])
		}
	})
}
