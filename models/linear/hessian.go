package linear

import (
	"math"
	"slices"

	"github.com/untuned-go/untuned/internal/gemm"
)

// blockHeight is the number of dense rows that are multiplied at once.
const blockHeight = 256

// hessian is A'DA over a working set, where D holds the rows' weights.
type hessian struct {
	values  []float64
	columns []int      // the working set that it belongs to
	rows    compressed // of those columns, unless they are dense
	block   []float64
	cursors []int
}

func (h *hessian) update(m *Model, set *workingSet, weights []float64) {
	same := slices.Equal(h.columns, set.columns)
	if _, constant := m.loss.(squareLoss); same && constant {
		return
	}
	k := len(set.columns)
	h.columns, h.values = append(h.columns[:0], set.columns...), resize(h.values, k*k)
	clear(h.values)
	if set.dense(m) {
		h.addBlocks(m, set, weights)
	} else {
		if !same {
			h.rows.transposeOf(m.columns, set.columns)
		}
		h.addRows(weights)
	}
	floor := curvatureFloor(weights)
	for a, j := range set.columns {
		// Dependent columns, such as one-hot ones, make the matrix singular, and
		// the rounding of its sums would then make it indefinite.
		additions := m.columns.count(j)
		if set.dense(m) {
			additions = min(additions, blockHeight+additions/blockHeight)
		}
		h.values[a*k+a] = max(h.values[a*k+a]*(1+2*epsilon*float64(additions)), floor*m.meanSquare[j], 1e-300)
	}
}

// addRows sums the outer products of the sparse rows.
func (h *hessian) addRows(weights []float64) {
	k := h.rows.length
	for i, w := range weights {
		if w == 0 {
			continue
		}
		index, values := h.rows.line(i)
		values = values[:len(index)]
		// Two lines of the triangle at a time share their loads.
		a := len(index) % 2
		if a == 1 {
			h.values[int(index[0])*(k+1)] += w * values[0] * values[0]
		}
		for ; a < len(index)-1; a += 2 {
			upper, lower := h.values[int(index[a])*k:][:k], h.values[int(index[a+1])*k:][:k]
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
		for b, v := range h.values[a*k:][:a] {
			h.values[b*k+a] = v
		}
	}
}

// addBlocks sums B B' over blocks of rows, where B is a block of A' times √D.
func (h *hessian) addBlocks(m *Model, set *workingSet, weights []float64) {
	k := len(set.columns)
	h.block, h.cursors = resize(h.block, k*blockHeight), resize(h.cursors, k)
	clear(h.cursors)
	var roots [blockHeight]float64
	for first := 0; first < len(weights); first += blockHeight {
		rows := min(blockHeight, len(weights)-first)
		for i, w := range weights[first : first+rows] {
			roots[i] = math.Sqrt(w)
		}
		for a, j := range set.columns {
			line := h.block[a*rows:][:rows]
			index, values := m.columns.line(j)
			if len(index) == len(weights) {
				for i, v := range values[first:][:rows] {
					line[i] = v * roots[i]
				}
				continue
			}
			clear(line)
			at := h.cursors[a]
			for ; at < len(index) && int(index[at]) < first+rows; at++ {
				i := int(index[at]) - first
				line[i] = values[at] * roots[i]
			}
			h.cursors[a] = at
		}
		block := gemm.Dense(h.block[:k*rows], k, rows)
		gemm.MulSerial(gemm.Dense(h.values, k, k), block, block.T(), 1, 1)
	}
}
