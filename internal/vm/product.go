package vm

import (
	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/internal/gemm"
	"github.com/untuned-go/untuned/internal/strided"
)

// Gorgonia's kinds of product, in its order.
const (
	matrixTimesMatrix = iota
	matrixTimesVector
	innerProduct
	outerProduct
	batchedProduct
)

func productKind(n *gorgonia.Node) (kind int, transposeLeft, transposeRight bool) {
	op := n.Op()
	return int(field(op, "āBinaryOperator").Uint()), field(op, "transA").Bool(), field(op, "transB").Bool()
}

func isProduct(n *gorgonia.Node, kind int, transposeLeft, transposeRight bool) bool {
	if kindOf(n) != "linAlgBinOp" {
		return false
	}
	k, left, right := productKind(n)
	return k == kind && left == transposeLeft && right == transposeRight
}

// A product multiplies batch pairs of matrices, of rows×depth and depth×cols once
// they are transposed. An operand that holds one matrix serves the whole batch.
type product struct {
	batch, rows, depth, cols      int
	transposeLeft, transposeRight bool
}

func (b builder[T]) linearAlgebra() *value {
	if v := b.convolutionPart(); v != nil {
		return v
	}
	left, right := sizeOf(b.children[0]), sizeOf(b.children[1])
	p := product{batch: 1, rows: 1, depth: 1, cols: 1}
	var kind int
	kind, p.transposeLeft, p.transposeRight = productKind(b.node)
	switch shape := b.children[0].Shape(); {
	case kind == innerProduct:
		p.depth = left
	case kind == outerProduct:
		p.rows, p.cols = left, right
	case len(shape) < 2 || kind > batchedProduct:
		return nil
	default:
		last := len(shape) - 1
		p.batch, p.rows, p.depth = strided.Size(shape[:last-1]), shape[last-1], shape[last]
		if p.transposeLeft {
			p.rows, p.depth = p.depth, p.rows
		}
		p.cols = right / (p.batch * p.depth)
	}
	if right != p.batch*p.depth*p.cols || sizeOf(b.node) != p.batch*p.rows*p.cols {
		return nil
	}
	return b.multiply(p, b.arg(0), b.arg(1))
}

// A transposition names a matrix whose transpose a product needs.
type transposition struct {
	of   *value
	rows int
}

func (b builder[T]) multiply(p product, left, right *value) *value {
	switch {
	case p.batch > 1:
	case p.cols == 1 && (!p.transposeLeft || p.rows == 1):
		return b.sumRows(p.rows, p.depth, left, right)
	case p.rows == 1 && p.transposeRight:
		return b.sumRows(p.cols, p.depth, right, left)
	case p.cols == 1: // (Aᵀx)ᵀ = xᵀA has rows that fill the vectors
		return b.multiply(product{batch: 1, rows: 1, depth: p.depth, cols: p.rows}, right, left)
	case p.transposeRight:
		// A recurrent net needs the same transpose at each step back. From the second
		// on, they share one.
		key := transposition{right, p.cols}
		transposed, isRepeated := b.transposes[key]
		if isRepeated && transposed == nil {
			transposed = b.permute(right, []int{p.cols, p.depth}, 1, 0)
		}
		b.transposes[key] = transposed
		if isRepeated {
			right, p.transposeRight = transposed, false
		}
	}
	in, result := b.emit(p.batch*p.rows*p.cols, left, right)
	in.canAccumulate = true
	pair := func(i int, mul func(c, a, b gemm.Matrix[T], alpha, beta T)) {
		var keep T
		if in.addend != nil {
			keep = 1
		}
		mul(matrixOf[T](in.results[0], i, p.rows, p.cols, false),
			matrixOf[T](left, i, p.rows, p.depth, p.transposeLeft),
			matrixOf[T](right, i, p.depth, p.cols, p.transposeRight), 1, keep)
	}
	threaded, serial := gemm.Mul[T], gemm.MulSerial[T]
	in.run = func() { pair(0, threaded) }
	if p.batch > 1 {
		in.run = inRanges(p.batch, p.rows*ceilDiv(p.cols, 8)*p.depth, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				pair(i, serial)
			}
		})
	}
	return result
}

// matrixOf returns matrix i of a batch, which is rows×cols once it is transposed.
func matrixOf[T float](v *value, i, rows, cols int, isTransposed bool) gemm.Matrix[T] {
	data := elements[T](v)
	if v.size > rows*cols {
		data = data[i*rows*cols:]
	}
	if isTransposed {
		return gemm.Dense(data, cols, rows).T()
	}
	return gemm.Dense(data, rows, cols)
}
