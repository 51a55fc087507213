package data

import (
	"cmp"
	"math"
	"slices"

	"github.com/untuned-go/untuned/data/internal/columns"
	"github.com/untuned-go/untuned/data/internal/message"
	"github.com/untuned-go/untuned/internal/infile"
	"github.com/untuned-go/untuned/internal/shell"
)

// Between reading and filling, a missing number is a NaN.

// fillTraining learns the mean of each column of numbers or dates, and its Fill if the
// source asks for one, and replaces the missing numbers of l.Train.
func (r *reader) fillTraining(l *Loaded) error {
	s := l.Schema
	if s.Format != formatCSV {
		return nil
	}
	x := l.Train.X.(*Dense)
	means, known := knownMeans(x)
	if s.rules().IgnoreRounding {
		clampMeans(x, means, known)
	}
	given, isGiven := r.src.fillNumber()
	j := 0
	for k := range s.Columns {
		c := &s.Columns[k]
		fill := given
		copy(c.PartMeans, means[j:])
		if c.Role == columns.Number {
			if known[j] == 0 && r.src.isStrict() {
				return infile.Errorf(l.Train.Name, "column %s has no value in the training rows; leave it out with --drop %s", message.Quote(c.Name), shell.Quote(c.Name))
			}
			c.Mean = means[j]
			if r.src.Fill == "median" {
				fill = knownMedian(x, j)
			} else if !isGiven {
				fill = c.Mean
			}
		}
		if r.src.Fill != "" && c.Width() > 0 {
			c.Fill = &fill
		}
		j += c.Width()
	}
	if slices.Min(known) < l.Train.Len() {
		l.gaps = s.fill(x)
	}
	if isGiven {
		l.gaps = nil // nothing was learnt
	}
	return nil
}

// knownMeans returns the mean and the count of each feature's numbers that are not
// missing. The mean of none is 0.
func knownMeans(x *Dense) (means []float64, known []int) {
	rows, cols := x.Dims()
	means, known = make([]float64, cols), make([]int, cols)
	share := 1 / float64(rows) // summing shares cannot overflow
	for row := range slices.Chunk(x.Values, cols) {
		for j, v := range row {
			if !math.IsNaN(v) {
				means[j] += v * share
				known[j]++
			}
		}
	}
	for j, n := range known {
		means[j] = min(max(means[j]*(float64(rows)/float64(max(n, 1))), -math.MaxFloat64), math.MaxFloat64)
	}
	return means, known
}

// clampMeans keeps the means that will fill gaps within the range of their features.
// Otherwise the rounding of a long sum would make a constant column vary.
func clampMeans(x *Dense, means []float64, known []int) {
	rows, _ := x.Dims()
	for j, n := range known {
		if 0 < n && n < rows {
			low, high := knownRange(x, j)
			means[j] = min(max(means[j], low), high)
		}
	}
}

func knownRange(x *Dense, j int) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for k := j; k < len(x.Values); k += x.Cols {
		if v := x.Values[k]; !math.IsNaN(v) {
			low, high = min(low, v), max(high, v)
		}
	}
	return low, high
}

func knownMedian(x *Dense, j int) float64 {
	var values []float64
	for row := range slices.Chunk(x.Values, x.Cols) {
		if !math.IsNaN(row[j]) {
			values = append(values, row[j])
		}
	}
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[(len(values)-1)/2]/2 + values[len(values)/2]/2
}

// withFill returns the schema with the fills that a later source asks for.
func (s *Schema) withFill(src Source) *Schema {
	if src.Fill == "" {
		return s
	}
	filled := *s
	filled.Columns = slices.Clone(s.Columns)
	for k, c := range s.Columns {
		fill, isGiven := src.fillNumber()
		if !isGiven {
			fill = c.Mean
		}
		filled.Columns[k].Fill = &fill
	}
	return &filled
}

// fill replaces the missing numbers of x, and returns their positions in its Values.
func (s *Schema) fill(x Features) (gaps []int) {
	dense, ok := x.(*Dense)
	if !ok || s.Format != formatCSV {
		return nil
	}
	fills := make([]float64, 0, dense.Cols)
	for _, c := range s.Columns {
		own := slices.Repeat([]float64{*cmp.Or(c.Fill, &c.Mean)}, c.Width())
		copy(own, c.PartMeans)
		fills = append(fills, own...)
	}
	for k, v := range dense.Values {
		if math.IsNaN(v) {
			dense.Values[k] = fills[k%dense.Cols]
			gaps = append(gaps, k)
		}
	}
	return gaps
}

// Fold returns copies of some rows of l.Train for a round of cross-validation. The
// numbers that were missing are filled anew from the rows in train alone, so that
// the others have no say. It can be called from several goroutines.
func (l *Loaded) Fold(train, validation []int) (trainSet, validationSet *Set) {
	trainSet, validationSet = l.Train.Subset(train), l.Train.Subset(validation)
	if len(l.gaps) == 0 || len(train) == 0 {
		return trainSet, validationSet
	}
	x, y := trainSet.X.(*Dense), validationSet.X.(*Dense)
	gaps, validationGaps := l.gapsIn(train), l.gapsIn(validation)
	for _, k := range gaps {
		x.Values[k] = math.NaN()
	}
	fills, known := knownMeans(x)
	clampMeans(x, fills, known)
	j := 0
	for _, c := range l.Schema.Columns {
		if l.fillsMedian && c.Role == columns.Number {
			fills[j] = knownMedian(x, j)
		}
		j += c.Width()
	}
	for _, k := range gaps {
		x.Values[k] = fills[k%x.Cols]
	}
	for _, k := range validationGaps {
		y.Values[k] = fills[k%x.Cols]
	}
	return trainSet, validationSet
}

// gapsIn returns the positions of the filled numbers in a subset of l.Train.
func (l *Loaded) gapsIn(rows []int) (gaps []int) {
	cols := l.Train.Width()
	for position, i := range rows {
		first, _ := slices.BinarySearch(l.gaps, i*cols)
		end, _ := slices.BinarySearch(l.gaps, (i+1)*cols)
		for _, k := range l.gaps[first:end] {
			gaps = append(gaps, position*cols+k%cols)
		}
	}
	return gaps
}
