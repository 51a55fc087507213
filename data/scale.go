package data

import (
	"math"
	"slices"

	"github.com/untuned-go/untuned/data/internal/columns"
	"github.com/untuned-go/untuned/internal/rounding"
)

// fitScaling sets the schema's Shift and Scale from the training features.
func (s *Schema) fitScaling(x Features, scaling Scaling) {
	if scaling == Unscaled {
		return
	}
	switch x := x.(type) {
	case *Images:
		if scaling == Standardized || x.Channels > 1 {
			s.Shift, s.Scale = channelMoments(x)
		} else {
			s.Scale = []float64{255}
		}
	case *Dense:
		if scaling == Standardized || s.Format == formatCSV {
			s.standardize(x)
		}
	case *Sparse:
		// Centring a matrix that is less than half full would fill it.
		switch rows, cols := x.Dims(); {
		case scaling != Standardized:
		case 2*len(x.Values) >= rows*cols:
			s.standardize(x.dense())
		default:
			s.Scale = rootMeanSquares(x)
		}
	}
}

// standardize sets Shift and Scale to the moments of x. It leaves indicators at 0
// and 1: standardised, a rare category would become a huge number.
func (s *Schema) standardize(x *Dense) {
	s.Shift, s.Scale = columnMoments(x)
	constant := make([]bool, x.Cols)
	ignoreRounding := s.rules().IgnoreRounding
	for j, deviation := range s.Scale {
		// Most columns vary far too much to need a closer look.
		mayBeConstant := ignoreRounding && deviation <= 0x1p-40*max(math.Abs(s.Shift[j]), 1)
		constant[j] = deviation == 0 || mayBeConstant && rounding.Constant(knownRange(x, j))
		if constant[j] {
			s.Scale[j] = 1
		}
	}
	j := 0
	for k := range s.Columns {
		c := &s.Columns[k]
		c.Constant = ignoreRounding && c.Role == columns.Number && constant[j]
		for _, feature := range columns.Column(*c).Features() {
			if feature.IsIndicator {
				s.Shift[j], s.Scale[j] = 0, 1
			}
			j++
		}
	}
}

// columnMoments returns the mean and standard deviation of each column.
func columnMoments(x *Dense) (mean, std []float64) {
	rows, cols := x.Dims()
	// Measuring from the first row keeps a constant column exactly constant,
	// and measuring in units of the largest entry keeps squares in range.
	first, unit := x.Row(0), make([]float64, cols)
	for i := range rows {
		for j, v := range x.Row(i) {
			if a := math.Abs(v); a > unit[j] {
				unit[j] = a
			}
		}
	}
	for j, largest := range unit {
		unit[j] = inverseUnit(largest)
	}
	mean, std = make([]float64, cols), make([]float64, cols)
	for i := range rows {
		for j, v := range x.Row(i) {
			mean[j] += v*unit[j] - first[j]*unit[j]
		}
	}
	for j := range mean {
		mean[j] = first[j]*unit[j] + mean[j]/float64(rows)
	}
	for i := range rows {
		for j, v := range x.Row(i) {
			d := v*unit[j] - mean[j]
			std[j] += d * d
		}
	}
	for j := range mean {
		mean[j] /= unit[j]
		std[j] = math.Sqrt(std[j]/float64(rows)) / unit[j]
	}
	return mean, std
}

// inverseUnit returns a power of two, so a factor without rounding error, that
// brings largest near 1.
func inverseUnit(largest float64) float64 {
	_, exponent := math.Frexp(largest)
	return math.Ldexp(1, min(max(-exponent, -1000), 1000))
}

func positiveOrOne(x float64) float64 {
	if x > 0 {
		return x
	}
	return 1
}

func rootMeanSquares(x *Sparse) []float64 {
	rows, cols := x.Dims()
	scale := make([]float64, cols)
	for k, j := range x.Index {
		scale[j] = math.Hypot(scale[j], x.Values[k]/math.Sqrt(float64(rows)))
	}
	for j := range scale {
		scale[j] = positiveOrOne(scale[j])
	}
	return scale
}

func channelMoments(x *Images) (mean, std []float64) {
	plane := x.Height * x.Width
	counts := make([][256]int, x.Channels)
	for k := range len(x.Pixels) / plane {
		histogram := &counts[k%x.Channels]
		for _, p := range x.Pixels[k*plane:][:plane] {
			histogram[p]++
		}
	}
	n := float64(len(x.Pixels) / x.Channels)
	for _, histogram := range counts {
		sum, squares := 0, 0.0
		for p, times := range histogram {
			sum += p * times
		}
		m := float64(sum) / n
		for p, times := range histogram {
			squares += float64(times) * (float64(p) - m) * (float64(p) - m)
		}
		mean, std = append(mean, m), append(std, positiveOrOne(math.Sqrt(squares/n)))
	}
	return mean, std
}

// scale applies the schema's scaling, in place where it can.
func (s *Schema) scale(x Features) Features {
	switch x := x.(type) {
	case *Images:
		x.Shift, x.Scale = slices.Clone(s.Shift), slices.Clone(s.Scale)
	case *Dense:
		if s.Shift == nil && s.Scale == nil {
			break
		}
		_, constant := s.findColumns(func(c Column) bool { return c.Constant })
		for row := range slices.Chunk(x.Values, x.Cols) {
			for j, v := range row {
				// Halving first keeps the difference of two huge numbers finite.
				row[j] = (v/2 - entry(s.Shift, j, 0)/2) / entry(s.Scale, j, 1) * 2
			}
			for _, j := range constant {
				row[j] = 0
			}
		}
	case *Sparse:
		if s.Shift != nil {
			return s.scale(x.dense())
		}
		for k, j := range x.Index {
			x.Values[k] /= entry(s.Scale, int(j), 1)
		}
	}
	return x
}

func (x *Sparse) dense() *Dense {
	rows, cols := x.Dims()
	d := &Dense{Cols: cols, Values: make([]float64, rows*cols)}
	Gather(d.Values, Batch{Set: &Set{X: x}, Rows: firstRows(rows)})
	return d
}

func firstRows(n int) []int {
	rows := make([]int, n)
	for i := range rows {
		rows[i] = i
	}
	return rows
}
