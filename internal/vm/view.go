package vm

import (
	"slices"

	"github.com/untuned-go/untuned/internal/gemm"
	"github.com/untuned-go/untuned/internal/pointwise"
	"github.com/untuned-go/untuned/internal/strided"
)

// A view reads an array in another order. It has at least two axes.
type view struct{ shape, strides []int }

// newView merges the axes that follow each other in memory.
func newView(shape, strides []int) *view {
	v := &view{}
	for axis, length := range shape {
		switch last := len(v.shape) - 1; {
		case length == 1:
		case last >= 0 && v.strides[last] == strides[axis]*length:
			v.shape[last] *= length
			v.strides[last] = strides[axis]
		default:
			v.shape, v.strides = append(v.shape, length), append(v.strides, strides[axis])
		}
	}
	for len(v.shape) < 2 {
		v.shape, v.strides = slices.Insert(v.shape, 0, 1), slices.Insert(v.strides, 0, 0)
	}
	return v
}

func rowMajorStrides(shape []int) []int {
	strides := make([]int, len(shape))
	for axis := range shape {
		strides[axis] = strided.Size(shape[axis+1:])
	}
	return strides
}

// gather fills dst with the elements of a view of x, from the one numbered first.
// The view's last stride is 0 or 1.
func gather[T float](dst, x []T, v *view, first int) {
	last := len(v.shape) - 1
	height, width := v.shape[last-1], v.shape[last]
	for row, col := first/width, first%width; len(dst) > 0; col = 0 {
		rows, cols := 1, min(width-col, len(dst))
		if cols == width {
			rows = min(len(dst)/width, height-row%height)
		}
		start := strided.Offset(v.shape[:last], v.strides[:last], row) + col*v.strides[last]
		to, from := pointwise.Rows[T]{Data: dst, Stride: cols}, pointwise.Rows[T]{Data: x[start:], Stride: v.strides[last-1]}
		if v.strides[last] == 0 {
			pointwise.FillRows(to, from, rows, cols)
		} else {
			pointwise.CopyRows(to, from, rows, cols)
		}
		dst, row = dst[rows*cols:], row+rows
	}
}

func (b builder[T]) read(x *value, v *view) *value {
	in, result := b.emit(strided.Size(v.shape), x)
	in.view = v
	return result
}

// clone returns a value that shares no memory with x.
func (b builder[T]) clone(x *value) *value { return b.read(x, newView([]int{x.size}, []int{1})) }

// broadcast stretches the axes of x that have length 1.
func (b builder[T]) broadcast(x *value, from, to []int) *value {
	if x.size == strided.Size(to) {
		return x
	}
	strides := rowMajorStrides(from)
	for axis, length := range from {
		if length == 1 {
			strides[axis] = 0
		}
	}
	return b.read(x, newView(to, strides))
}

func (b builder[T]) reshape() *value {
	if sizeOf(b.children[0]) != sizeOf(b.node) {
		return nil
	}
	return b.arg(0)
}

// repeat lowers a chain of repetitions, one for each axis, as one broadcast.
func (b builder[T]) repeat() *value {
	x := b.children[0]
	for kindOf(x) == "repeatOp" {
		x = childrenOf(x)[0]
	}
	from, to := x.Shape(), b.node.Shape()
	for len(from) < len(to) {
		from = append(from, 1)
	}
	if !slices.EqualFunc(from, to, func(from, to int) bool { return from == to || from == 1 }) {
		return nil
	}
	return b.broadcast(b.valueOf(x), from, to)
}

func (b builder[T]) transpose() *value {
	shape, pattern := b.children[0].Shape(), intsField(b.node.Op(), "pattern")
	if len(pattern) != len(shape) {
		return nil
	}
	return b.permute(b.arg(0), shape, pattern...)
}

// permute returns x with its axis pattern[i] as axis i.
func (b builder[T]) permute(x *value, shape []int, pattern ...int) *value {
	var lengths, strides []int
	for _, axis := range pattern {
		lengths, strides = append(lengths, shape[axis]), append(strides, rowMajorStrides(shape)[axis])
	}
	v := newView(lengths, strides)
	switch {
	case v.shape[0] == 1:
		return x
	case v.strides[len(v.strides)-1] == 1:
		return b.read(x, v)
	}
	rows, cols := v.transposedMatrices()
	if from := x.source; rows > 0 && from != nil && from.transposed == [2]int{cols, rows} {
		return from.args[0]
	}
	in, result := b.emit(x.size, x)
	in.run, in.transposed = transposeBlocks[T](result, x, v), [2]int{rows, cols}
	return result
}

// transposedMatrices returns the shape of v's matrices, if it transposes each of a
// batch and does nothing else. Otherwise it returns zeros.
func (v *view) transposedMatrices() (rows, cols int) {
	last := len(v.shape) - 1
	if last > 2 || v.strides[last-1] != 1 || v.strides[last] != v.shape[last-1] {
		return 0, 0
	}
	return v.shape[last-1], v.shape[last]
}

// transposeBlocks returns a function that copies a view of x to dst. It exchanges
// the axis that is contiguous in x with the one that is in dst, a block at a time.
func transposeBlocks[T float](dst, x *value, v *view) func() {
	const side = 64
	down, across := slices.Index(v.strides, 1), len(v.shape)-1
	dstStrides := rowMajorStrides(v.shape)
	others := slices.Clone(v.shape)
	others[down], others[across] = 1, 1
	height, width := v.shape[down], v.shape[across]
	bands := ceilDiv(height, side)
	return inRanges(strided.Size(others)*bands, 2*min(height, side)*width, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			to := gemm.Matrix[T]{Rows: height, Cols: width, RowStride: dstStrides[down], ColStride: 1}
			from := gemm.Matrix[T]{Rows: width, Cols: height, RowStride: v.strides[across], ColStride: 1}
			to.Data = elements[T](dst)[strided.Offset(others, dstStrides, i/bands):]
			from.Data = elements[T](x)[strided.Offset(others, v.strides, i/bands):]
			for row, col := i%bands*side, 0; col < width; col += side {
				gemm.Transpose(to.Block(row, col, side, side), from.Block(col, row, side, side))
			}
		}
	})
}
