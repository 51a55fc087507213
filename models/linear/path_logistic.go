package linear

import "math"

// bulkLogistic is the logistic loss as a path computes it, four times as fast. It
// takes one logarithm for a block of rows, so the mean loss has an absolute error
// of about 1e-16, not a relative one. In place of each row's loss it leaves the
// margin, which slack therefore takes.
type bulkLogistic struct{ logisticLoss }

// apply is applyLoss.
func (bulkLogistic) apply(e *evaluation, targets []float64) float64 {
	const block = 128 // factors of at most 2
	var total float64
	for first := 0; first < len(targets); first += block {
		targets := targets[first:min(first+block, len(targets))]
		n := len(targets)
		output, margins, slope, curvature := e.output[first:][:n], e.loss[first:][:n], e.slope[first:][:n], e.curvature[first:][:n]
		expOfMinusAbs(curvature, output)
		product, shortfall := 1.0, 0.0
		for i, b := range targets {
			margin, odds := b*output[i], curvature[i]
			// All ones if the margin is negative: a branch on that would be mispredicted.
			wrong := uint64(int64(math.Float64bits(margin)) >> 63)
			likely := 1 / (1 + odds)
			unlikely := odds * likely
			product *= 1 + odds
			shortfall -= math.Float64frombits(math.Float64bits(margin) & wrong)
			slope[i] = -b * math.Float64frombits(math.Float64bits(likely)&wrong|math.Float64bits(unlikely)&^wrong)
			margins[i], curvature[i] = margin, likely*unlikely
		}
		total += math.Log(product) + shortfall
	}
	return total / float64(len(targets))
}

func (l bulkLogistic) slack(margin, slope, t float64) float64 {
	if q := math.Abs(slope); t > 0.99 && q < 0.999 {
		return (1 - t) * (1 - t) * q / (1 - q) // the χ² bound
	}
	value, _, _ := l.at(margin, 1)
	return l.logisticLoss.slack(value, slope, t)
}

// powersOfTwo holds the bits of 2^(j/256).
var powersOfTwo = func() (table [256]uint64) {
	for j := range table {
		table[j] = math.Float64bits(math.Exp2(float64(j) / 256))
	}
	return table
}()

// expOfMinusAbs sets dst to exp(-|x|), to two units in the last place, but to no
// less than exp(-700). It writes that as 2^(k/256) exp(r), for a tiny r.
func expOfMinusAbs(dst, x []float64) {
	const (
		rounder = 3 << 51 // adding this leaves the nearest whole number in the low bits
		// The step of k, in two parts so that k times the first is exact.
		high = 0x1.62e42fep-9
		low  = math.Ln2/256 - high
	)
	for i, v := range x[:len(dst)] {
		v = -math.Abs(v)
		if v < -700 {
			v = -700
		}
		rounded := float64(v*(256/math.Ln2)) + rounder
		bits, k := math.Float64bits(rounded), rounded-rounder
		r := v - k*high - k*low
		power := math.Float64frombits(powersOfTwo[bits%256] + bits>>8<<52)
		dst[i] = power + power*(r+r*r*(0.5+r*(1.0/6+r*(1.0/24))))
	}
}
