package csv

import (
	"math"
	"slices"

	"github.com/untuned-go/untuned/data/internal/number"
)

// isNamedByNumbers reports whether the numbers of row i are names: years above columns
// that hold none, a count beside the index of pandas or beside a name, or a rising series
// of which each number is far from its column, as wavelengths are.
func (f *headerFinder) isNamedByNumbers(i int) bool {
	if !f.options.Rules.NumbersAsNames {
		return false
	}
	var names []float64
	var columns [][]float64
	hasLoneWord := false
	for j, cell := range f.cells(i) {
		if x, ok := number.Parse(cell, '.'); ok {
			names, columns = append(names, x), append(columns, f.numbersBelow(i, j))
		} else if f.numeric[j] && f.mayBeNumber(cell) {
			return false
		} else {
			hasLoneWord = hasLoneWord || f.isLone(i, j)
		}
	}
	counts := countingCells(f.cells(i))
	switch {
	case len(names) == 0:
		return false
	case areYears(names) && (len(names) > 1 || hasLoneWord):
		return !slices.ContainsFunc(columns, mayHoldYears)
	case counts >= 2 && names[0] == 0 && len(f.cells(i)[0]) == 0:
		return isIndex(f.numbersBelow(i, 0))
	case counts >= 3 && hasLoneWord:
		return true
	}
	for k, x := range names {
		if !isFarFrom(x, columns[k]) || k > 0 && x <= names[k-1] {
			return false
		}
	}
	return len(names) >= 3
}

func (f *headerFinder) numbersBelow(i, j int) (numbers []float64) {
	for _, row := range f.rows[i+1:] {
		if !f.fits(row.cells) {
			continue
		}
		cell := row.cells[f.first+j]
		if x, ok := number.Parse(cell, '.'); ok {
			numbers = append(numbers, x)
		} else if x, ok := number.Parse(cell, ','); ok {
			numbers = append(numbers, x)
		}
	}
	return numbers
}

func isYear(x float64) bool { return number.IsWhole(x) && 1900 <= x && x <= 2100 }

// areYears asks two numbers, which chance can make years, to be close as well.
func areYears(numbers []float64) bool {
	isNoYear := func(x float64) bool { return !isYear(x) }
	return !slices.ContainsFunc(numbers, isNoYear) && (len(numbers) != 2 || math.Abs(numbers[0]-numbers[1]) <= 10)
}

func mayHoldYears(column []float64) bool {
	others := slices.DeleteFunc(slices.Clone(column), isYear)
	return 2*len(others) <= len(column)
}

func isIndex(numbers []float64) bool {
	distinct := slices.Compact(slices.Sorted(slices.Values(numbers)))
	isFraction := func(x float64) bool { return !number.IsWhole(x) }
	return len(numbers) >= 2 && len(distinct) == len(numbers) && !slices.ContainsFunc(numbers, isFraction)
}

func isFarFrom(x float64, column []float64) bool {
	const fewestRows = 10
	if len(column) < fewestRows {
		return false
	}
	low, high := slices.Min(column), slices.Max(column)
	margin := (high - low) / 4
	return x < low-margin || x > high+margin
}

// countingCells returns the number of cells that are numbers if they count up
// by one, as years or column numbers do, and otherwise 0.
func countingCells(cells [][]byte) int {
	n, previous := 0, 0.0
	for _, cell := range cells {
		if x, ok := number.Parse(cell, '.'); ok {
			if !number.IsWhole(x) || n > 0 && x != previous+1 {
				return 0
			}
			n, previous = n+1, x
		}
	}
	return n
}
