package vm

import (
	"strings"

	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/internal/conv"
)

// A convolution stands for the nodes of gorgonia.Conv2d, which are
//
//	Transpose(Reshape(Reshape(Im2Col(x)) × Reshape(filters)ᵀ))
//
// It is saved under the node of that product, which has its channels last. The kernel
// may have them first; the transpositions on its two sides then cancel.
type convolution[T float] struct {
	conv.Geometry
	kernel        conv.Conv[T]
	channelsFirst bool // in the kernel's images, x and y among them
	examples      int
	x, filters, y *value
	done          *value // means nothing, but makes the backward pass need the forward one
	// gradients holds the instruction of the backward pass from each gradient of y.
	gradients map[*gorgonia.Node]*instruction
}

func withoutReshapes(n *gorgonia.Node) *gorgonia.Node {
	for kindOf(n) == "reshapeOp" {
		n = childrenOf(n)[0]
	}
	return n
}

// convolutionOf returns nil unless n is the product of a Conv2d.
func (b builder[T]) convolutionOf(n *gorgonia.Node) *convolution[T] {
	if c, ok := b.saved[n].(*convolution[T]); ok {
		return c
	}
	if !isPartOf(n, "Convolution") || !isProduct(n, matrixTimesMatrix, false, true) {
		return nil
	}
	patches, filters := childrenOf(childrenOf(n)[0])[0], childrenOf(n)[1]
	op, x := patches.Op(), childrenOf(patches)[0]
	from, to := x.Shape(), patches.Shape()
	c := &convolution[T]{examples: from[0], gradients: map[*gorgonia.Node]*instruction{}}
	c.Geometry = conv.Geometry{Rows: windowAxis(op, from[2], to[1], "H"), Cols: windowAxis(op, from[3], to[2], "W"), In: from[1], Out: filters.Shape()[0]}
	c.kernel = conv.Winograd[T](c.Geometry, true)
	c.channelsFirst = c.kernel != nil
	if !c.channelsFirst {
		c.kernel = conv.Direct[T](c.Geometry)
	}
	c.x = b.relayout(b.valueOf(x), c.examples, c.In, true, c.channelsFirst)
	c.filters = b.permute(b.valueOf(filters), []int{c.Out, c.In, c.taps()}, 2, 1, 0)
	var in *instruction
	in, c.y = b.emit(sizeOf(n), c.x, c.filters)
	c.done = b.addResult(in, 1)
	in.run = func() { c.kernel.Forward(elements[T](c.y), elements[T](c.x), elements[T](c.filters)) }
	b.saved[n] = c
	return c
}

// relayout moves the channels of some images, if they are first and are not to be, or
// the other way round.
func (b builder[T]) relayout(images *value, examples, channels int, areFirst, toFirst bool) *value {
	pixels := images.size / (examples * channels)
	switch {
	case areFirst == toFirst:
		return images
	case areFirst:
		return b.permute(images, []int{examples, channels, pixels}, 0, 2, 1)
	}
	return b.permute(images, []int{examples, pixels, channels}, 0, 2, 1)
}

func (c *convolution[T]) taps() int { return c.Rows.Window * c.Cols.Window }

// backward returns the gradients of x and of the filters, if n multiplies the
// gradient at the result of a convolution by one of that convolution's operands:
// 0 for the patches and 1 for the filters.
func (b builder[T]) backward(n *gorgonia.Node, operand int) (c *convolution[T], dx, dFilters *value) {
	if !isProduct(n, matrixTimesMatrix, operand == 0, false) {
		return nil, nil, nil
	}
	gradient := childrenOf(n)[0]
	for _, forward := range gradient.DerivOf() {
		c = b.convolutionOf(forward)
		if c == nil || childrenOf(forward)[operand] != childrenOf(n)[1] || operand == 1 && !b.undoes(c) {
			continue
		}
		if c.gradients[gradient] == nil {
			c.gradients[gradient] = b.emitBackward(c, b.relayout(b.valueOf(gradient), c.examples, c.Out, false, c.channelsFirst))
		}
		results := c.gradients[gradient].results
		return c, results[0], results[1]
	}
	return nil, nil, nil
}

// emitBackward relies on a result that nobody needs having no memory.
func (b builder[T]) emitBackward(c *convolution[T], dy *value) *instruction {
	in, dx := b.emit(c.x.size, dy, c.x, c.filters, c.done)
	dFilters := b.addResult(in, c.filters.size)
	in.run = func() {
		c.kernel.Backward(elements[T](dx), elements[T](dFilters), elements[T](dy), elements[T](c.x), elements[T](c.filters))
	}
	return in
}

// convolutionPart lowers the product of a convolution, or the one that gives the
// gradient of its filters.
func (b builder[T]) convolutionPart() *value {
	if c := b.convolutionOf(b.node); c != nil {
		return b.relayout(c.y, c.examples, c.Out, c.channelsFirst, false)
	}
	c, _, dFilters := b.backward(b.node, 0)
	if c == nil {
		return nil
	}
	return b.permute(dFilters, []int{c.taps(), c.In, c.Out}, 2, 1, 0)
}

// imageGradient lowers col2im of the gradient n of some patches. That is a sum if
// several convolutions share them.
func (b builder[T]) imageGradient(n *gorgonia.Node) *value {
	n = withoutReshapes(n)
	if symbolOf(n) == "+" {
		first, second := b.imageGradient(childrenOf(n)[0]), b.imageGradient(childrenOf(n)[1])
		if first == nil || second == nil {
			return nil
		}
		return b.add(first, second)
	}
	c, dx, _ := b.backward(n, 1)
	if c == nil {
		return nil
	}
	return b.relayout(dx, c.examples, c.In, c.channelsFirst, true)
}

// undoes reports whether the node, a col2im, has the geometry of c. Convolutions that
// share their filters and are added up also share the gradient of their patches.
func (b builder[T]) undoes(c *convolution[T]) bool {
	shape := b.node.Shape()
	return c.Rows == windowAxis(b.node.Op(), shape[2], c.Rows.Outputs, "H") && c.Cols == windowAxis(b.node.Op(), shape[3], c.Cols.Outputs, "W")
}

// windowAxis reads the settings of im2col or col2im for the height, "H", or the
// width, "W".
func windowAxis(op gorgonia.Op, size, outputs int, suffix string) conv.Axis {
	return conv.Axis{
		Size: size, Outputs: outputs, Window: intField(op, strings.ToLower(suffix)),
		Stride: intField(op, "stride"+suffix), Pad: intField(op, "pad"+suffix), Dilation: intField(op, "dilation"+suffix),
	}
}
