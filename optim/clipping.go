package optim

import "math"

// probationSteps is how long the first gradients can still be found to be outliers.
const probationSteps = 10

// A clipper shields USGM and USFGM from outliers where no domain does. One could
// throw the weights far and, through D, enlarge all later steps; or, through H,
// shrink them all.
type clipper struct {
	recent float64 // a running mean of |g|^2; 0 before the first gradient
}

// outlierRatio is the factor on |g|^2 beyond which it says nothing about H.
const outlierRatio = 1e4

// share returns the part of the gradient to step with: at most twice the recent
// root mean square.
func (c *clipper) share(squaredNorm float64) float64 {
	if squaredNorm == 0 {
		return 1 // A run of zeros must not wear the mean down.
	}
	if c.recent == 0 {
		c.recent = squaredNorm
	}
	allowed := min(squaredNorm, 4*c.recent)
	c.recent += 0.02 * (allowed - c.recent)
	return math.Sqrt(allowed / squaredNorm)
}

// trust returns the part of the gradient that counts for H: all of it, unless it
// is an outlier.
func (c *clipper) trust(squaredNorm float64) float64 {
	if c.recent == 0 || squaredNorm <= outlierRatio*c.recent {
		return 1
	}
	return math.Sqrt(outlierRatio * c.recent / squaredNorm)
}

// startWasOutlier reports whether the first gradients dwarf this one, after that many
// steps. Nothing came before them by which to judge them.
func (c *clipper) startWasOutlier(squaredNorm float64, steps int) bool {
	return steps < probationSteps && squaredNorm > 0 && outlierRatio*squaredNorm < c.recent
}
