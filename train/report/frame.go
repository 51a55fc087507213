package report

import (
	"slices"

	"gonum.org/v1/plot/plotter"
)

// A framing chooses the range of a vertical axis from the points of each series,
// so that a few bad points do not press all the others into a line. It returns an
// empty range to show everything.
type framing func(series []plotter.XYs) (lo, hi float64)

// frame applies a framing to the charts that have several series, and says so if
// points are left out.
func (s *Section) frame(choose framing) {
	cut := false
	for i := range s.Charts {
		c := &s.Charts[i]
		var drawn []plotter.XYs
		for _, series := range c.Series {
			if points := c.drawable(series.X, series.Y); len(points) > 0 {
				drawn = append(drawn, points)
			}
		}
		if len(drawn) > 1 {
			c.Y.Min, c.Y.Max = choose(drawn)
			cut = cut || c.Y.Min < c.Y.Max
		}
	}
	if cut {
		s.Text = append(s.Text, "Points far worse than the rest, such as the earliest, are outside the frame.")
	}
}

// heights returns the sorted heights of all points.
func heights(series ...plotter.XYs) []float64 {
	var ys []float64
	for _, point := range slices.Concat(series...) {
		ys = append(ys, point.Y)
	}
	slices.Sort(ys)
	return ys
}

// closeAccuracy is how many points below the best a solver may end and still be a rival.
const closeAccuracy = 5

// withoutLowAccuracies gives the best two thirds of the points at least a quarter
// of the height, but keeps in view where the close rivals end. Of only two series,
// both count as close.
func withoutLowAccuracies(series []plotter.XYs) (lo, hi float64) {
	all := heights(series...)
	top := all[len(all)-1]
	bottom := top - 4*(top-all[len(all)/3])
	for _, points := range series {
		if end := points[len(points)-1].Y; len(series) == 2 || end >= top-closeAccuracy {
			bottom = min(bottom, end)
		}
	}
	if bottom <= all[0] {
		return 0, 0
	}
	return Axis{}.limits([]float64{bottom, top})
}

// withoutDivergence frames losses on a log axis: it leaves out the series that diverged.
func withoutDivergence(series []plotter.XYs) (lo, hi float64) {
	return frameUpTo(highestPeak(series), series)
}

// withoutEarlyLosses is withoutDivergence for the last five sixths of each series.
// All solvers start from the same high loss, and differ only far below it.
func withoutEarlyLosses(series []plotter.XYs) (lo, hi float64) {
	var late []plotter.XYs
	for _, points := range series {
		end := points[len(points)-1].X
		late = append(late, slices.DeleteFunc(slices.Clone(points), func(p plotter.XY) bool { return p.X < end/6 && p.X != end }))
	}
	return frameUpTo(highestPeak(late), series)
}

// highestPeak returns the highest point of the series that did not diverge: those
// that stay within 30 times the median of the series' peaks. Of two, none counts as diverged.
func highestPeak(series []plotter.XYs) float64 {
	var peaks []float64
	for _, points := range series {
		peaks = append(peaks, slices.Max(heights(points)))
	}
	slices.Sort(peaks)
	if len(peaks) > 2 {
		limit := 30 * peaks[(len(peaks)-1)/2]
		peaks = slices.DeleteFunc(peaks, func(peak float64) bool { return peak > limit })
	}
	return peaks[len(peaks)-1]
}

// frameUpTo returns the range of a log axis that ends just above top.
func frameUpTo(top float64, series []plotter.XYs) (lo, hi float64) {
	all := heights(series...)
	if top >= all[len(all)-1] {
		return 0, 0
	}
	return Axis{Log: true}.limits([]float64{all[0], top})
}
