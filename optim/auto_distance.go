package optim

import "math"

// An autoDistance estimates how far Auto has come, in its norm.
//
// Measured in the current rotated norm, the distance would feed on itself and blow
// up. So it comes from m, the sum of -g/H, which needs no basis: while the norm
// stays the same, <m, z - x_0> is the squared distance of z.
type autoDistance[T float] struct {
	sp     *space[T]
	m      vector[T]
	travel float64 // <m, x - x_0>
	first  float64 // r0
	lift   float64 // the number of steps for which D is at least k r0
	// early is the mean square of the first gradients of a sparse linear model,
	// and 0 for any other model.
	early float64
}

// D is lifted early, to a quarter of the weights' norm: where gradients are noisy
// from the start, as in a ResNet, the distance alone grows too slowly. Trained
// weights would be spoilt by steps of that size.
const (
	liftSteps        = 125
	trainedLiftSteps = 20
)

func newAutoDistance[T float](sp *space[T]) *autoDistance[T] {
	d := &autoDistance[T]{sp: sp, m: sp.keepVector()}
	sp.keep(&d.travel, &d.first, &d.lift, &d.early)
	return d
}

func (d *autoDistance[T]) begin(relative float64) {
	d.m.clear()
	d.travel, d.first = 0, d.sp.initialDistance(d.sp.start, relative)
	if d.lift == 0 {
		d.lift = liftSteps
		if looksTrained(d.sp) {
			d.lift = trainedLiftSteps
		}
	}
}

// estimate returns the least D at step k, given the gradients' mean square so far.
//
// The steps of a sparse linear model hardly overlap, so its distance grows slowly,
// and its solution is far away. There D may lead the distance during the lift, for
// as long as the gradient keeps its size. That would ruin a network.
func (d *autoDistance[T]) estimate(k, meanSquare float64) float64 {
	if k == probationSteps && isSparseLinear(d.sp) {
		d.early = meanSquare
	}
	growth := autoGrowth
	if d.early > 0 && k <= d.lift {
		growth += math.Pow(min(1, meanSquare/d.early), 8)
	}
	return max(growth*math.Sqrt(max(0, d.travel)), min(k, d.lift)*d.first)
}
