package optim

import "math"

// An autoStepSize chooses the step size of one parameter. Lengths are measured in
// the parameter's rotatedNorm: a gradient has length n, and its step n/H.
type autoStepSize struct {
	hRule
	size    float64 // the number of weights
	k       float64 // the steps in which the parameter was not frozen
	initial float64 // r0, the first D
	// travel is <m, x - x_0>, the squared distance from the start. Measured in the
	// current norm, the distance would feed on itself and blow up. The sum m of
	// -g/H needs no basis, and gives the same while the norm stays the same.
	travel float64

	// Running means, over about as many steps as x averages, and at most longestMean.
	squaredNorm float64 // n^2
	descent     float64 // -<g_old, dz>, the fall in the loss that a step promised
	change      float64 // <g - g_old, dz>
	overshoot   float64 // <g, z - x>

	// isFrozen says that this gradient and the last were zero. Such steps must not
	// count, or the parameter would come back with the bold steps of a trained one.
	isFrozen bool
	rate     float64 // the factor on this step's gradient: 1/H, unless that is capped
}

// An autoContext is what one parameter's step size needs to know of the others, and of the caller.
type autoContext struct {
	// common is the mean of distance/r0 over the parameters, weighted by the roots of their sizes.
	common float64
	// descent is the sum of the parameters' descents, over the number of weights.
	descent float64
	// steps counts from the first gradient of any parameter.
	steps       float64
	warmupSteps float64
	isLinear    bool
	// wasReplaced says that the caller has lately averaged or reloaded this parameter.
	wasReplaced bool
}

const (
	// autoHorizon is the age at which a run stops getting more cautious while its
	// weights still drift. Until then H also fades, so that huge first gradients do
	// not set the step for good. That must end, or exact gradients would not converge.
	autoHorizon = 1000
	// longestMean is the most steps that the running means remember.
	longestMean = 50

	// Above these levels of stationarity, a larger step would only add noise.
	settledLinear  = 0.2
	settledNetwork = 0.6
	// unjudgedSteps is how long stationarity is too noisy to end the warm-up.
	unjudgedSteps = 10

	// Noisy steps under the H rule are about D/sqrt(k) long. These bound that, as
	// factors, for when the gradients have changed in size since H was built up.
	longestStep  = 1.1
	shortestStep = 0.5
	// recoveryRate is the share by which H moves in a step while steps are too short.
	recoveryRate = 0.004
)

func (p *autoStepSize) state() []*float64 {
	return []*float64{&p.h, &p.d, &p.slope, &p.length, &p.k, &p.initial, &p.travel, &p.squaredNorm, &p.descent, &p.change, &p.overshoot}
}

func (p *autoStepSize) started() bool { return p.k > 0 }

// isNew reports whether the parameter has started, but has no r0 yet.
func (p *autoStepSize) isNew() bool { return p.started() && p.initial == 0 }

// isIdle reports whether the parameter's steps do next to nothing to the loss, given
// the descent for each weight of the model. The gradient of a bias before a batch
// normalisation is only rounding. Were D to follow its walk, the bias would grow
// without bound, and through the common distance so would every other step.
func (p *autoStepSize) isIdle(descent float64) bool {
	return p.k > autoHorizon && p.descent/p.size < 1e-5*descent
}

func (p *autoStepSize) distance() float64 { return math.Sqrt(max(0, p.travel)) }

// stationarity is negative while the weights drift downhill, 0 for a random walk,
// and about 1 when they only fluctuate round a minimum.
func (p *autoStepSize) stationarity() float64 {
	if p.descent == 0 {
		return 0
	}
	return min(1, 2*p.overshoot/p.descent)
}

// drift counts the standard deviations, beyond three, by which stationarity lies
// below that of a random walk. Taking a walk for drift would lengthen its steps
// without end.
func (p *autoStepSize) drift() float64 {
	deviation := math.Sqrt(p.meanWeight() / polynomialWeight(p.k-1, autoGamma) / p.size)
	return max(0, -p.stationarity()/deviation-3)
}

// meanWeight is the share of the latest step in the running means.
func (p *autoStepSize) meanWeight() float64 {
	return max(polynomialWeight(p.k-1, autoGamma), 1.0/longestMean)
}

// autocorrelation, of successive gradients, is near 1 for short exact steps, 0 for
// pure noise, and -1 at the edge of stability.
func (p *autoStepSize) autocorrelation() float64 {
	if p.descent == 0 {
		return 1
	}
	return 1 - p.change/p.descent
}

// update sets the rate for a gradient g of length n. It takes slope = <g, dz> for
// the last step, overshoot = <g, z - x>, and the share of the last step's square
// that the caller has not undone.
func (p *autoStepSize) update(n, slope, overshoot, kept float64, context autoContext) {
	if p.isFrozen {
		p.rate = 1 / p.h
		return
	}
	if p.k == 1 {
		p.d, p.squaredNorm = p.initial, n*n
	} else {
		change := slope - p.slope
		weight := p.meanWeight()
		p.squaredNorm += weight * (n*n - p.squaredNorm)
		p.descent += weight * (-kept*p.slope - p.descent)
		p.change += weight * (kept*change - p.change)
		p.overshoot += weight * (overshoot - p.overshoot)

		p.fade(n)
		p.length *= kept
		p.raise(change)
		p.resize(p.nextDiameter(context))
	}
	p.h = max(p.h, n/p.d)

	p.rate = 1 / p.h
	if !context.isLinear {
		p.rate = min(p.rate, p.largestRate())
	}
	p.slope, p.length = -n*(n*p.rate), (n*p.rate)*(n*p.rate)
}

// largestRate caps the noisy steps of a network. H needs about k steps to catch up
// with gradients that have grown. Steps that are too long meanwhile saturate units
// for good, and a policy collapses.
func (p *autoStepSize) largestRate() float64 {
	age := p.k
	if p.stationarity() <= settledNetwork/2 {
		// Weights that are still on their way, as those of an embedding table are for
		// long, may go on at the pace of the warm-up's end. Allowing that pace from the
		// first step speeds up short runs, but a policy collapsed in 1 seed of 200.
		age = min(age, autoWarmupSteps)
	}
	noise := p.squaredNorm * max(0, min(1-p.autocorrelation(), 1))
	return longestStep * p.d / math.Sqrt(age*noise)
}

// fade lets H forget gradients that were larger than today's.
//
// Steps also become short as exact gradients converge. So H falls only while the
// weights drift, and it rises as soon as they oscillate, long before the H rule
// would notice an oscillation so small beside D.
func (p *autoStepSize) fade(n float64) {
	if p.k <= autoHorizon {
		p.h *= math.Sqrt((p.k - 1) / p.k)
	}
	tooShort := math.Sqrt(p.squaredNorm*min(p.k, autoHorizon)) < shortestStep*p.d*p.h
	switch {
	case n == 0 || !tooShort:
	case p.autocorrelation() < -0.5:
		p.h *= 1 + recoveryRate
	case p.drift() > 0:
		p.h *= 1 - recoveryRate
	}
}

// nextDiameter returns the D of this step.
func (p *autoStepSize) nextDiameter(context autoContext) float64 {
	if p.isIdle(context.descent) {
		return p.d
	}
	// Half the distance is enough, because noise inflates it.
	const share = 0.5
	// A longer lead overshoots on separable data, such as word counts.
	const longestLead = 4.0 / 3
	var wanted, excess float64
	if context.isLinear {
		// D may lead the distance while the weights drift. In a network that runs
		// away, since units saturate and a longer step then looks like more drift.
		wanted = min(longestLead, share*(1+p.drift())) * p.distance()
		excess = p.stationarity() - settledLinear
	} else {
		// A parameter that starts late has not yet earned the others' distance.
		common := context.common * p.initial * p.k / context.steps
		// Faster growth than this leads a GAN astray.
		wanted = min(share*max(p.distance(), common), (1+2/min(p.k, autoHorizon))*p.d)
		excess = p.stationarity() - settledNetwork
	}

	d := p.d
	switch {
	case excess > 0 && !context.wasReplaced:
		d *= 1 - 5*excess/(p.k+autoGamma)
	case p.k <= context.warmupSteps:
		// Where gradients are noisy from the start, the distance alone grows too slowly.
		d = max(d, min(d+p.initial, p.k*p.initial))
	}
	return max(d, wanted, min(p.k, unjudgedSteps)*p.initial)
}
