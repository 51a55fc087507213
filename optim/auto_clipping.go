package optim

import "math"

// An autoClipper shortens any gradient that is far longer than those before it.
// Unchecked, one outlier would throw the weights, and then shrink every later step
// through the norm and H.
type autoClipper struct {
	sum float64 // a fading sum of the gradients' mean squares
}

const (
	clippingMemory = 0.999
	// largestShare is the most of the sum that one gradient may add, once the sum
	// has some 45 terms.
	largestShare = 0.2
)

// share takes the mean square of gradient k, and returns the part of it that counts.
//
// The limit is a share of the sum, not a multiple of the last few gradients. A
// limit of that kind sinks to the typical gradient, and so cuts off rare ones that
// matter, such as those of a rare class.
func (c *autoClipper) share(meanSquare, k float64) float64 {
	if meanSquare == 0 {
		return 1 // A run of zeros must not wear the sum down.
	}
	allowed := meanSquare
	if c.sum > 0 {
		allowed = min(allowed, c.sum*max(9/(k-1), largestShare))
	}
	c.sum = clippingMemory*c.sum + allowed
	return math.Sqrt(allowed) / math.Sqrt(meanSquare)
}

// startWasOutlier reports whether the k gradients so far must be forgotten, as they
// dwarf this one. Nothing came before them by which to judge them.
func (c *autoClipper) startWasOutlier(meanSquare, k float64, steps int) bool {
	return steps < probationSteps && meanSquare > 0 && meanSquare < 1e-3*c.sum/k
}
