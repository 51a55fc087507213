package vm

import (
	"errors"
	"fmt"
	"unsafe"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/internal/pointwise"
)

// A selection picks count pieces along one axis of an array. Slices and ByIndices
// are selections, and their gradients add the pieces back.
type selection struct {
	outer, length, inner int // as split returns them
	count, width         int // a piece covers width positions of the axis
	// start returns the first position of a piece in this run.
	start func(piece int) int
}

func (s selection) size() int { return s.outer * s.count * s.width * s.inner }

// rowsOf returns one piece as it lies in the whole array and among the picked ones.
func rowsOf[T float](s *selection, whole, picked *value, piece int) (inWhole, inPicked pointwise.Rows[T]) {
	inWhole = pointwise.Rows[T]{Data: elements[T](whole)[s.start(piece)*s.inner:], Stride: s.length * s.inner}
	inPicked = pointwise.Rows[T]{Data: elements[T](picked)[piece*s.width*s.inner:], Stride: s.count * s.width * s.inner}
	return inWhole, inPicked
}

func (b builder[T]) pick(s selection, x *value, indices ...*value) *value {
	in, result := b.emit(s.size(), append(indices, x)...)
	in.run = inRanges(s.count, s.size()/s.count, func(lo, hi int) {
		for piece := lo; piece < hi; piece++ {
			from, to := rowsOf[T](&s, x, result, piece)
			pointwise.CopyRows(to, from, s.outer, s.width*s.inner)
		}
	})
	return result
}

// scatter is the adjoint of pick.
func (b builder[T]) scatter(s selection, pieces *value, indices ...*value) *value {
	in, result := b.emit(s.outer*s.length*s.inner, append(indices, pieces)...)
	in.canAccumulate = true
	zero := inRanges(result.size, 1, func(lo, hi int) { clear(elements[T](in.results[0])[lo:hi]) })
	in.run = func() {
		if in.addend == nil {
			zero()
		}
		for piece := range s.count {
			to, from := rowsOf[T](&s, in.results[0], pieces, piece)
			pointwise.AddRows(to, from, s.outer, s.width*s.inner)
		}
	}
	return result
}

type slicer interface{ IsSlice() tensor.Slice }

// sliceOf returns the selection of the node's slice, which picks size elements from
// the first operand. gorgonia.UnsafeLet may move the slice between runs.
func (b builder[T]) sliceOf(size int) (s selection, ok bool) {
	shape, axis := b.children[0].Shape(), intField(b.node.Op(), "along")
	if axis >= len(shape) {
		return s, false
	}
	s.outer, s.length, s.inner = split(shape, axis)
	op, length := b.node.Op().(slicer), s.length
	_, step, positions := bounds(op.IsSlice(), length)
	s.count, s.width = positions, 1
	if axis == 0 && step > 1 {
		s.count = min(positions, size/s.inner) // Gorgonia leaves out the last of an uneven step
	}
	if step == 1 {
		s.count, s.width = 1, positions
	}
	s.start = func(piece int) int {
		start, newStep, newPositions := bounds(op.IsSlice(), length)
		if newStep != step || newPositions != positions || start < 0 {
			panic(errors.New("its slice has changed its length or step, or has left the tensor"))
		}
		return start + piece*step
	}
	return s, s.size() == size
}

func bounds(slice tensor.Slice, length int) (start, step, positions int) {
	if slice == nil {
		return 0, 1, length
	}
	start, step = slice.Start(), max(slice.Step(), 1)
	return start, step, ceilDiv(min(slice.End(), length)-start, step)
}

func (b builder[T]) slice() *value {
	s, ok := b.sliceOf(sizeOf(b.node))
	switch {
	case !ok:
		return nil
	case s.width == s.length:
		b.checks = append(b.checks, step{node: b.node, run: func() { s.start(0) }})
		return b.arg(0)
	}
	return b.pick(s, b.arg(0))
}

func (b builder[T]) sliceGradient() *value {
	s, ok := b.sliceOf(sizeOf(b.children[1]))
	switch {
	case !ok:
		return nil
	case s.width == s.length:
		return b.arg(1)
	}
	return b.scatter(s, b.arg(1))
}

// selectionBy returns the selection that the node indices makes from the first operand.
func (b builder[T]) selectionBy(indices *gorgonia.Node) (s selection, v *value, ok bool) {
	shape, axis := b.children[0].Shape(), intField(b.node.Op(), "axis")
	if axis >= len(shape) || indices.Dtype() != tensor.Int || !hasElements(indices) {
		return s, nil, false
	}
	v = b.valueOf(indices)
	s.outer, s.length, s.inner = split(shape, axis)
	s.count, s.width = v.size, 1
	s.start = func(piece int) int {
		index := unsafe.Slice((*int)(v.data), v.size)[piece]
		if index < 0 || index >= shape[axis] {
			panic(fmt.Errorf("the index %d is not between 0 and %d", index, shape[axis]-1))
		}
		return index
	}
	return s, v, true
}

func (b builder[T]) byIndices() *value {
	s, indices, ok := b.selectionBy(b.children[1])
	if !ok || s.size() != sizeOf(b.node) {
		return nil
	}
	return b.pick(s, b.arg(0), indices)
}

func (b builder[T]) byIndicesGradient() *value {
	s, indices, ok := b.selectionBy(b.children[2])
	if !ok || s.size() != sizeOf(b.children[1]) {
		return nil
	}
	return b.scatter(s, b.arg(1), indices)
}

func (b builder[T]) concat() *value {
	shape, axis := b.node.Shape(), intField(b.node.Op(), "axis")
	if axis < 0 || axis >= len(shape) {
		return nil
	}
	outer, length, inner := split(shape, axis)
	parts := make([]*value, len(b.children))
	for i := range parts {
		parts[i] = b.arg(i)
	}
	in, result := b.emit(sizeOf(b.node), parts...)
	in.run = inRanges(outer, length*inner, func(lo, hi int) {
		to := pointwise.Rows[T]{Data: elements[T](result)[lo*length*inner:], Stride: length * inner}
		for _, part := range parts {
			cols := part.size / outer
			pointwise.CopyRows(to, pointwise.Rows[T]{Data: elements[T](part)[lo*cols:], Stride: cols}, hi-lo, cols)
			to.Data = to.Data[cols:]
		}
	})
	return result
}
