package constrained

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// primalDual is the state and the step that the four methods share. They differ
// in how they set the step sizes and when they restart.
type primalDual struct {
	*setup
	at, previous *point
	y            []float64

	// The means of the iterates since the last restart, weighted by sigma/sigma0.
	xMean     *point
	yMean     []float64
	weight    float64 // T, the sum of the weights
	meanStale bool    // xMean's values and gradients are out of date

	tau0, sigma0       float64
	tau, sigma         float64 // for the next step
	lastTau, lastSigma float64

	// rho is a lower bound on mu |y*|_1, and so on the strong convexity of the
	// Lagrangian at the optimal multipliers.
	rho float64
	// restarts counts the finished epochs or stages.
	restarts int

	sorted []float64
}

func newPrimalDual(s *setup) *primalDual {
	x0 := s.Start
	if x0 == nil {
		x0 = s.Feasible
	}
	n, m := len(x0), len(s.Constraints)
	d := &primalDual{
		setup: s, at: newPoint(n, m), previous: newPoint(n, m), xMean: newPoint(n, m),
		y: make([]float64, m), yMean: make([]float64, m), sorted: make([]float64, m),
	}
	copy(d.at.x, x0)
	if floats.Distance(x0, s.center, 2) > s.radius || !allFinite(s.Objective.Value(x0)) {
		s.inBall.Prox(d.at.x, s.primalStep(s.balancedDualStep()))
	}
	s.evaluate(d.at)
	d.restart(s.balancedDualStep())
	return d
}

// restart resets the steps, the means and the extrapolation, and keeps x, y and rho.
func (d *primalDual) restart(sigma float64) {
	d.tau0, d.sigma0 = d.primalStep(sigma), sigma
	d.tau, d.sigma = d.tau0, d.sigma0
	d.lastTau, d.lastSigma = d.tau0, d.sigma0
	copy(d.previous.values, d.at.values)
	copy(d.xMean.x, d.at.x)
	copy(d.yMean, d.y)
	d.weight, d.meanStale = 0, true
}

// advance takes one dual and one primal step, keeping mu |y|_1 >= cut.
func (d *primalDual) advance(cut float64) {
	momentum := d.lastSigma / d.sigma
	for i, g := range d.at.values {
		d.y[i] += d.sigma * (g + momentum*(g-d.previous.values[i]))
	}
	projectDual(d.y, d.sorted, min(cut/d.mu, d.dualBound), d.dualBound)

	d.at, d.previous = d.previous, d.at
	d.previous.descend(d.at.x, d.y, d.tau)
	d.inBall.Prox(d.at.x, d.tau)
	d.evaluate(d.at)
	d.checkModuli(d.at, d.previous)

	t := d.sigma / d.sigma0
	d.weight += t
	updateMean(d.xMean.x, d.at.x, t/d.weight)
	updateMean(d.yMean, d.y, t/d.weight)
	d.meanStale = true
	d.lastTau, d.lastSigma = d.tau, d.sigma
}

// mean returns the weighted mean of the iterates, evaluated.
func (d *primalDual) mean() *point {
	if d.meanStale {
		d.evaluate(d.xMean)
		d.meanStale = false
	}
	return d.xMean
}

// updateRho improves rho. At the solution |sum_i y_i grad g_i| >= r, so a bound on
// the gradients there is a lower bound on |y*|_1. The convergence theorem says how
// far the solution is from the last iterate and from the mean, which gives two.
func (d *primalDual) updateRho() {
	r := d.minSlope()
	if r <= 0 {
		return
	}
	diameter := 2 * d.radius
	budget := diameter*diameter/(2*d.tau0) + d.dualDiameter*d.dualDiameter/(2*d.sigma0)

	distance := min(d.lastTau*math.Sqrt(2*budget/d.tau0), diameter)
	d.rho = max(d.rho, d.mu*r/(d.at.maxGradientNorm+d.lipschitz*distance))

	if d.weight > 0 {
		q := d.lipschitz / r * math.Sqrt(budget/d.weight/(2*d.mu))
		root := q + math.Sqrt(q*q+d.mean().maxGradientNorm/r)
		d.rho = max(d.rho, d.mu/(root*root))
	}
}

// updateMean moves mean the fraction t of the way to x.
func updateMean(mean, x []float64, t float64) {
	for i, v := range x {
		mean[i] += t * (v - mean[i])
	}
}

// projectDual projects y on {y >= 0, low <= |y|_1 <= high}. It overwrites sorted.
func projectDual(y, sorted []float64, low, high float64) {
	var sum float64
	for _, v := range y {
		sum += max(v, 0)
	}
	var shift float64
	if target := min(max(sum, low), high); target != sum {
		copy(sorted, y)
		slices.Sort(sorted)
		slices.Reverse(sorted)
		var partial float64
		for k, v := range sorted {
			partial += v
			if s := (partial - target) / float64(k+1); k == 0 || v > s {
				shift = s
			}
		}
	}
	for i, v := range y {
		y[i] = max(v-shift, 0)
	}
}
