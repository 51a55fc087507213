package ops

import (
	"errors"
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/internal/elementwise"
	"github.com/untuned-go/untuned/internal/gemm"
)

// SparseRow is the non-zero features of one example. Columns count from 0.
type SparseRow struct {
	Columns []int32
	Values  []float64
}

// SparseBatch is the input of [SparseDense]. Set Rows before each run.
type SparseBatch struct {
	Rows []SparseRow
}

// SparseDense is [Dense] for sparse examples, which are never expanded. The
// length of x.Rows at this call gives the node's shape.
func SparseDense(x *SparseBatch, weight, bias *gorgonia.Node, act Activation) (_ *gorgonia.Node, err error) {
	const name = "ops.SparseDense"
	defer recoverAs(name, &err)
	inputs := []input{{name: "weight", node: weight}, {name: "bias", node: bias}}
	if err := checkInputs(inputs); err != nil {
		return nil, err
	}
	in, out, err := checkAffine(weight, bias, act)
	if err != nil {
		return nil, err
	}
	if x == nil || len(x.Rows) == 0 {
		return nil, errors.New("x has no rows; give it as many as a batch has, empty ones if need be")
	}
	return newNode(name, inputs, tensor.Shape{len(x.Rows), out},
		&sparse[float32]{x, in, newBiased[float32](out, act)}, &sparse[float64]{x, in, newBiased[float64](out, act)})
}

type sparse[T float] struct {
	x  *SparseBatch
	in int
	biased[T]
}

func (s *sparse[T]) batchRows() int { return len(s.x.Rows) }

func (s *sparse[T]) forward(out []T, in [][]T, rows int) error {
	entries := 0
	for i, row := range s.x.Rows {
		if len(row.Columns) != len(row.Values) {
			return fmt.Errorf("row %d has %d columns but %d values", i, len(row.Columns), len(row.Values))
		}
		for _, j := range row.Columns {
			if j < 0 || int(j) >= s.in {
				return fmt.Errorf("row %d has column %d, but weight takes columns 0 to %d", i, j, s.in-1)
			}
		}
		entries += len(row.Columns)
	}
	forRows(rows, (entries/rows+1)*s.out, func(lo, hi int) {
		clear(out[lo*s.out : hi*s.out])
		for i := lo; i < hi; i++ {
			row := s.x.Rows[i]
			for e, j := range row.Columns {
				elementwise.AddScaled(out[i*s.out:][:s.out], T(row.Values[e]), in[0][int(j)*s.out:])
			}
		}
	})
	s.finish(out, in[1], rows)
	return nil
}

func (s *sparse[T]) backward(grads [][]T, upstream []T, _ [][]T, rows int) {
	g, dw := s.unwind(grads[1], upstream, rows), grads[0]
	if dw == nil {
		return
	}
	sums := gemm.Dense(dw, s.in, s.out)
	scatterRows(sums, func(lo, hi int) {
		for i, row := range s.x.Rows {
			for e, j := range row.Columns {
				if lo <= int(j) && int(j) < hi {
					elementwise.AddScaled(sums.Row(int(j)), T(row.Values[e]), g.Row(i))
				}
			}
		}
	})
}
