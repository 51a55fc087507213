package linear

import (
	"math"
	"slices"

	"github.com/untuned-go/untuned/internal/gemm"
)

// blockHeight is the number of dense rows that are multiplied at once.
const blockHeight = 256

// hessian is A'CA over a working set, where C is the curvature in the outputs.
type hessian struct {
	values  []float64
	columns []int      // the working set that it belongs to
	rows    compressed // of those columns, unless they are dense

	block, roots, between []float64
	cursors               []int
}

func (h *hessian) update(m *Model, set *workingSet, c *curvature) {
	same := slices.Equal(h.columns, set.columns)
	if _, constant := m.loss.(squareLoss); same && constant {
		return
	}
	k, dense := len(set.columns), set.dense(m)
	h.columns, h.values = append(h.columns[:0], set.columns...), resize(h.values, k*k)
	clear(h.values)
	if !dense && !same {
		h.cursors = resize(h.cursors, k)
		for a, j := range set.columns {
			h.cursors[a] = m.columns.column(j)
		}
		h.rows.reserve(set.entries, len(m.columns.block.values))
		h.rows.transposeOf(m.columns.block, h.cursors)
	}
	switch {
	case dense:
		h.addDense(m, c)
	case m.outputs > 1:
		h.addMultinomialRows(m, c)
	default:
		h.addRows(c.weights)
	}
	floor := m.curvatureFloor(c.weights)
	for a, j := range set.columns {
		// Dependent columns, such as one-hot ones, make the matrix singular, and
		// the rounding of its sums would then make it indefinite.
		additions := m.columns.count(j)
		if dense {
			additions = min(additions, blockHeight+additions/blockHeight)
		}
		h.values[a*k+a] = max(h.values[a*k+a]*(1+2*epsilon*float64(additions)), floor*m.meanSquare[j], 1e-300)
	}
}

func (h *hessian) addDense(m *Model, c *curvature) {
	h.roots = resize(h.roots, len(c.weights))
	for i, w := range c.weights {
		h.roots[i] = math.Sqrt(w)
	}
	h.addBlocks(h.values, m, h.roots)
	if m.outputs == 1 {
		return
	}
	// That is right for two variables of one class. For the others it is -p p'.
	k := len(h.columns)
	h.between = resize(h.between, k*k)
	clear(h.between)
	h.addBlocks(h.between, m, c.probability)
	for a, u := range h.columns {
		for b, v := range h.columns {
			if (u-v)%m.outputs != 0 {
				h.values[a*k+b] = -h.between[a*k+b] / float64(len(m.targets))
			}
		}
	}
}

// addMultinomialRows is addRows for a multinomial model.
func (h *hessian) addMultinomialRows(m *Model, c *curvature) {
	k, n := len(h.columns), len(m.targets)
	offsets := resize(h.cursors, k) // of each variable's class among the outputs
	for a, v := range h.columns {
		offsets[a] = v % m.outputs * n
	}
	for i := range n {
		index, values := h.rows.line(i)
		for at, a := range index {
			line, own := h.values[int(a)*k:][:k], offsets[a]+i
			within, between := c.weights[own]*values[at], -c.probability[own]*values[at]/float64(n)
			for other, b := range index[:at+1] {
				if offsets[b] == offsets[a] {
					line[b] += within * values[other]
				} else {
					line[b] += between * c.probability[offsets[b]+i] * values[other]
				}
			}
		}
	}
	h.mirror()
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
	h.mirror()
}

// mirror copies the lower triangle to the upper one.
func (h *hessian) mirror() {
	k := len(h.columns)
	for a := range k {
		for b, v := range h.values[a*k:][:a] {
			h.values[b*k+a] = v
		}
	}
}

// addBlocks adds B B' to sum for each block of rows, where B is a block of A'
// with each entry times its output's factor.
func (h *hessian) addBlocks(sum []float64, m *Model, factors []float64) {
	k, n := len(h.columns), len(m.targets)
	h.block, h.cursors = resize(h.block, k*min(blockHeight, n)), resize(h.cursors, k)
	clear(h.cursors)
	for first := 0; first < n; first += blockHeight {
		rows := min(blockHeight, n-first)
		for a, j := range h.columns {
			line, factors := h.block[a*rows:][:rows], m.columns.part(factors, j)[first:][:rows]
			index, values := m.columns.line(j)
			if len(index) == n {
				for i, v := range values[first:][:rows] {
					line[i] = v * factors[i]
				}
				continue
			}
			clear(line)
			at := h.cursors[a]
			for ; at < len(index) && int(index[at]) < first+rows; at++ {
				i := int(index[at]) - first
				line[i] = values[at] * factors[i]
			}
			h.cursors[a] = at
		}
		block := gemm.Dense(h.block[:k*rows], k, rows)
		gemm.MulSerial(gemm.Dense(sum, k, k), block, block.T(), 1, 1)
	}
}

// gram returns A'A/n for a model with one output.
func (m *Model) gram() []float64 {
	weights := make([]float64, len(m.targets))
	fill(weights, 1/float64(len(weights)))
	var h hessian
	h.update(m, &workingSet{columns: sequence[int](m.columns.lines()), entries: len(m.columns.block.values)}, &curvature{weights: weights})
	return h.values
}
