package optim

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/untuned-go/untuned/internal/gemm"
)

// looksTrained reports whether most of the starting weights that lie in matrices
// are too correlated to have been drawn at random.
func looksTrained[T float](sp *space[T]) bool {
	const leastSide = 8
	var trained, random int
	for i, slot := range sp.layout {
		rows, columns, _ := slot.Sides()
		switch {
		case min(rows, columns) < leastSide:
		case isCorrelated(gemm.Dense(sp.whole(sp.start, i), rows, columns)):
			trained += rows * columns
		default:
			random += rows * columns
		}
	}
	return trained > random
}

// isCorrelated tests the columns of w for independence, on its middle block. For
// independent entries, the sum over the p pairs of columns of (rows - 1) times
// their squared correlation is about chi-squared with p degrees of freedom. The
// test wants 5 standard deviations more.
func isCorrelated[T float](w gemm.Matrix[T]) bool {
	const longestSide = 256
	w = w.Block(max(0, w.Rows-longestSide)/2, max(0, w.Cols-longestSide)/2, longestSide, longestSide)
	standard := standardizedColumns(w)
	correlations := gemm.Dense(make([]float64, standard.Rows*standard.Rows), standard.Rows, standard.Rows)
	gemm.MulSerial(correlations, standard, standard.T(), 1, 0)
	var statistic, pairs float64
	for i := range correlations.Rows {
		for _, r := range correlations.Row(i)[:i] {
			statistic += float64(w.Rows-1) * r * r
			pairs++
		}
	}
	return statistic > pairs+5*math.Sqrt(2*pairs)
}

// standardizedColumns returns a row with mean 0 and norm 1 for each column of w
// that is not constant.
func standardizedColumns[T float](w gemm.Matrix[T]) gemm.Matrix[float64] {
	numbers, column := make([]float64, 0, w.Rows*w.Cols), make([]float64, w.Rows)
	for j := range w.Cols {
		for i := range column {
			column[i] = float64(w.Row(i)[j])
		}
		if floats.Min(column) == floats.Max(column) {
			continue
		}
		floats.AddConst(-stat.Mean(column, nil), column)
		floats.Scale(1/floats.Norm(column, 2), column)
		numbers = append(numbers, column...)
	}
	return gemm.Dense(numbers, len(numbers)/w.Rows, w.Rows)
}
