package csv

import (
	"math"
	"slices"

	"github.com/untuned-go/untuned/data/internal/number"
)

// isNamedByNumbers reports whether the numbers of row i are names: years above columns
// that hold none, the count from 0 that pandas writes beside its index, or a series of
// which each number is unlike its column, as wavelengths and the numbers of months are.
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
	switch {
	case len(names) == 0:
		return false
	case areYears(names) && (len(names) > 1 || hasLoneWord):
		return holdFewYears(columns)
	case names[0] == 0 && countingCells(f.cells(i)) >= 2 && len(f.cells(i)[0]) == 0:
		return isIndex(f.numbersBelow(i, 0))
	}
	isEven := areEvenlySpaced(names)
	for k, x := range names {
		const fewestRows = 10
		if len(columns[k]) < fewestRows || !isFarFrom(x, columns[k]) && (!isEven || !isWholeAmongFractions(x, columns[k])) {
			return false
		}
	}
	return isEven || len(names) >= 3 && slices.IsSorted(names) && names[0] < names[1]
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

func holdFewYears(columns [][]float64) bool {
	return !slices.ContainsFunc(columns, func(column []float64) bool {
		others := slices.DeleteFunc(slices.Clone(column), isYear)
		return 2*len(others) < len(column)
	})
}

func isIndex(numbers []float64) bool {
	distinct := slices.Compact(slices.Sorted(slices.Values(numbers)))
	isFraction := func(x float64) bool { return !number.IsWhole(x) }
	return len(numbers) >= 2 && len(distinct) == len(numbers) && !slices.ContainsFunc(numbers, isFraction)
}

func areEvenlySpaced(numbers []float64) bool {
	if len(numbers) < 3 {
		return false
	}
	step := numbers[1] - numbers[0]
	for k := 2; k < len(numbers); k++ {
		if math.Abs(numbers[k]-numbers[k-1]-step) > 1e-6*math.Abs(step) {
			return false
		}
	}
	return step != 0
}

func isFarFrom(x float64, column []float64) bool {
	low, high := slices.Min(column), slices.Max(column)
	margin := (high - low) / 4
	return x < low-margin || x > high+margin
}

func isWholeAmongFractions(x float64, column []float64) bool {
	fractions := slices.DeleteFunc(slices.Clone(column), number.IsWhole)
	return number.IsWhole(x) && 3*len(fractions) > 2*len(column)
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
