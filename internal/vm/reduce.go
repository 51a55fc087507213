package vm

import (
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/internal/pointwise"
	"github.com/untuned-go/untuned/internal/strided"
)

// reducedAxes marks the axes of its operand that n removes, or returns nil.
func reducedAxes(n *gorgonia.Node) []bool {
	shape := childrenOf(n)[0].Shape()
	isReduced, size := make([]bool, len(shape)), strided.Size(shape)
	for _, axis := range intsField(n.Op(), "along") {
		if axis < 0 || axis >= len(shape) || isReduced[axis] {
			return nil
		}
		isReduced[axis] = true
		size /= shape[axis]
	}
	if size != sizeOf(n) || len(shape) == 0 {
		return nil
	}
	return isReduced
}

func (b builder[T]) reduction() *value {
	x, isReduced := b.children[0], reducedAxes(b.node)
	if isReduced == nil {
		return nil
	}
	// The gradient of a broadcast is a chain of sums, one for each axis.
	for kindOf(x) == kindOf(b.node) && !b.visible[x] && reducedAxes(x) != nil {
		earlier := reducedAxes(x)
		for axis := range earlier {
			if !earlier[axis] {
				earlier[axis], isReduced = isReduced[0], isReduced[1:]
			}
		}
		x, isReduced = childrenOf(x)[0], earlier
	}
	along := b.sum
	if kindOf(b.node) == "maxOp" {
		along = b.largest
	}
	// Neighbouring axes go in one pass, from the last to the first.
	v, shape := b.valueOf(x), x.Shape()
	for end := len(shape); end > 0; end-- {
		start := end
		for start > 0 && isReduced[start-1] {
			start--
		}
		v = along(v, strided.Size(shape[:start]), strided.Size(shape[start:end]), strided.Size(shape[end:]))
		shape, end = slices.Delete(shape, start, end), start
	}
	return v
}

// maxRowLength bounds the rows that are summed in one go. Longer ones are cut up,
// which spreads them over the threads and keeps the rounding error small.
const maxRowLength = 1 << 12

// sum adds up the middle axis of x, which has shape (outer, length, inner).
func (b builder[T]) sum(x *value, outer, length, inner int) *value {
	switch {
	case length == 1:
		return x
	case inner > 1:
		return b.multiply(product{batch: outer, rows: 1, depth: length, cols: inner}, b.constant(1, length), x)
	}
	return b.sumRows(outer, length, x)
}

// sumRows adds up each row of one array, or of the element-wise product of two. The
// second may have a single row.
func (b builder[T]) sumRows(rows, cols int, factors ...*value) *value {
	pieces := ceilDiv(cols, maxRowLength)
	in, result := b.emit(rows*pieces, factors...)
	in.sumsRows = true
	sumPieces := func(dst []T, row, col int) {
		factor := func(i int) pointwise.Rows[T] {
			stride := cols
			if in.args[i].size == cols {
				stride = 0
			}
			return pointwise.Rows[T]{Data: elements[T](in.args[i])[row*stride+col:], Stride: stride}
		}
		if length := min(maxRowLength, cols-col); len(in.args) == 1 {
			pointwise.SumRows(dst, factor(0), length)
		} else {
			pointwise.DotRows(dst, factor(0), factor(1), length)
		}
	}
	in.run = inRanges(result.size, min(cols, maxRowLength)+16, func(lo, hi int) {
		if pieces == 1 {
			sumPieces(elements[T](result)[lo:hi], lo, 0)
			return
		}
		for i := lo; i < hi; i++ {
			sumPieces(elements[T](result)[i:i+1], i/pieces, i%pieces*maxRowLength)
		}
	})
	return b.sum(result, rows, pieces, 1)
}

// largest is like sum.
func (b builder[T]) largest(x *value, outer, length, inner int) *value {
	if length == 1 {
		return x
	}
	in, result := b.emit(outer*inner, x)
	in.run = inRanges(outer, length*inner+16, func(lo, hi int) {
		tops, from := elements[T](result), elements[T](x)
		if inner == 1 {
			pointwise.MaxRows(tops[lo:hi], pointwise.Rows[T]{Data: from[lo*length:], Stride: length}, length)
			return
		}
		for i := lo; i < hi; i++ {
			top := tops[i*inner:][:inner]
			copy(top, from[i*length*inner:])
			for j := 1; j < length; j++ {
				pointwise.Apply(pointwise.Max, top, top, from[(i*length+j)*inner:])
			}
		}
	})
	return result
}

func (b builder[T]) globalAveragePool() *value {
	x, planes := b.arg(0), sizeOf(b.node)
	return b.div(b.sum(x, planes, x.size/planes, 1), b.scalar(float64(x.size/planes)))
}
