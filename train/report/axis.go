package report

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
)

// extreme bounds what an axis shows, so that a margin can be added to its range.
const extreme = 1e250

func (a Axis) shows(v float64) bool { return math.Abs(v) < extreme && (!a.Log || v > 1/extreme) }

// configure sets up a plot's axis, about length long, for the given values.
func (a Axis) configure(axis *plot.Axis, values []float64, fontSize, length vg.Length) {
	style := textStyle(fontSize)
	axis.Label.TextStyle.Font, axis.Tick.Label.Font = style.Font, textStyle(fontSize-1).Font
	axis.Label.Text, axis.Label.Padding = wrap(a.Label, style, length), 3
	axis.Padding, axis.Tick.Length = 0, 4
	axis.Min, axis.Max = a.limits(values)

	ticks := linearTicks(axis.Min, axis.Max)
	if a.Log {
		axis.Scale = plot.LogScale{}
		if axis.Max > 5*axis.Min {
			ticks = logTicks(axis.Min, axis.Max)
		}
	}
	axis.Tick.Marker = plot.ConstantTicks(ticks)
}

// spaceLabels takes the labels off those ticks of a horizontal axis that would
// touch the label before them.
func spaceLabels(axis *plot.Axis, length vg.Length) {
	ticks, end := axis.Tick.Marker.(plot.ConstantTicks), vg.Length(math.Inf(-1))
	for i, tick := range ticks {
		at, half := length*vg.Length(axis.Norm(tick.Value)), axis.Tick.Label.Width(tick.Label)/2
		if at-half < end+margin {
			ticks[i].Label = ""
		} else {
			end = at + half
		}
	}
}

// limits returns the range of the axis: never empty, and with a margin.
func (a Axis) limits(values []float64) (lo, hi float64) {
	if a.Min < a.Max && a.shows(a.Min) && a.shows(a.Max) && !nearlyEqual(a.Min, a.Max) {
		return a.Min, a.Max
	}
	if len(values) == 0 {
		values = []float64{1}
	}
	lo, hi = slices.Min(values), slices.Max(values)
	switch {
	case nearlyEqual(lo, hi) && math.Abs(lo) <= 1/extreme:
		return -1, 1
	case nearlyEqual(lo, hi):
		return lo - math.Abs(lo)/10, hi + math.Abs(lo)/10
	case a.Log:
		pad := math.Exp((math.Log(hi) - math.Log(lo)) / 25)
		return lo / pad, hi * pad
	}
	pad := (hi - lo) / 25
	return lo - pad, hi + pad
}

func nearlyEqual(lo, hi float64) bool { return hi-lo <= max(1e-12*math.Abs(lo), 1/extreme) }

// linearTicks returns up to six multiples of 1, 2 or 5 times a power of ten.
func linearTicks(lo, hi float64) []plot.Tick {
	unit := math.Pow(10, math.Floor(math.Log10((hi-lo)/6)))
	step := unit
	for _, factor := range []float64{2, 5, 10} {
		if (hi-lo)/step > 6 {
			step = factor * unit
		}
	}
	var ticks []plot.Tick
	for k := math.Ceil(lo / step); k*step <= hi; k++ {
		digits := 2 + int(math.Log10(math.Abs(k)+1)+1)
		ticks = append(ticks, plot.Tick{Value: k * step, Label: tickLabel(k*step, digits)})
	}
	return ticks
}

// logTicks labels up to seven powers of ten, and values between them if they
// are few.
func logTicks(lo, hi float64) []plot.Tick {
	first, last := int(math.Floor(math.Log10(lo))), int(math.Ceil(math.Log10(hi)))
	decades := math.Log10(hi) - math.Log10(lo)
	every, factors := int(decades/6.5)+1, []float64{1}
	switch {
	case decades < 2:
		factors = []float64{1, 2, 5}
	case decades < 3:
		factors = []float64{1, 3}
	}
	var ticks []plot.Tick
	for power := first; power <= last; power++ {
		for _, factor := range factors {
			if v := factor * math.Pow10(power); power%every == 0 && lo <= v && v <= hi {
				label := tickLabel(v, 1)
				if decades > 4 && power != 0 {
					label = "1e" + strconv.Itoa(power)
				}
				ticks = append(ticks, plot.Tick{Value: v, Label: label})
			}
		}
	}
	return ticks
}

// tickLabel writes 0.002, 20000 and 2e-5.
func tickLabel(v float64, digits int) string {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
	if size := math.Abs(v); size == 0 {
		return "0"
	} else if 1e-4 <= size && size < 1e6 {
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	return strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e-").Replace(strconv.FormatFloat(v, 'e', -1, 64))
}
