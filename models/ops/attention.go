package ops

import (
	"fmt"
	"math"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/internal/gemm"
	"github.com/untuned-go/untuned/internal/parallel"
	"github.com/untuned-go/untuned/internal/pointwise"
	"github.com/untuned-go/untuned/internal/scratch"
	"github.com/untuned-go/untuned/internal/vecmath"
)

// CausalAttention returns softmax(QKᵀ/√d)V for each head, where a position attends
// to itself and to those before it, as in the decoder of Vaswani et al.,
// "Attention Is All You Need" (2017), arXiv:1706.03762.
//
// qkv is (examples, positions, 3×width): each position's query, key and value side
// by side, as one [Linear] layer makes them. Each of the three is cut into heads
// pieces of length d. The result is (examples, positions, width), with the heads
// side by side. Memory grows with the number of positions, not with its square.
func CausalAttention(qkv *gorgonia.Node, heads int) (_ *gorgonia.Node, err error) {
	const name = "ops.CausalAttention"
	defer recoverAs(name, &err)
	inputs := []input{{name: "qkv", node: qkv, batched: true}}
	if err := checkInputs(inputs); err != nil {
		return nil, err
	}
	s := qkv.Shape()
	switch {
	case len(s) != 3 || s[2]%3 != 0:
		return nil, fmt.Errorf("qkv has shape %v, want (examples, positions, 3×width)", s)
	case heads < 1 || s[2]/3%heads != 0:
		return nil, fmt.Errorf("a width of %d cannot be cut into %d equal heads", s[2]/3, heads)
	}
	positions, width := s[1], s[2]/3
	return newNode(name, inputs, tensor.Shape{s[0], positions, width},
		newAttention[float32](positions, width, heads), newAttention[float64](positions, width, heads))
}

// queryBlock is how many queries are taken at a time, with the keys up to the last
// of them. Their weights have a row for each key and a column for each query, and
// the backward pass computes them again.
const queryBlock = vecmath.Columns

type attention[T float] struct {
	positions, heads, headWidth int
	scale                       T
	mask                        []T // -∞ where a block's key comes after its query
}

func newAttention[T float](positions, width, heads int) *attention[T] {
	a := &attention[T]{positions: positions, heads: heads, headWidth: width / heads, mask: make([]T, queryBlock*queryBlock)}
	a.scale = T(1 / math.Sqrt(float64(a.headWidth)))
	for key := range queryBlock {
		for query := range key {
			a.mask[key*queryBlock+query] = T(math.Inf(-1))
		}
	}
	return a
}

// head returns the matrix of one head, counted over the batch, in one of the parts
// that lie side by side in x.
func (a *attention[T]) head(x []T, head, part, parts int) gemm.Matrix[T] {
	stride := parts * a.heads * a.headWidth
	all := gemm.Dense(x, len(x)/stride, stride)
	return all.Block(head/a.heads*a.positions, (part*a.heads+head%a.heads)*a.headWidth, a.positions, a.headWidth)
}

func (a *attention[T]) split(qkv []T, head int) (q, k, v gemm.Matrix[T]) {
	return a.head(qkv, head, 0, 3), a.head(qkv, head, 1, 3), a.head(qkv, head, 2, 3)
}

// blockOf returns the rows of m that belong to the block of queries from first.
func blockOf[T float](m gemm.Matrix[T], first int) gemm.Matrix[T] {
	return m.Block(first, 0, queryBlock, m.Cols)
}

// through returns the rows of m up to the end of that block.
func through[T float](m gemm.Matrix[T], first int) gemm.Matrix[T] {
	return m.Block(0, 0, first+queryBlock, m.Cols)
}

// pairs returns scale*keys·queriesᵀ in memory, with zeros up to the width of a block.
func pairs[T float](memory []T, keys, queries gemm.Matrix[T], scale T) gemm.Matrix[T] {
	m := gemm.Dense(memory[:keys.Rows*queryBlock], keys.Rows, queryBlock)
	if queries.Rows < queryBlock {
		clear(m.Data)
		m.Cols = queries.Rows
	}
	gemm.MulSerial(m, keys, queries.T(), scale, 0)
	return m
}

func (a *attention[T]) weights(memory []T, q, k gemm.Matrix[T], first int) gemm.Matrix[T] {
	p := pairs(memory, through(k, first), blockOf(q, first), a.scale)
	pointwise.AddTo(p.Data[first*queryBlock:], a.mask)
	vecmath.SoftmaxColumns(p.Data)
	return p
}

func (a *attention[T]) forward(out []T, in [][]T, rows int) error {
	parallel.For(rows*a.heads, parallel.Func(func(head int) {
		memory, loan := scratch.Borrow[T](a.positions * queryBlock)
		defer loan.Return()
		q, k, v := a.split(in[0], head)
		y := a.head(out, head, 0, 1)
		for first := 0; first < a.positions; first += queryBlock {
			p := a.weights(memory, q, k, first)
			gemm.MulSerial(blockOf(y, first), p.T(), through(v, first), 1, 0)
		}
	}))
	return nil
}

// backward starts with the last block, whose keys are all the keys, so that the
// other blocks have something to add to.
func (a *attention[T]) backward(grads [][]T, upstream []T, in [][]T, rows int) {
	if grads[0] == nil {
		return
	}
	parallel.For(rows*a.heads, parallel.Func(func(head int) {
		memory, loan := scratch.Borrow[T](2 * a.positions * queryBlock)
		defer loan.Return()
		q, k, v := a.split(in[0], head)
		dq, dk, dv := a.split(grads[0], head)
		dy := a.head(upstream, head, 0, 1)
		var keep T // of what dk and dv held before
		for first := (a.positions - 1) / queryBlock * queryBlock; first >= 0; first -= queryBlock {
			p := a.weights(memory, q, k, first)
			gemm.MulSerial(through(dv, first), p, blockOf(dy, first), 1, keep)
			dScores := pairs(memory[len(p.Data):], through(v, first), blockOf(dy, first), 1)
			vecmath.SoftmaxColumnsGradient(dScores.Data, p.Data)
			gemm.MulSerial(blockOf(dq, first), dScores.T(), through(k, first), a.scale, 0)
			gemm.MulSerial(through(dk, first), dScores, blockOf(q, first), a.scale, keep)
			keep = 1
		}
	}))
}
