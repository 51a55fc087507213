package linear

import (
	"math"
	"math/rand/v2"
	"slices"
)

// Two columns are duplicates if one is the other or its negative. With an intercept
// they may also differ by a constant, as "yes" and "no" of a one-hot pair do. Weight can
// move between duplicates without changing the loss, and an l1 penalty has no preference.

// A duplicate is a column that equals sign times an earlier one, plus offset.
type duplicate struct {
	column, original int
	sign, offset     float64
}

// duplicatesAmong returns those of the given columns that duplicate an earlier one of them.
func (m *Model) duplicatesAmong(columns []int) (duplicates []duplicate) {
	if len(columns) < 2 {
		return nil
	}
	// Duplicates have the same product, up to its sign, with any vector that sums to zero.
	random := rand.NewPCG(1, 2)
	probe := make([]float64, len(m.targets))
	for i := range probe {
		probe[i] = float64(random.Uint64()>>11) * 0x1p-53
	}
	center(probe)

	originals := make(map[uint64][]int, len(columns))
next:
	for _, j := range columns {
		const roundedBits = 28 // of the product's 52
		key := math.Float64bits(math.Abs(m.columns.block.dot(j, probe))) >> roundedBits
		for _, original := range originals[key] {
			if d, ok := m.asDuplicate(j, original); ok {
				duplicates = append(duplicates, d)
				continue next
			}
		}
		originals[key] = append(originals[key], j)
	}
	return duplicates
}

// asDuplicate reports whether column j duplicates the original.
func (m *Model) asDuplicate(j, original int) (duplicate, bool) {
	block := m.columns.block
	rows, values := block.line(j)
	originalRows, originalValues := block.line(original)
	// A constant added to a column leaves no row in which both columns are zero.
	mayDifferByConstant := m.config.Intercept && len(rows)+len(originalRows) >= block.length
	switch {
	case mayDifferByConstant:
		values, originalValues = block.expand(j), block.expand(original)
	case !slices.Equal(rows, originalRows):
		return duplicate{}, false
	}
	for _, sign := range [...]float64{1, -1} {
		d := duplicate{column: j, original: original, sign: sign}
		if mayDifferByConstant {
			d.offset = values[0] - sign*originalValues[0]
		}
		// This allows the rounding that the duality gap does.
		allowed := maxDoubt * maxAbs(values)
		matches := func(v, o float64) bool { return math.Abs(v-sign*o-d.offset) <= allowed }
		if slices.EqualFunc(values, originalValues, matches) {
			return d, true
		}
	}
	return duplicate{}, false
}

// shareEvenly levels the weights of duplicates that are in use. That changes no output
// and raises no norm, so a certificate of x still holds.
func (m *Model) shareEvenly(x []float64) {
	for class := range m.outputs {
		weight := func(column int) *float64 { return &x[column*m.outputs+class] }
		var inUse []int
		for j := range m.features {
			if *weight(j) != 0 {
				inUse = append(inUse, j)
			}
		}
		// Duplicates that pull against each other are no optimum, and are left as they are.
		duplicates := slices.DeleteFunc(m.duplicatesAmong(inUse), func(d duplicate) bool {
			return (d.sign**weight(d.column) > 0) != (*weight(d.original) > 0)
		})
		others := map[int]float64{}
		for _, d := range duplicates {
			*weight(d.original) += d.sign * *weight(d.column)
			others[d.original]++
		}
		for original, count := range others {
			*weight(original) /= 1 + count
		}
		for _, d := range duplicates {
			share := d.sign * *weight(d.original)
			if d.offset != 0 {
				*weight(m.features) -= d.offset * (share - *weight(d.column)) // the intercept
			}
			*weight(d.column) = share
		}
	}
}
