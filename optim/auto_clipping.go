package optim

import "math"

// An autoGuard keeps the scale of Auto's gradients, and shortens any that is far
// out of it. Unchecked, one wild batch would throw the weights, and then shrink
// every later step through s and H.
type autoGuard struct {
	// sum is S, the fading sum of the gradients' mean squares.
	sum float64
}

// autoGuardShare is the largest part of S that one gradient may add, once S has
// some 45 terms.
const autoGuardShare = 0.2

// An admission is what the guard makes of a gradient g.
type admission struct {
	share float64 // the part of g that counts
	unit  float64 // share/sqrt(S): unit g is at most 1 in the root mean square
	keep  float64 // the part of the new S that is old
}

// admit adds the mean square of gradient k to S.
//
// The limit is a share of S, not a multiple of the last few gradients. A limit of
// that kind sinks to the typical gradient, and so cuts off rare ones that matter,
// such as those of a rare class.
func (g *autoGuard) admit(meanSquare, k float64) admission {
	if meanSquare == 0 {
		return admission{keep: 1} // A run of zeros must not wear the scale down.
	}
	allowed := meanSquare
	if g.sum > 0 {
		allowed = min(allowed, g.sum*max(9/(k-1), autoGuardShare))
	}
	old := autoMemory * g.sum
	g.sum = old + allowed
	share := math.Sqrt(allowed) / math.Sqrt(meanSquare)
	return admission{share: share, unit: share / math.Sqrt(g.sum), keep: old / g.sum}
}

// meanSquare is S as a mean, after k steps.
func (g *autoGuard) meanSquare(k float64) float64 {
	return g.sum * (1 - autoMemory) / (1 - math.Pow(autoMemory, k))
}

// startWasOutlier reports whether the k gradients so far must be forgotten, as they
// dwarf this one. Nothing came before them by which to judge them.
func (g *autoGuard) startWasOutlier(meanSquare, k float64, steps int) bool {
	return steps < probationSteps && meanSquare > 0 && meanSquare < 1e-3*g.sum/k
}
