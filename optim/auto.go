package optim

import (
	"math"

	"github.com/untuned-go/untuned/internal/rotation"
)

// NewAuto returns the solver to try first on a neural network. It has no learning
// rate and nothing else to tune:
//
//	solver := optim.NewAuto()
//	err := solver.Step(gorgonia.NodesToValueGrads(learnables))
//
// Auto sets a step size for each parameter, from how far its weights have moved and
// how fast its gradient changes, by the rule of [NewUSGM]. It scales each coordinate
// as Adam does, after rotating each weight matrix so that the main directions of its
// gradients become coordinates. So give weights their real shapes. It takes one
// gradient a step, and its path does not depend on the scale of the loss.
//
// The answer is a mean of the iterates; see [Solver.Finish]. The weights that Step
// leaves in the nodes are nearly as good, so a program need not ask for it. A
// program may change the weights between steps, to clamp, restore or average them.
// A parameter stays as it is until its first gradient that is not zero. If it is
// frozen later while others train, its answer stays as it is, and does not decay.
//
// The state is six copies of the weights, and 48 numbers for each row and each
// column of a matrix. The method is this package's own, and no theorem covers it.
// docs/auto.md explains it, and gives its sources.
func NewAuto(options ...Option) *Solver { return newSolver("auto", options) }

// Auto has one set of constants for all tasks. docs/measurements/solvers.md says
// how they were chosen.
const (
	autoInitialDistance = 0.0025
	autoGamma           = 8
	// The warm-up takes D to at most 0.375 of a matrix's scale. Trained weights
	// would be spoilt by steps of that size.
	autoWarmupSteps    = 150
	trainedWarmupSteps = unjudgedSteps
)

// auto keeps a fast iterate z and its mean x. The nodes hold y, between the two.
type auto[T float] struct {
	sp       *space[T]
	settings *settings
	x, z     vector[T]
	dz       vector[T] // the last step; within a step, the rotated gradient
	m        vector[T] // the sum of -g/H
	s        vector[T] // the parameters' rotatedNorm.s

	k             float64
	warmupSteps   float64
	isLinear      bool // the model has at most one matrix
	clipper       autoClipper
	share         float64 // the part of this step's gradient that clipping leaves
	interpolation autoInterpolation
	parameters    []autoParameter[T]

	workers                        *workers
	bands                          []band[T]
	bandSums                       []autoSums
	readJob, normalizeJob, moveJob job
	refreshJob, gatherJob          job
	direction                      rotation.Direction // of gatherJob
}

// An autoParameter is the part of Auto that each parameter has for itself.
type autoParameter[T float] struct {
	autoStepSize
	norm  rotatedNorm[T]
	sums  autoSums
	decay float64 // the share of the weights that this step's weight decay takes
	// isPaused says that it is frozen while others train, so its x and z stay as they
	// are. If the whole gradient is zero, y fits the data, and x must still catch up.
	isPaused bool
}

func newAuto[T float](sp *space[T], s *settings) method[T] {
	m := &auto[T]{sp: sp, settings: s, isLinear: countMatrices(sp.layout) <= 1}
	for _, v := range []*vector[T]{&m.dz, &m.x, &m.z, &m.m, &m.s} {
		*v = sp.keepVector()
	}
	c := &m.interpolation
	sp.keep(&m.k, &m.warmupSteps, &m.clipper.sum, &c.c, &c.stride, &c.gap, &c.pace)
	m.parameters = make([]autoParameter[T], len(sp.layout))
	for i, slot := range sp.layout {
		p := &m.parameters[i]
		p.size = float64(slot.Size())
		sp.keep(p.state()...)
		p.norm.init(sp, i, m.s)
	}

	m.workers, m.bands = newWorkers(sp.size), newBands(sp)
	m.bandSums = make([]autoSums, len(m.bands))
	m.readJob, m.normalizeJob, m.moveJob = m.read, m.normalize, m.move
	m.refreshJob, m.gatherJob = m.refresh, m.gather
	return m
}

func (m *auto[T]) step() error {
	meanSquare := m.meanSquare(m.sp.gg, float64(m.sp.size))
	if m.k == 0 || m.clipper.startWasOutlier(meanSquare, m.k, m.sp.stats.Steps) {
		m.begin()
		if meanSquare == 0 {
			return nil // Nothing sets the scale before a gradient that is not zero.
		}
	}
	m.k++
	m.share = m.clipper.share(meanSquare, m.k)
	m.prepareParameters(meanSquare > 0)

	m.workers.each(len(m.bands), m.readJob)
	m.gatherAll(rotation.Forward)
	m.workers.each(len(m.bands), m.normalizeJob)
	m.gatherAll(rotation.Inverse)
	m.addSums()
	m.setStepSizes()

	m.workers.each(len(m.bands), m.moveJob)
	m.addSums()
	m.recordMove()
	return nil
}

// meanSquare returns sum/size, or zero if that is too small to invert.
func (m *auto[T]) meanSquare(sum, size float64) float64 {
	if math.Sqrt(sum/size)*m.sp.largest < 1e3 {
		return 0
	}
	return sum / size
}

// begin starts from the weights in the nodes, and forgets all earlier steps.
func (m *auto[T]) begin() {
	m.k, m.clipper = 0, autoClipper{}
	m.interpolation = autoInterpolation{c: mostInterpolation, pace: interpolationPace}
	m.x.copyFrom(m.sp.x)
	m.z.copyFrom(m.sp.x)
	m.m.clear()
	m.dz.clear()
	for i := range m.parameters {
		p := &m.parameters[i]
		p.autoStepSize, p.decay = autoStepSize{size: p.size, initial: p.initial}, 0
		p.norm.begin()
	}
	if m.warmupSteps == 0 {
		m.setWarmup()
	}
}

func (m *auto[T]) setWarmup() {
	m.warmupSteps = autoWarmupSteps
	if looksTrained(m.sp) {
		m.warmupSteps = trainedWarmupSteps
	}
}

// prepareParameters counts the step for each parameter that is not frozen.
func (m *auto[T]) prepareParameters(anyGradient bool) {
	sp, refresh, anyNew := m.sp, false, false
	for i := range m.parameters {
		p := &m.parameters[i]
		meanSquare := m.meanSquare(m.share*m.share*sp.ggOf[i], p.size)
		p.isFrozen = meanSquare == 0 && p.length == 0
		p.isPaused = p.isFrozen && anyGradient
		if !p.isFrozen {
			p.k++
		}
		if p.started() {
			p.norm.prepare(meanSquare)
			refresh = refresh || p.norm.refreshIsDue()
		}
		if p.isNew() {
			// The caller may have loaded other weights while it was frozen.
			sp.part(sp.start, i).copyFrom(sp.part(sp.x, i))
			anyNew = true
		}
	}
	if anyNew {
		m.setInitialDistances(sp.g)
	}
	if refresh {
		m.workers.each(len(m.parameters), m.refreshJob)
	}
}

// setInitialDistances reads how large the first steps of the new parameters may be
// from the starting weights, and from which entries of the gradient are zero.
func (m *auto[T]) setInitialDistances(gradient vector[T]) {
	typical := typicalScale(m.sp, gradient)
	for i := range m.parameters {
		if p := &m.parameters[i]; p.isNew() {
			p.initial = m.settings.initialDistance * startingScale(m.sp, gradient, i, typical) * math.Sqrt(p.size)
		}
	}
}

func (m *auto[T]) gatherAll(d rotation.Direction) {
	m.direction = d
	m.workers.each(len(m.parameters), m.gatherJob)
}

func (m *auto[T]) context() autoContext {
	var descent, common, weights float64
	for i := range m.parameters {
		descent += m.parameters[i].descent / float64(m.sp.size)
	}
	for i := range m.parameters {
		if p := &m.parameters[i]; p.started() && !p.isIdle(descent) {
			weight := math.Sqrt(p.size)
			common += weight * p.distance() / p.initial
			weights += weight
		}
	}
	return autoContext{common: common / weights, descent: descent, steps: m.k, warmupSteps: m.warmupSteps, isLinear: m.isLinear}
}

func (m *auto[T]) setStepSizes() {
	context, keptLength := m.context(), 0.0
	for i := range m.parameters {
		p := &m.parameters[i]
		if !p.started() {
			continue
		}
		p.norm.setFloor(p.sums.roots / p.size)
		p.norm.noteEdit(&p.sums)
		context.wasReplaced = p.norm.wasReplaced()
		n := math.Sqrt(p.norm.sum) * math.Sqrt(p.sums.squaredNorm)
		p.update(n, m.share*p.sums.slope, m.share*p.sums.overshoot, p.sums.kept(), context)
		// rms(g)/H is the learning rate with which AdamW would take such a step.
		p.decay = min(1, m.settings.weightDecay*p.norm.rootMeanSquare(p.k)*p.rate)
		if p.isPaused {
			p.decay = 0
		}
		keptLength += p.sums.kept() * p.sums.length
	}
	m.interpolation.update(keptLength, m.k)
}

// recordMove keeps the sums that the next step needs, and sets the statistics.
func (m *auto[T]) recordMove() {
	var gap, squaredDistance, squaredD, logH, logRate, size float64
	for i := range m.parameters {
		p := &m.parameters[i]
		p.travel = p.sums.travel
		if !p.isPaused {
			gap += p.sums.gap
		}
		squaredDistance += p.sums.distance
		if p.started() {
			squaredD += p.d * p.d
			logH += p.size * math.Log(p.h)
			logRate += p.size * math.Log(p.rate)
			size += p.size
		}
	}
	m.interpolation.gap = gap
	stats := &m.sp.stats
	stats.Distance, stats.Diameter = math.Sqrt(squaredDistance), math.Sqrt(squaredD)
	stats.H, stats.StepSize = math.Exp(logH/size), math.Exp(logRate/size)
}

func (m *auto[T]) answer() vector[T] { return m.x }
