package optim

import "math"

// dAdapt is D-Adapt Adam (Defazio and Mishchenko, arXiv:2301.07733), as in the
// authors' program with its defaults. From d = 1e-6, with q = sqrt(b2):
//
//	N += (1 - q) (d lr <g, s/(sqrt(v) + eps)> - N)
//	m += (1 - b1) (d lr g - m);   v += (1 - b2) (g^2 - v);   s += (1 - q) (d lr g - s)
//	x -= d lr decay x + m/(sqrt(v) + eps)
//	d = max(d, N/((1 - q) |s|_1))
//
// The weight decay is the program's decoupled one.
type dAdapt[T float] struct {
	*mean[T]
	sp           *space[T]
	settings     *settings
	m, v, s      vector[T]
	d, numerator float64
}

func newDAdapt[T float](sp *space[T], s *settings) method[T] {
	m := &dAdapt[T]{mean: newMean(sp, s.gamma), sp: sp, settings: s, m: sp.keepVector(), v: sp.keepVector(), s: sp.keepVector(), d: 1e-6}
	sp.keep(&m.d, &m.numerator)
	return m
}

func (m *dAdapt[T]) step() error {
	sp, s := m.sp, m.settings
	if err := sp.checkSquares(1); err != nil {
		return err
	}
	rate := m.d * s.rateAt(sp.stats.Steps)
	share := 1 - math.Sqrt(adamBeta2)
	agreement, norm := sp.dAdaptMove(sp.x, sp.g, m.m, m.v, m.s, 1-s.momentum, 1-adamBeta2, share, rate, adamEpsilon, rate*s.weightDecay)
	m.numerator += share * (rate*agreement - m.numerator)
	if norm > 0 {
		m.d = max(m.d, m.numerator/(share*norm))
	}
	m.include()
	sp.stats.StepSize, sp.stats.Distance = rate, sp.distance()
	return nil
}

// dAdaptMove returns <g, s/(sqrt(v) + eps)> for the old s and v, and the new |s|_1.
//
//optim:pass
func dAdaptMove[T float](x, g, m, v, s []T, share1, share2, share3, rate, eps, decay T) (agreement, norm float64) {
	for i := range x {
		agreement += float64(g[i]) * float64(s[i]/(sqrt(v[i])+eps))
		m[i] += share1 * (rate*g[i] - m[i])
		v[i] += share2 * (g[i]*g[i] - v[i])
		s[i] += share3 * (rate*g[i] - s[i])
		norm += float64(abs(s[i]))
		x[i] -= decay*x[i] + m[i]/(sqrt(v[i])+eps)
	}
	return agreement, norm
}
