package optim

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/untuned-go/untuned/internal/binding"
)

// A Method describes one of the methods that [New] can build.
type Method struct {
	// Name is the argument of New.
	Name string
	// Summary says in one line what the method is.
	Summary string
	// Settings names the options that it takes, beside WithBatchSize, WithL1Reg,
	// WithL2Reg and WithClip: "diameter", "set", "penalty", "average",
	// "last-iterate", "initial-distance", "lr", "schedule" (WithCosineDecay),
	// "warmup", "momentum", "beta2" and "weight-decay".
	Settings []string
	// NeedsDiameter is set if it cannot run without WithDiameter or WithSet.
	NeedsDiameter bool
}

type row struct {
	Method
	defaults settings
	build    func(binding.Layout, *settings) engine
}

var (
	domainSettings   = []string{diameterSetting, setSetting}
	proximalSettings = []string{diameterSetting, setSetting, penaltySetting, lastIterateSetting}
	distanceSettings = []string{initialDistanceSetting, averageSetting, lastIterateSetting}
	rateSettings     = []string{learnRateSetting, scheduleSetting, warmupSetting, momentumSetting, averageSetting}
	freeSettings     = []string{learnRateSetting, warmupSetting, momentumSetting, weightDecaySetting}
)

func plus(settings []string, more ...string) []string { return slices.Concat(settings, more) }

// table holds every method. The command and the common test read it.
var table = []row{
	{
		Method{"auto", "our adaptation of USGM to networks, with nothing to tune; try this first", []string{initialDistanceSetting, weightDecaySetting}, false},
		settings{initialDistance: autoInitialDistance},
		inBothPrecisions(newAuto[float32], newAuto[float64]),
	}, {
		Method{"usgm", "universal stochastic gradient method", plus(proximalSettings, averageSetting, initialDistanceSetting), false},
		settings{gamma: 8, initialDistance: 1e-4},
		inBothPrecisions(newUSGM[float32], newUSGM[float64]),
	}, {
		Method{"usfgm", "universal stochastic fast gradient method", plus(proximalSettings, initialDistanceSetting), false},
		settings{initialDistance: 1e-4},
		inBothPrecisions(newUSFGM[float32], newUSFGM[float64]),
	}, {
		Method{"unisgd", "USGM with the AdaGrad rule for H", plus(proximalSettings, averageSetting), true},
		settings{gamma: 8},
		inBothPrecisions(newUniSgd[float32], newUniSgd[float64]),
	}, {
		Method{"unifastsgd", "USFGM with the AdaGrad rule for H", proximalSettings, true},
		settings{},
		inBothPrecisions(newUniFastSgd[float32], newUniFastSgd[float64]),
	}, {
		Method{"adagrad-norm", "AdaGrad with one step size for all weights", plus(domainSettings, averageSetting, lastIterateSetting), true},
		settings{gamma: 8},
		inBothPrecisions(newAdaGradNorm[float32], newAdaGradNorm[float64]),
	}, {
		Method{"unixgrad", "universal accelerated extragradient", domainSettings, true},
		settings{},
		inBothPrecisions(newUniXGrad[float32], newUniXGrad[float64]),
	}, {
		Method{"accelegrad", "accelerated AdaGrad", domainSettings, true},
		settings{},
		inBothPrecisions(newAcceleGrad[float32], newAcceleGrad[float64]),
	}, {
		Method{"dog", "distance over gradients", distanceSettings, false},
		settings{gamma: 8, initialDistance: 1e-6},
		inBothPrecisions(newDoG[float32], newDoG[float64]),
	}, {
		Method{"ldog", "DoG with a step size for each parameter tensor", distanceSettings, false},
		settings{gamma: 8, initialDistance: 1e-6},
		inBothPrecisions(newLayerwiseDoG[float32], newLayerwiseDoG[float64]),
	}, {
		Method{"dowg", "distance over weighted gradients", []string{averageSetting, lastIterateSetting}, false},
		settings{gamma: 8},
		inBothPrecisions(newDoWG[float32], newDoWG[float64]),
	}, {
		Method{"prodigy", "Adam with an estimated distance as its learning rate", plus(rateSettings, weightDecaySetting), false},
		settings{gamma: lastIterate, learnRate: 1, momentum: 0.9},
		inBothPrecisions(newProdigy[float32], newProdigy[float64]),
	}, {
		Method{"sf-sgd", "Schedule-Free SGD (learning rate 1)", freeSettings, false},
		settings{learnRate: 1, momentum: 0.9},
		inBothPrecisions(newScheduleFreeSGD[float32], newScheduleFreeSGD[float64]),
	}, {
		Method{"sf-adamw", "Schedule-Free AdamW (learning rate 0.0025)", freeSettings, false},
		settings{learnRate: 0.0025, momentum: 0.9},
		inBothPrecisions(newScheduleFreeAdamW[float32], newScheduleFreeAdamW[float64]),
	}, {
		Method{"cocob", "coin betting on each coordinate", []string{averageSetting}, false},
		settings{gamma: lastIterate},
		inBothPrecisions(newCOCOB[float32], newCOCOB[float64]),
	}, {
		Method{"adam", "Adam (learning rate 0.001)", plus(rateSettings, beta2Setting), false},
		settings{gamma: lastIterate, learnRate: 0.001, momentum: 0.9, beta2: adamBeta2},
		inBothPrecisions(newAdam[float32], newAdam[float64]),
	}, {
		Method{"adamw", "Adam with decoupled weight decay (learning rate 0.001, decay 0.01)", plus(rateSettings, weightDecaySetting, beta2Setting), false},
		settings{gamma: lastIterate, learnRate: 0.001, momentum: 0.9, beta2: adamBeta2, weightDecay: 0.01},
		inBothPrecisions(newAdam[float32], newAdam[float64]),
	}, {
		Method{"sgd", "stochastic gradient descent (learning rate 0.01, momentum 0.9)", rateSettings, false},
		settings{gamma: lastIterate, learnRate: 0.01, momentum: 0.9},
		inBothPrecisions(newSGD[float32], newSGD[float64]),
	}, {
		Method{"muon", "orthogonalised momentum for hidden matrices, AdamW for the rest (learning rate 0.001)", plus(rateSettings, weightDecaySetting, beta2Setting), false},
		settings{gamma: lastIterate, learnRate: 0.001, momentum: 0.95, beta2: adamBeta2},
		inBothPrecisions(newMuon[float32], newMuon[float64]),
	}, {
		Method{"dadapt", "D-Adaptation: Adam with a lower bound on the distance as its learning rate", plus(rateSettings, weightDecaySetting), false},
		settings{gamma: lastIterate, learnRate: 1, momentum: 0.9},
		inBothPrecisions(newDAdapt[float32], newDAdapt[float64]),
	}, {
		Method{"mechanic", "Mechanic: Adam with a learned scale on the sum of its steps", rateSettings, false},
		settings{gamma: lastIterate, learnRate: 1, momentum: 0.9},
		inBothPrecisions(newMechanic[float32], newMechanic[float64]),
	},
}

// Methods lists the methods that [New] can build.
func Methods() []Method {
	methods := make([]Method, len(table))
	for i, r := range table {
		methods[i] = r.Method
		methods[i].Settings = slices.Clone(r.Settings)
	}
	return methods
}

// New returns a solver for the method of that name; see [Methods].
func New(name string, options ...Option) (*Solver, error) {
	s := newSolver(name, options)
	if s.err != nil {
		return nil, s.err
	}
	return s, nil
}

// newSolver keeps any error for the first Step to return.
func newSolver(name string, options []Option) *Solver {
	names := make([]string, len(table))
	for i := range table {
		if r := &table[i]; r.Name == name {
			s := &Solver{row: r, settings: r.defaults}
			s.err = r.configure(&s.settings, options)
			return s
		}
		names[i] = table[i].Name
	}
	return &Solver{err: fmt.Errorf("optim: no method is called %q; choose from %s", name, strings.Join(names, ", "))}
}

func (r *row) configure(s *settings, options []Option) error {
	for _, o := range options {
		switch {
		case o.apply == nil: // The zero Option changes nothing.
			continue
		case o.setting != "" && !slices.Contains(r.Settings, o.setting):
			return fmt.Errorf("optim: %s cannot use %s; its settings are %s", r.Name, o.call, strings.Join(r.Settings, ", "))
		case o.want != "":
			return &OptionError{Call: o.call, Want: o.want}
		}
		o.apply(s)
	}
	switch {
	case r.NeedsDiameter && !s.bounded():
		return fmt.Errorf("optim: %s needs a diameter; give one, or use auto, usgm or usfgm, which need none", r.Name)
	case s.cosineSteps > 0 && s.warmupSteps >= s.cosineSteps:
		return &OptionError{Call: fmt.Sprintf("WithWarmup(%d)", s.warmupSteps), Want: fmt.Sprintf("fewer than the %d steps of the cosine schedule", s.cosineSteps)}
	case s.set != nil && s.diameter > 0:
		return errors.New("optim: WithSet replaces the ball of WithDiameter; give only one")
	case s.set != nil && s.penalty != nil:
		return errors.New("optim: WithSet cannot be combined with WithPenalty; for a penalty in a ball, pass prox.InBall to WithSet")
	case s.bounded() && s.initialDistance != r.defaults.initialDistance:
		return errors.New("optim: an initial distance has no use when the diameter is given; give only one")
	}
	return nil
}
