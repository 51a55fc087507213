package linear

import (
	"math"
	"slices"
)

// compact returns the model without its empty columns, and the variable of m that
// each of its variables stands for. With once set, it also keeps only the first of
// columns that are equal up to their sign. That leaves the optimum as it is under
// an l1 penalty alone, and matters for text: once standardised, all the words that
// occur in only one document are the same column.
func (m *Model) compact(once bool) (compact *Model, variables []int) {
	from, d := m.columns.block, *m.design
	var kept []int
	seen := map[uint64]int{} // a column with each hash
	for j := range from.lines() {
		if m.meanSquare[j*m.outputs] == 0 {
			continue
		}
		if once && j < m.features {
			hash := from.hash(j)
			if earlier, ok := seen[hash]; ok && from.equalUpToSign(earlier, j) {
				continue
			}
			seen[hash] = j
		}
		kept = append(kept, j)
	}
	d.features, _ = slices.BinarySearch(kept, m.features)
	d.columns.block, d.penalized = from.pick(kept), d.features*m.outputs
	d.meanSquare, d.shift, d.scale = nil, nil, nil
	for _, j := range kept {
		for v := j * m.outputs; v < (j+1)*m.outputs; v++ {
			variables, d.meanSquare = append(variables, v), append(d.meanSquare, m.meanSquare[v])
		}
	}
	return &Model{config: m.config, design: &d}, variables
}

// pick returns the matrix of the chosen lines, which rise.
func (c *compressed) pick(chosen []int) *compressed {
	if len(chosen) == c.lines() {
		return c
	}
	picked := &compressed{length: c.length, start: make([]int, len(chosen)+1)}
	for k, j := range chosen {
		picked.start[k+1] = picked.start[k] + c.count(j)
	}
	total := picked.start[len(chosen)]
	picked.index, picked.values = c.index, make([]float64, total)
	shared := len(c.index) < len(c.values)
	if !shared {
		picked.index = make([]int32, total)
	}
	for k, j := range chosen {
		index, values := c.line(j)
		copy(picked.values[picked.start[k]:], values)
		if !shared {
			copy(picked.index[picked.start[k]:], index)
		}
	}
	return picked
}

// hash is nearly always the same for lines that are equalUpToSign. It looks at a sample of the entries.
func (c *compressed) hash(j int) uint64 {
	const sample, prime = 64, 1099511628211
	index, values := c.line(j)
	hash := uint64(len(index))
	for k := 0; k < len(index); k += 1 + len(index)/sample {
		hash = (hash ^ uint64(index[k])) * prime
		hash = (hash ^ uint64(math.Float32bits(float32(math.Abs(values[k]))))) * prime
	}
	return hash
}

// equalUpToSign allows the rounding that the duality gap does.
func (c *compressed) equalUpToSign(a, b int) bool {
	indexA, valuesA := c.line(a)
	indexB, valuesB := c.line(b)
	equal := func(sign float64) bool {
		return slices.EqualFunc(valuesA, valuesB, func(u, v float64) bool { return math.Abs(u-sign*v) <= 1e-14*math.Abs(u) })
	}
	return slices.Equal(indexA, indexB) && (equal(1) || equal(-1))
}
