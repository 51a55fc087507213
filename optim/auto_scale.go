package optim

import (
	"cmp"
	"math"
	"slices"

	"github.com/untuned-go/untuned/internal/binding"
)

// startingScale returns the size of a change that would matter to an entry of
// parameter i.
//
// For a matrix that is the size of its entries, or up to three times that if they
// are smaller than Glorot's: a transformer starts smaller than it ends, but a
// network of sines must stay small. The entries of anything else say little, as a
// bias of 1000 needs no larger steps than one of 0. It is held to between one and
// three times the typical scale.
func startingScale[T float](sp *space[T], gradient vector[T], i int, typical float64) float64 {
	if scale := matrixScale(sp, gradient, i); scale > 0 {
		return scale
	}
	return max(typical, min(entrySize(sp, i), largestScaleFactor*typical))
}

const largestScaleFactor = 3

// typicalScale is the geometric mean of the matrices' scales over their entries.
func typicalScale[T float](sp *space[T], gradient vector[T]) float64 {
	var logSum, entries float64
	for i, slot := range sp.layout {
		if scale := matrixScale(sp, gradient, i); scale > 0 {
			logSum += float64(slot.Size()) * math.Log(scale)
			entries += float64(slot.Size())
		}
	}
	if entries == 0 {
		return 1 / math.Sqrt(float64(sp.size))
	}
	return math.Exp(logSum / entries)
}

// matrixScale is zero for a matrix of next to zeros, and for a parameter that is no matrix.
func matrixScale[T float](sp *space[T], gradient vector[T], i int) float64 {
	rows, columns, isMatrix := sp.layout[i].Sides()
	if !isMatrix || rows == 1 && countMatrices(sp.layout) > 0 {
		return 0
	}
	own := entrySize(sp, i)
	glorot := math.Sqrt(2 / float64(rowsInUse(sp.whole(gradient, i), columns)+columns))
	if own < 1e-4*glorot {
		return 0 // D would take too long to grow from so little.
	}
	return max(own, min(glorot, largestScaleFactor*own))
}

// entrySize is the root mean square of parameter i's starting entries.
func entrySize[T float](sp *space[T], i int) float64 {
	return math.Sqrt(sp.squaredNorm(sp.part(sp.start, i)) / float64(sp.layout[i].Size()))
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
