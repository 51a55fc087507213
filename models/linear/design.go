package linear

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/rounding"
)

// design is the data as the methods want it: all of a model that no penalty affects.
type design struct {
	loss    loss
	targets []float64
	// features counts the data's columns, outputs a row's scores, and penalized
	// the weights, which are their product.
	features, outputs, penalized int
	// columns holds (a - shift)/scale, and a last column of ones for the intercept.
	columns       blockDiagonal
	shift, scale  []float64
	meanSquare    []float64 // of each variable's column
	largestColumn float64   // the root of the largest of those

	objectiveScale, slopeScale float64 // see measure
}

func newDesign(set *data.Set, c Config) (*design, error) {
	if err := set.Validate(); err != nil {
		return nil, err
	}
	if len(set.Y) == 0 || len(set.Y) > math.MaxInt32 || set.Width() == 0 {
		return nil, errors.New("a linear model needs targets, at least one column, and from one to 2³¹-1 rows")
	}
	targets, err := c.encode(set.Y)
	if err != nil {
		return nil, err
	}
	if float64(c.outputs())*float64(max(set.Width()+1, set.Len())) > maxMultinomial && c.outputs() > 1 {
		return nil, fmt.Errorf("%d classes are too many for %d rows and %d columns; if the targets are values, choose the square loss", c.Classes, set.Len(), set.Width())
	}
	d := &design{targets: targets, features: set.Width(), outputs: c.outputs(), penalized: set.Width() * c.outputs()}
	d.columns = blockDiagonal{columnsOf(set, c.Intercept), d.outputs}
	d.loss, _ = c.loss()
	if err := d.condition(set, c); err != nil {
		return nil, err
	}
	return d, d.measure(c)
}

// encode returns a copy of the targets as the loss takes them.
func (c Config) encode(targets []float64) ([]float64, error) {
	targets = slices.Clone(targets)
	if !c.Loss.Classifies() {
		return targets, nil
	}
	if c.Classes > 2 {
		for i, b := range targets {
			if b < 0 || b >= float64(c.Classes) || b != math.Trunc(b) {
				return nil, fmt.Errorf("target %d is %v, but %d classes are numbered from 0 to %d", i+1, b, c.Classes, c.Classes-1)
			}
		}
		return targets, nil
	}
	if slices.Contains(targets, 0) && slices.Contains(targets, -1) && slices.Contains(targets, 1) {
		return nil, fmt.Errorf("the targets -1, 0 and 1 are three classes, but the %s loss separates two", c.Loss)
	}
	for i, b := range targets {
		if b != 1 && b != 0 && b != -1 {
			return nil, fmt.Errorf("target %d is %v, but the %s loss needs 1 for one class and -1 or 0 for the other", i+1, b, c.Loss)
		}
		targets[i] = cmp.Or(b, -1)
	}
	return targets, nil
}

// condition scales the columns if asked, and centres the full ones if there is
// an intercept. Centring changes only the intercept's meaning, and stops a column
// with a large mean from being nearly parallel to it. A column that is mostly
// zeros is never that.
func (d *design) condition(set *data.Set, c Config) error {
	n := len(d.targets)
	d.meanSquare = make([]float64, d.columns.lines())
	if c.Intercept || c.Standardize {
		d.shift, d.scale = make([]float64, d.features), make([]float64, d.features)
	}
	for j := range d.columns.block.lines() {
		_, values := d.columns.block.line(j)
		if j < len(d.scale) {
			mean, deviation := moments(values, n)
			if deviation < 1e-6*math.Abs(mean) && rounding.Constant(floats.Min(values), floats.Max(values)) {
				deviation = 0
				fill(values, mean)
			}
			d.scale[j] = 1
			if c.Standardize && deviation > 0 {
				d.scale[j] = deviation
			}
			if c.Intercept && len(values) == n {
				d.shift[j] = mean
			}
			for k, v := range values {
				values[k] = (v - d.shift[j]) / d.scale[j]
			}
		}
		sum := floats.Dot(values, values)
		if !(sum < 1e200) {
			return fmt.Errorf("column %s holds numbers beyond about 1e100, which would overflow: rescale it", set.ColumnName(j))
		}
		fill(d.meanSquare[j*d.outputs:][:d.outputs], sum/float64(n))
	}
	d.largestColumn = math.Sqrt(slices.Max(d.meanSquare))
	return nil
}

// moments returns the mean and standard deviation of values padded with zeros
// to length n. For a constant column they are exact.
func moments(values []float64, n int) (mean, deviation float64) {
	if len(values) == 0 {
		return 0, 0
	}
	zeros, first := float64(n-len(values)), values[0]
	sum, largest := -zeros*first, maxAbs(values)
	for _, v := range values {
		sum += v - first
	}
	mean = first + sum/float64(n)
	sum = zeros * (mean / largest) * (mean / largest)
	// Summing in blocks keeps the deviations of a column and its complement equal on many rows.
	for block := range slices.Chunk(values, 256) {
		var squares float64
		for _, v := range block {
			d := (v - mean) / largest // the plain square could overflow or vanish
			squares += d * d
		}
		sum += squares
	}
	return mean, largest * math.Sqrt(sum/float64(n))
}

// measure sets the sizes by which an objective and a gradient are judged small,
// from those of a constant model. They change with the targets' unit as the
// objective and the gradient do.
func (d *design) measure(c Config) error {
	if c.Loss.Classifies() {
		d.objectiveScale, d.slopeScale = 1, 1
		return nil
	}
	zeroLoss, zeroSlope := d.constantModel(0)
	if zeroLoss < 1e-250 && maxAbs(d.targets) > 0 {
		return errors.New("the targets are so small that their loss would round to zero: rescale them")
	}
	meanLoss, meanSlope := zeroLoss, zeroSlope
	if c.Intercept {
		meanLoss, meanSlope = d.constantModel(floats.Sum(d.targets) / float64(len(d.targets)))
	}
	// A gap is relative to F, but F is all rounding where the model fits exactly,
	// and so is the loss of the mean where the targets are constant.
	d.objectiveScale = min(1, max(1e-4*meanLoss, 1e-12*zeroLoss))
	if zeroLoss == 0 { // on the simplex, the columns then set the size of F
		typical, _, _ := d.loss.at(d.largestColumn, 0)
		d.objectiveScale = min(1, 1e-4*typical)
	}
	d.slopeScale = max(meanSlope, 1e-6*zeroSlope)
	if !(d.objectiveScale+d.slopeScale < math.Inf(1)) { // the first certificate reports the overflow
		d.objectiveScale, d.slopeScale = 1, 1
	}
	return nil
}

// constantModel returns the mean loss and the root mean square slope of the output z.
func (d *design) constantModel(z float64) (meanLoss, slopes float64) {
	if _, square := d.loss.(squareLoss); square {
		for _, b := range d.targets {
			slopes += (z - b) * (z - b)
		}
		meanLoss = slopes / 2
	} else {
		for _, b := range d.targets {
			value, slope, _ := d.loss.at(z, b)
			meanLoss += value
			slopes += slope * slope
		}
	}
	n := float64(len(d.targets))
	return meanLoss / n, math.Sqrt(slopes / n)
}

// gradientScale bounds each entry of the gradient at the constant model.
func (d *design) gradientScale() []float64 {
	scale := make([]float64, len(d.meanSquare))
	for j, squares := range d.meanSquare {
		size := math.Sqrt(squares)
		if squares == 0 { // the column may be too small to square
			_, values := d.columns.line(j)
			size = maxAbs(values)
		}
		scale[j] = d.slopeScale * size
	}
	return scale
}
