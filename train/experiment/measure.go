package experiment

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/train/report"
)

// curve records a quantity at costs that grow geometrically.
type curve struct{ report.Series }

func newCurve(name string) *curve { return &curve{report.Series{Name: name}} }

// due reports whether cost is far enough past the last point to record another.
func (c *curve) due(cost float64) bool {
	return cost > 0 && (len(c.X) == 0 || cost >= 1.2*c.X[len(c.X)-1])
}

func (c *curve) add(cost, value float64) {
	c.X = append(c.X, cost)
	c.Y = append(c.Y, value)
}

func (c *curve) last() float64 { return c.Y[len(c.Y)-1] }

// exponent fits value = cost^-p to the last factor of ten in cost, and formats p.
func (c *curve) exponent() string {
	var logX, logY []float64
	for i, x := range c.X {
		if x >= c.X[len(c.X)-1]/10 {
			logX = append(logX, math.Log(x))
			logY = append(logY, math.Log(c.Y[i]))
		}
	}
	_, slope := stat.LinearRegression(logX, logY, nil, false)
	if math.IsNaN(slope) {
		return "-"
	}
	return fmt.Sprintf("%.2f", -slope)
}

// meanCurve averages the curves of several seeds, which have the same costs.
func meanCurve(seeds int, run func(seed uint64) (*curve, error)) (*curve, error) {
	var mean *curve
	for seed := range uint64(seeds) {
		c, err := run(seed + 1)
		switch {
		case err != nil:
			return nil, err
		case mean == nil:
			mean = c
		default:
			floats.Add(mean.Y, c.Y)
		}
	}
	floats.Scale(1/float64(seeds), mean.Y)
	return mean, nil
}

// firstBelow notes the cost at which a quantity first reaches each of some falling levels.
type firstBelow struct {
	levels []float64
	costs  []int
}

// observe takes one observation, and reports whether every level has been reached.
func (f *firstBelow) observe(cost int, value float64) (done bool) {
	for len(f.costs) < len(f.levels) && value <= f.levels[len(f.costs)] {
		f.costs = append(f.costs, cost)
	}
	return len(f.costs) == len(f.levels)
}

// cells formats the costs, with "-" for a level that was not reached.
func (f *firstBelow) cells() []string {
	cells := slices.Repeat([]string{"-"}, len(f.levels))
	for i, cost := range f.costs {
		cells[i] = strconv.Itoa(cost)
	}
	return cells
}

func logChart(title, x, y string) report.Chart {
	return report.Chart{Title: title, X: report.Axis{Label: x, Log: true}, Y: report.Axis{Label: y, Log: true}}
}

func twoDigits(v float64) string { return strconv.FormatFloat(v, 'e', 1, 64) }

// firstRows returns the rows 0 to n-1.
func firstRows(n int) []int {
	rows := make([]int, n)
	for i := range rows {
		rows[i] = i
	}
	return rows
}

// matrixOf copies a set's features.
func matrixOf(set *data.Set) *mat.Dense {
	a := mat.NewDense(set.Len(), set.Width(), nil)
	data.Gather(a.RawMatrix().Data, data.Batch{Set: set, Rows: firstRows(set.Len())})
	return a
}

// squaredNorm returns the largest eigenvalue of A'A.
func squaredNorm(a *mat.Dense) float64 {
	var gram mat.SymDense
	if rows, cols := a.Dims(); rows < cols {
		gram.SymOuterK(1, a)
	} else {
		gram.SymOuterK(1, a.T())
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(&gram, false) {
		return math.NaN() // which the solvers refuse by name
	}
	return floats.Max(eigen.Values(nil))
}
