package convex

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
)

// Restart is a rule that tells [FISTA] or [APG] when to drop its momentum. Its
// values are [NoRestart], [GradientRestart], [FunctionRestart],
// [PeriodicRestart], [MixedRestart] and [AdaptiveRestart].
type Restart interface {
	// attach returns the rule's state for one run, as a function to call between steps.
	attach(a *accelerated) (func(), error)
}

// NoRestart keeps the momentum for the whole run.
type NoRestart struct{}

func (NoRestart) attach(*accelerated) (func(), error) { return func() {}, nil }

// GradientRestart restarts when the step opposes the momentum (O'Donoghue and
// Candès, 2015, arXiv:1204.3982). It needs no input and no extra evaluation.
type GradientRestart struct{}

func (GradientRestart) attach(a *accelerated) (func(), error) {
	return func() {
		var againstMomentum float64
		for i, v := range a.x {
			againstMomentum += (a.y[i] - v) * (v - a.oldX[i])
		}
		if againstMomentum > 0 {
			a.restartAt(0)
		}
	}, nil
}

// FunctionRestart restarts when F rises (O'Donoghue and Candès, 2015).
type FunctionRestart struct{}

func (FunctionRestart) attach(a *accelerated) (func(), error) {
	previous := math.Inf(1)
	return func() {
		value := a.search.objective(a.x)
		// A rise within rounding is no evidence, and acting on it would turn the
		// last digits into plain gradient descent.
		if value > previous+4*a.search.oracle.epsilon*math.Abs(previous) {
			a.restartAt(0)
		}
		previous = value
	}, nil
}

// PeriodicRestart restarts at x every ⌈2e/√Mu - 1⌉ steps. If Mu does not exceed
// the true modulus, each period divides the gap by e² (Fercoq and Qu, 2016,
// arXiv:1609.07358).
//
// With neither field set, the periods follow the doubling schedule
// 1, 2, 1, 4, 1, 2, 1, 8, ..., which gives every length an equal share of the work.
type PeriodicRestart struct {
	Mu     float64
	Period int // if positive, the number of steps, in place of the formula
}

func (r PeriodicRestart) attach(a *accelerated) (func(), error) {
	a.keepsLipschitz = true
	schedule := muSchedule{given: r.Mu}
	return func() {
		if a.steps >= cmp.Or(r.Period, stepCount(2*math.E/math.Sqrt(schedule.mu())-1)) {
			a.restartAt(0)
			schedule.period++
		}
	}, r.validate()
}

func (r PeriodicRestart) validate() error {
	return cmp.Or(checkFraction("the restart's Mu", r.Mu), checkNonNegative("the restart's Period", float64(r.Period)))
}

// MixedRestart restarts every ⌈4/√Mu⌉ steps at (1-σ) x + σ z, with
// σ = 1/(1 + Mu/θ²). It converges linearly however wrong Mu is (Fercoq and Qu,
// 2016). Without Mu it follows the doubling schedule of [PeriodicRestart].
type MixedRestart struct {
	Mu     float64
	Period int // if positive, the number of steps, in place of the formula
}

func (r MixedRestart) attach(a *accelerated) (func(), error) {
	a.keepsLipschitz = true
	schedule := muSchedule{given: r.Mu}
	if r.Mu == 0 && r.Period > 0 {
		schedule.given = min(1, math.Pow(4/float64(r.Period), 2))
	}
	return func() {
		if mu := schedule.mu(); a.steps >= cmp.Or(r.Period, mixedPeriod(mu)) {
			a.restartAt(mixedWeight(mu, a.theta))
			schedule.period++
		}
	}, PeriodicRestart(r).validate()
}

func mixedPeriod(mu float64) int { return stepCount(4 / math.Sqrt(mu)) }

func mixedWeight(mu, theta float64) float64 { return 1 / (1 + mu/(theta*theta)) }

// AdaptiveRestart is [MixedRestart] with an estimate that it halves whenever
// the gradient mapping falls more slowly than the estimate promises (Fercoq and
// Qu, 2016). The estimate never drops below half the true modulus.
type AdaptiveRestart struct {
	Mu float64 // the first estimate; zero means 0.1
}

func (r AdaptiveRestart) attach(a *accelerated) (func(), error) {
	a.keepsLipschitz = true
	s := &adaptiveRestart{method: a, mu: cmp.Or(r.Mu, initialMu), first: -1, history: make([]cycles, 0, 64)}
	return s.afterStep, checkFraction("the restart's Mu", r.Mu)
}

type adaptiveRestart struct {
	method  *accelerated
	mu      float64
	first   float64  // the squared gradient mapping at the start
	history []cycles // one entry for each estimate used
}

// cycles is a series of restart cycles with the same estimate.
type cycles struct{ mu, sigma, theta2, count float64 }

func (s *adaptiveRestart) afterStep() {
	a := s.method
	if a.steps == 1 {
		// The first step of a cycle is a plain one, so it measures the mapping for free.
		residual := math.Pow(a.search.lipschitz*floats.Distance(a.x, a.y, 2), 2)
		if s.first < 0 {
			s.first = residual
			a.restartAt(0)
			return
		}
		for s.mu > 1e-16 && residual > s.mappingBound() {
			s.mu /= 2
		}
	}
	if a.steps < mixedPeriod(s.mu) {
		return
	}
	sigma := mixedWeight(s.mu, a.theta)
	if n := len(s.history); n == 0 || s.history[n-1].mu != s.mu {
		s.history = append(s.history, cycles{mu: s.mu, sigma: sigma, theta2: a.theta * a.theta})
	}
	s.history[len(s.history)-1].count++
	a.restartAt(sigma)
}

// mappingBound bounds the squared gradient mapping if the modulus is at least s.mu.
//
// Fercoq and Qu's talk has the constant 4, and starts at x₀. With T the proximal
// gradient step and d the distance to the solutions, this version starts at T(x₀),
// where d <= (2/mu) |x₀ - T(x₀)|, and uses |x - T(x)| <= (4/3) d(x). The square of
// the two factors is 64/9, with which no valid estimate can fail the test.
func (s *adaptiveRestart) mappingBound() float64 {
	bound := 64.0 / 9 * s.first / (s.mu * s.mu)
	for _, c := range s.history {
		bound *= math.Pow(max(c.sigma, 1-c.sigma*s.mu/c.theta2), c.count)
	}
	return bound
}

// initialMu is where a method that has to guess the modulus starts.
const initialMu = 0.1

// muSchedule gives the estimate for each restart period: the user's, or one
// that makes the periods, which go as 1/√mu, follow 1, 2, 1, 4, 1, 2, 1, 8, ...
type muSchedule struct {
	given  float64
	period int
}

func (s muSchedule) mu() float64 {
	length := float64((s.period + 1) & -(s.period + 1))
	return cmp.Or(s.given, initialMu/(length*length))
}

// stepCount rounds a number of steps up, to at least 1 and at most what both an
// int and a float64 hold exactly.
func stepCount(steps float64) int {
	const most = min(1<<53, math.MaxInt)
	if !(steps < most) {
		return most
	}
	return max(1, int(math.Ceil(steps)))
}
