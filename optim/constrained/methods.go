package constrained

import "math"

// Method is one of APD, APDPro, RestartedAPDPro and MultistageAPD. A Method holds
// no state, so one value can serve any number of runs at once.
type Method interface {
	step(d *primalDual)
	// averages reports whether the answer is the mean of the iterates.
	averages() bool
}

// APD is the accelerated primal-dual method with constant steps:
//
//	y <- the projection of y + sigma (2 g(x) - g(previous x)) on the dual set
//	x <- prox(x - tau sum_i y_i grad g_i(x), tau)
//
// After K iterations the mean of the iterates has error and violation O(1/K).
// An iteration evaluates the constraints once.
//
// E. Yazdandoost Hamedani and N. S. Aybat (2021), A Primal-Dual Algorithm with
// Line Search for General Convex-Concave Saddle Point Problems. There is no line
// search here.
type APD struct {
	// Average makes the answer the mean of the iterates, to which the rate
	// applies, at one more evaluation an iteration. Otherwise it is the last
	// iterate, which keeps exact zeros and is usually far more accurate.
	Average bool
}

func (APD) step(d *primalDual) { d.advance(0) }
func (m APD) averages() bool   { return m.Average }

// APDPro is APD with a progressive estimate rho of the Lagrangian's strong
// convexity. It keeps the multipliers where rho is valid, and after each step sets
//
//	tau <- tau/sqrt(1 + rho tau),  sigma <- tau_0 sigma_0/tau
//
// After K iterations the weighted mean has error and violation O(1/K^2), and the
// last iterate is within O(1/K) of the solution. An iteration evaluates the
// constraints twice.
//
// Z. Lin and Q. Deng (2024), Faster Accelerated First-order Methods for Convex
// Optimization with Strongly Convex Function Constraints.
type APDPro struct {
	// Average makes the answer the weighted mean of the iterates. Otherwise it
	// is the last iterate, which keeps exact zeros.
	Average bool
}

func (APDPro) step(d *primalDual) {
	cut := d.rho
	d.updateRho()
	d.advance(cut)
	d.tau /= math.Sqrt(1 + d.rho*d.tau)
	d.sigma = d.tau0 * d.sigma0 / d.tau
}

func (m APDPro) averages() bool { return m.Average }

// RestartedAPDPro is Lin and Deng's rAPDPro: it restarts APDPro from its last
// iterate whenever the proven bound on the squared distance to the solution has
// halved. After s epochs that is at most D^2/2^s, where D is the diameter of the
// ball round the feasible set. The answer is the last iterate.
//
// An epoch ends by that test, not after the paper's closed-form number of steps.
type RestartedAPDPro struct{}

func (RestartedAPDPro) step(d *primalDual) {
	APDPro{}.step(d)
	bound := math.Ldexp(4*d.radius*d.radius, -d.restarts)
	shrink := d.lastTau / d.tau0
	if shrink*shrink*(bound+d.tau0*d.dualDiameter*d.dualDiameter/d.sigma0) <= bound/2 {
		d.restarts++
		d.restart(d.sigma0)
	}
}

func (RestartedAPDPro) averages() bool { return false }

// MultistageAPD is Lin and Deng's msAPD: stages of APD, each from the means of the
// one before and with a dual step sqrt(2) times as long. The estimate rho only
// sets the length of a stage. After s stages the squared distance to the solution
// is at most D^2/2^s, where D is the diameter of the ball round the feasible set.
// An iteration evaluates the constraints twice.
//
// The stage lengths are derived for this bound; the paper's constants may differ.
type MultistageAPD struct {
	// Average makes the answer the mean of the current stage, to which the bound
	// applies. Otherwise it is the last iterate, which keeps exact zeros.
	Average bool
}

func (MultistageAPD) step(d *primalDual) {
	// A finished stage is closed here, not at the end of its last step, so that
	// the driver sees the last iterate before the mean replaces it.
	if d.stageFinished() {
		copy(d.at.x, d.xMean.x)
		copy(d.y, d.yMean)
		d.evaluate(d.at)
		d.restarts++
		d.restart(d.sigma0 * math.Sqrt2)
	}
	d.updateRho()
	d.advance(0)
}

func (m MultistageAPD) averages() bool { return m.Average }

// stageFinished reports whether the mean has halved the bound on the squared
// distance. With constant steps, weight is the number of steps in the stage.
func (d *primalDual) stageFinished() bool {
	ratio := d.dualDiameter / (2 * d.radius)
	return d.weight*d.rho >= max(4/d.tau, math.Ldexp(ratio*ratio/d.sigma, d.restarts+2))
}
