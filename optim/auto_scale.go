package optim

import (
	"cmp"
	"math"
	"slices"

	"github.com/untuned-go/untuned/internal/binding"
)

// startingScales returns, for each parameter, the size of a change that would
// matter to one of its entries.
//
// For a matrix that is the size of its entries, or up to three times that if they
// are smaller than Glorot's: a transformer starts smaller than it ends, but a
// network of sines must stay small. The entries of anything else say little, as a
// bias of 1000 needs no larger steps than one of 0. It is held to between one and
// three times the typical scale, the geometric mean over the matrices' entries.
func startingScales[T float](sp *space[T], gradient vector[T]) []float64 {
	const largestFactor = 3
	scales, isSet := make([]float64, len(sp.layout)), make([]bool, len(sp.layout))
	onlyRows := countMatrices(sp.layout) == 0
	var logSum, entries float64
	for i, slot := range sp.layout {
		rows, columns, isMatrix := slot.Sides()
		size := float64(slot.Size())
		own := math.Sqrt(sp.squaredNorm(sp.part(sp.start, i)) / size)
		scales[i], isSet[i] = own, isMatrix && (rows > 1 || onlyRows) && own > 0
		if isSet[i] {
			glorot := math.Sqrt(2 / float64(rowsInUse(sp.whole(gradient, i), columns)+columns))
			scales[i] = max(own, min(glorot, largestFactor*own))
			logSum += size * math.Log(scales[i])
			entries += size
		}
	}
	typical := 1 / math.Sqrt(float64(sp.size))
	if entries > 0 {
		typical = math.Exp(logSum / entries)
	}
	for i, own := range scales {
		if !isSet[i] {
			scales[i] = max(typical, min(own, largestFactor*typical))
		}
	}
	return scales
}

// rowsInUse counts the rows of a gradient that are not zero, or all if none is. That
// is the fan-in that matters: a batch uses only a few rows of an embedding table.
func rowsInUse[T float](gradient []T, columns int) (count int) {
	for row := range slices.Chunk(gradient, columns) {
		if slices.ContainsFunc(row, func(g T) bool { return g != 0 }) {
			count++
		}
	}
	return cmp.Or(count, len(gradient)/columns)
}

// countMatrices leaves out those of one row, which is how a bias is often shaped.
func countMatrices(layout binding.Layout) (count int) {
	for _, slot := range layout {
		if rows, _, isMatrix := slot.Sides(); isMatrix && rows > 1 {
			count++
		}
	}
	return count
}
