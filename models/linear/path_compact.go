package linear

import "slices"

// compact returns the model without its empty columns, and the variable of m that
// each of its variables stands for. With dropDuplicates it also keeps only the first of
// duplicate columns. That leaves the optimum as it is under an l1 penalty alone, and
// stops the weight from wandering between them. It saves much time on text: once
// standardised, all the words that occur in only one document are the same column.
func (m *Model) compact(dropDuplicates bool) (compact *Model, variables []int) {
	from, d := m.columns.block, *m.design
	kept := slices.DeleteFunc(sequence[int](m.features), func(j int) bool { return m.meanSquare[j*m.outputs] == 0 })
	if dropDuplicates {
		dropped := make([]bool, m.features)
		for _, duplicate := range m.duplicatesAmong(kept) {
			dropped[duplicate.column] = true
		}
		kept = slices.DeleteFunc(kept, func(j int) bool { return dropped[j] })
	}
	d.features = len(kept)
	if m.config.Intercept {
		kept = append(kept, m.features)
	}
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
