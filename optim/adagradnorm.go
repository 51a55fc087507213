package optim

import "math"

// adaGradNorm is AdaGrad with one step size (McMahan and Streeter, 2010; Duchi,
// Hazan and Singer, 2011), with P the projection on the domain:
//
//	S += |g|^2;   x = P(x - D g/sqrt(S))
//
// The answer is a mean of the points where gradients were taken.
type adaGradNorm[T float] struct {
	*mean[T]
	sp     *space[T]
	domain *domain[T]
	sum    float64
}

func newAdaGradNorm[T float](sp *space[T], s *settings) method[T] {
	m := &adaGradNorm[T]{mean: newMean(sp, s.gamma), sp: sp, domain: newDomain(sp, s)}
	sp.keep(&m.sum)
	return m
}

func (m *adaGradNorm[T]) step() error {
	sp := m.sp
	m.sum += sp.gg
	move, err := m.domain.step(sp.x, m.domain.diameter/math.Sqrt(m.sum))
	if err != nil {
		return err
	}
	m.include()
	sp.applyMove(sp.x, move.base, sp.g, sp.start, move.rate, move.pull)
	sp.stats.Diameter, sp.stats.Distance = m.domain.diameter, sp.distance()
	return nil
}
