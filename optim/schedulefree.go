package optim

import "math"

// scheduleFree is the method of Defazio et al., "The Road Less Scheduled"
// (arXiv:2405.15682). For t = 1, 2, ... and the gradient g at y:
//
//	z -= lr (u + decay y);   x += c (z - x);   y = x + (1 - beta) (z - x)
//
// where c is lr^2 over the sum of all lr^2 so far: 1/t without a warm-up.
// For SGD u = g, and for AdamW u = g/(sqrt(v/(1 - b2^t)) + eps) with Adam's v.
// The answer is x. It needs no schedule, but still a learning rate.
type scheduleFree[T float] struct {
	sp       *space[T]
	settings *settings
	x, z     vector[T]
	u, v     vector[T] // v is nil for SGD
}

func newScheduleFreeSGD[T float](sp *space[T], s *settings) method[T] {
	return &scheduleFree[T]{sp, s, sp.keepVector(), sp.keepVector(), sp.g, nil}
}

func newScheduleFreeAdamW[T float](sp *space[T], s *settings) method[T] {
	return &scheduleFree[T]{sp, s, sp.keepVector(), sp.keepVector(), sp.newVector(), sp.keepVector()}
}

func (m *scheduleFree[T]) step() error {
	sp, s := m.sp, m.settings
	t := float64(sp.stats.Steps + 1)
	if m.v != nil {
		if err := sp.checkSquares(1); err != nil {
			return err
		}
		sp.normalizeGradient(m.u, sp.g, m.v, 1-adamBeta2, 1/(1-math.Pow(adamBeta2, t)), adamEpsilon)
	}
	if sp.isFirst() {
		m.x.copyFrom(sp.x)
		m.z.copyFrom(sp.x)
	}
	sp.follow(sp.x, m.x, m.z, 1-s.momentum)
	rate := s.rateAt(sp.stats.Steps)
	sp.scheduleFreeMove(sp.x, m.x, m.z, m.u, rate, s.weightDecay, scheduleFreeWeight(t, float64(s.warmupSteps)), 1-s.momentum)
	sp.stats.StepSize, sp.stats.Distance = rate, sp.distance()
	return nil
}

// scheduleFreeWeight returns c at step t, in closed form.
func scheduleFreeWeight(t, warmup float64) float64 {
	if warmup == 0 {
		return 1 / t
	}
	rising := min(t, warmup)
	squares := rising * (rising + 1) * (2*rising + 1) / 6
	return rising * rising / (squares + (t-rising)*warmup*warmup)
}

func (m *scheduleFree[T]) answer() vector[T] { return m.x }

//optim:pass
func normalizeGradient[T float](u, g, v []T, share, correction, eps T) {
	for i := range u {
		v[i] += share * (g[i]*g[i] - v[i])
		u[i] = g[i] / (sqrt(correction*v[i]) + eps)
	}
}

//optim:pass
func scheduleFreeMove[T float](y, x, z, u []T, rate, decay, weight, share T) {
	for i := range y {
		z[i] -= rate * (u[i] + decay*y[i])
		x[i] += weight * (z[i] - x[i])
		y[i] = x[i] + share*(z[i]-x[i])
	}
}
