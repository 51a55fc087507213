package linear

import (
	"context"
	"math"
	"slices"

	"github.com/untuned-go/untuned/internal/gemm"
	"github.com/untuned-go/untuned/models/linear/internal/qp"
)

// exact minimises the quadratic model from its Hessian, A'DA over the working set.
type exact struct {
	hessian []float64
	solver  qp.Solver

	columns []int      // the working set that rows and hessian belong to
	rows    compressed // of those columns; empty if the set is dense
	block   []float64
	cursors []int
}

// minimize improves set.x. The scale is the size of F, by which gains are judged.
func (e *exact) minimize(ctx context.Context, m *Model, set *workingSet, weights []float64, scale float64) {
	k := len(set.columns)
	if k == 0 {
		return
	}
	same := slices.Equal(e.columns, set.columns)
	if _, constant := m.loss.(squareLoss); !same || !constant {
		e.hessian = resize(e.hessian, k*k)
		clear(e.hessian)
		if set.dense(m) {
			e.addBlocks(m, set, weights)
		} else {
			if !same {
				e.rows.transposeOf(m.columns, set.columns)
			}
			e.addRows(weights)
		}
		floor := curvatureFloor(weights)
		for a, j := range set.columns {
			e.hessian[a*k+a] = max(e.hessian[a*k+a], floor*m.meanSquare[j], 1e-300)
		}
	}
	e.columns = append(e.columns[:0], set.columns...)
	c := m.config
	e.solver.Minimize(ctx, set.x, qp.Problem{
		Hessian: e.hessian, Center: set.start, Gradient: set.grad, Penalized: set.penalized, Scale: scale,
		L1: c.L1, L2: c.L2, LInf: c.LInf, Ball: c.Ball, L1Ball: c.L1Ball,
	})
}

// addRows sums the outer products of the sparse rows.
func (e *exact) addRows(weights []float64) {
	k := e.rows.length
	for i, w := range weights {
		if w == 0 {
			continue
		}
		index, values := e.rows.line(i)
		values = values[:len(index)]
		// Two lines of the triangle at a time share their loads.
		a := len(index) % 2
		if a == 1 {
			e.hessian[int(index[0])*(k+1)] += w * values[0] * values[0]
		}
		for ; a < len(index)-1; a += 2 {
			upper, lower := e.hessian[int(index[a])*k:][:k], e.hessian[int(index[a+1])*k:][:k]
			u, l := w*values[a], w*values[a+1]
			for b, at := range index[:a+1] {
				v := values[b]
				upper[at] += u * v
				lower[at] += l * v
			}
			lower[index[a+1]] += l * values[a+1]
		}
	}
	for a := range k {
		for b, v := range e.hessian[a*k:][:a] {
			e.hessian[b*k+a] = v
		}
	}
}

// addBlocks sums B B' over blocks of rows, where B is a block of A' times √D.
func (e *exact) addBlocks(m *Model, set *workingSet, weights []float64) {
	const height = 256
	k := len(set.columns)
	e.block, e.cursors = resize(e.block, k*height), resize(e.cursors, k)
	clear(e.cursors)
	var roots [height]float64
	for first := 0; first < len(weights); first += height {
		rows := min(height, len(weights)-first)
		for i, w := range weights[first : first+rows] {
			roots[i] = math.Sqrt(w)
		}
		for a, j := range set.columns {
			line := e.block[a*rows:][:rows]
			index, values := m.columns.line(j)
			if len(index) == len(weights) {
				for i, v := range values[first:][:rows] {
					line[i] = v * roots[i]
				}
				continue
			}
			clear(line)
			at := e.cursors[a]
			for ; at < len(index) && int(index[at]) < first+rows; at++ {
				i := int(index[at]) - first
				line[i] = values[at] * roots[i]
			}
			e.cursors[a] = at
		}
		block := gemm.Dense(e.block[:k*rows], k, rows)
		gemm.MulSerial(gemm.Dense(e.hessian, k, k), block, block.T(), 1, 1)
	}
}
