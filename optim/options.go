package optim

import (
	"errors"
	"fmt"
	"math"

	"github.com/untuned-go/untuned/optim/prox"
)

// An Option configures a solver. One that the method cannot use, or with a bad
// value, is an error: of [New], or of the first Step.
type Option struct {
	call    string // as the user wrote it
	setting string // its name in Method.Settings; empty if every method takes it
	want    string // what the argument should have been; empty if it is good
	apply   func(*settings)
}

// An OptionError reports an option with a value out of its range.
type OptionError struct {
	// Call is the option as it was written, such as "WithDiameter(-1)".
	Call string
	// Want describes the values that it takes.
	Want string
}

func (e *OptionError) Error() string { return fmt.Sprintf("optim: %s: want %s", e.Call, e.Want) }

// The names in Method.Settings.
const (
	diameterSetting        = "diameter"
	penaltySetting         = "penalty"
	setSetting             = "set"
	averageSetting         = "average"
	initialDistanceSetting = "initial-distance"
	lastIterateSetting     = "last-iterate"
	learnRateSetting       = "lr"
	scheduleSetting        = "schedule"
	warmupSetting          = "warmup"
	momentumSetting        = "momentum"
	beta2Setting           = "beta2"
	weightDecaySetting     = "weight-decay"
)

type settings struct {
	diameter        float64 // 0 if none is given
	penalty         prox.Penalty
	set             prox.Bounded
	gamma           float64 // of the mean; lastIterate for none
	initialDistance float64

	learnRate   float64
	cosineSteps int // 0 for a constant rate
	warmupSteps int
	momentum    float64
	beta2       float64
	weightDecay float64

	batch, l1, l2, clip float64
}

// WithDiameter confines the weights to one Euclidean ball over all parameters,
// of radius d/2, centred on the weights at the first Step. With it USGM and
// USFGM are the published methods. The ball should hold a solution and not be
// much larger than it takes to do so.
func WithDiameter(d float64) Option {
	return positive("WithDiameter", diameterSetting, d, func(s *settings) { s.diameter = d })
}

// WithPenalty adds p to the objective and handles it by its proximal map,
// inside the ball if there is one. p sees all the weights as one slice:
// parameter after parameter, each in row-major order.
//
// The map can give exact zeros, but a mean keeps only those that every iterate
// has. Add [WithLastIterate] for a sparse answer.
//
// The separable penalties of package prox run threaded and vectorised. Any other
// works on a float64 copy of the weights, on one thread, which makes Step several
// times slower.
func WithPenalty(p prox.Penalty) Option {
	return option("WithPenalty", penaltySetting, p != nil, "a penalty, not nil", func(s *settings) { s.penalty = p })
}

// WithSet confines the weights to a bounded set, in place of the ball of
// [WithDiameter]. The set gives D, and sees the weights as a penalty does.
func WithSet(set prox.Bounded) Option {
	return option("WithSet", setSetting, set != nil, "a set, not nil", func(s *settings) { s.set = set })
}

// WithAveraging makes the answer the polynomial mean of the iterates,
//
//	mean += (gamma + 1)/(k + gamma) (x_k - mean)
//
// (Shamir and Zhang, 2013). gamma = 0 is the uniform mean that the theorems
// speak of. gamma = 8, the default where a method averages, forgets the early
// iterates sooner.
func WithAveraging(gamma float64) Option {
	return nonNegative("WithAveraging", averageSetting, gamma, func(s *settings) { s.gamma = gamma })
}

// WithLastIterate makes the answer the result of the latest proximal step, not
// a mean. It is noisier, and keeps the zeros of a penalty. For USFGM, whose x is
// itself a mean, it is one step from x of size 1/H, taken for the answer alone.
func WithLastIterate() Option {
	return option("WithLastIterate", lastIterateSetting, true, "", func(s *settings) { s.gamma = lastIterate })
}

// WithInitialDistance starts a method that estimates the distance to a solution
// at relative (1 + |x_0|). Auto has a distance for each parameter, and starts each
// at relative times a norm that suits it, 0.0025 by default. Lower it if the first
// steps harm pretrained weights.
func WithInitialDistance(relative float64) Option {
	return positive("WithInitialDistance", initialDistanceSetting, relative, func(s *settings) { s.initialDistance = relative })
}

// WithLearnRate sets the learning rate of a baseline that has one.
func WithLearnRate(rate float64) Option {
	return positive("WithLearnRate", learnRateSetting, rate, func(s *settings) { s.learnRate = rate })
}

// WithCosineDecay multiplies the learning rate by (1 + cos(pi k/steps))/2 after
// k steps, and by zero from k = steps on.
func WithCosineDecay(steps int) Option {
	return option(fmt.Sprintf("WithCosineDecay(%d)", steps), scheduleSetting, steps > 0,
		"the total number of steps, at least 1", func(s *settings) { s.cosineSteps = steps })
}

// WithWarmup raises the learning rate in equal parts over the first steps. The
// cosine of [WithCosineDecay] then spans the remaining ones.
func WithWarmup(steps int) Option {
	return option(fmt.Sprintf("WithWarmup(%d)", steps), warmupSetting, steps >= 0,
		"a number of steps, zero or more", func(s *settings) { s.warmupSteps = steps })
}

// WithMomentum sets the momentum of SGD or Muon, or beta_1 of Adam and its
// relatives. The default is 0.9, and 0.95 for Muon.
func WithMomentum(beta float64) Option {
	return option(fmt.Sprintf("WithMomentum(%g)", beta), momentumSetting, beta >= 0 && beta < 1,
		"a number from 0 to below 1, such as 0.9", func(s *settings) { s.momentum = beta })
}

// WithBeta2 sets the decay of the squared gradients' mean in Adam, in AdamW and in
// the AdamW part of Muon. The default is 0.999. Muon's authors use 0.95.
func WithBeta2(beta float64) Option {
	return option(fmt.Sprintf("WithBeta2(%g)", beta), beta2Setting, beta >= 0 && beta < 1,
		"a number from 0 to below 1, such as 0.95", func(s *settings) { s.beta2 = beta })
}

// WithWeightDecay sets the decoupled weight decay of Auto, AdamW, Muon, Prodigy, D-Adapt
// or Schedule-Free. Auto multiplies it by the learning rate that its step amounts to,
// so 0.01 to 0.1 mean about what they do in AdamW. [WithL2Reg] is the kind that
// goes through the gradient.
func WithWeightDecay(decay float64) Option {
	return nonNegative("WithWeightDecay", weightDecaySetting, decay, func(s *settings) { s.weightDecay = decay })
}

// WithBatchSize divides the gradient by size, for a cost that is a sum. As in
// Gorgonia, every method is given clip((g + l1 sign(x) + l2 x)/size), and a
// size below 1 counts as 1.
func WithBatchSize(size float64) Option {
	return positive("WithBatchSize", "", size, func(s *settings) { s.batch = size })
}

// WithL1Reg adds l1 sign(x) to the gradient, as in Gorgonia. That gives no
// exact zeros; [WithPenalty] does.
func WithL1Reg(l1 float64) Option {
	return nonNegative("WithL1Reg", "", l1, func(s *settings) { s.l1 = l1 })
}

// WithL2Reg adds l2 x to the gradient, as in Gorgonia.
func WithL2Reg(l2 float64) Option {
	return nonNegative("WithL2Reg", "", l2, func(s *settings) { s.l2 = l2 })
}

// WithClip holds each element of the gradient to [-limit, limit], as in
// Gorgonia. Zero means no limit.
func WithClip(limit float64) Option {
	return nonNegative("WithClip", "", limit, func(s *settings) { s.clip = limit })
}

func option(call, setting string, good bool, want string, apply func(*settings)) Option {
	if good {
		want = ""
	}
	return Option{call, setting, want, apply}
}

func positive(name, setting string, x float64, apply func(*settings)) Option {
	// A diameter is squared, which must neither overflow nor vanish.
	good := x > 0 && x*x > 0 && isFinite(x*x)
	return option(fmt.Sprintf("%s(%g)", name, x), setting, good, "a positive number between 1e-150 and 1e150", apply)
}

func nonNegative(name, setting string, x float64, apply func(*settings)) Option {
	return option(fmt.Sprintf("%s(%g)", name, x), setting, x >= 0 && isFinite(x), "a finite number, zero or more", apply)
}

func (s *settings) adjustsGradient() bool { return s.batch > 1 || s.l1 > 0 || s.l2 > 0 || s.clip > 0 }

// bounded reports whether the user has given the domain, and so D.
func (s *settings) bounded() bool { return s.diameter > 0 || s.set != nil }

// hasPsi reports whether steps go through a user's penalty or set.
func (s *settings) hasPsi() bool { return s.penalty != nil || s.set != nil }

// psi returns the penalty or the set, of which there is at most one.
func (s *settings) psi() prox.Penalty {
	if s.set != nil {
		return s.set
	}
	return s.penalty
}

// rateAt returns the learning rate after k steps.
func (s *settings) rateAt(k int) float64 {
	switch {
	case k < s.warmupSteps:
		return s.learnRate * float64(k+1) / float64(s.warmupSteps)
	case s.cosineSteps == 0:
		return s.learnRate
	}
	done := float64(k-s.warmupSteps) / float64(s.cosineSteps-s.warmupSteps)
	return s.learnRate * (1 + math.Cos(math.Pi*min(1, done))) / 2
}

// checkDomain checks the penalty and set against the number of weights.
func (s *settings) checkDomain(n int) error {
	for _, p := range []prox.Penalty{s.penalty, s.set} {
		if err := prox.Validate(p, n); err != nil {
			return fmt.Errorf("optim: %w", err)
		}
	}
	if s.set != nil {
		if d := s.set.Diameter(n); !(d > 0 && isFinite(d)) {
			return errors.New("optim: the set of WithSet needs a positive, finite diameter; pass an unbounded set to WithPenalty")
		}
	}
	return nil
}
