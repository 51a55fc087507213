package optim

import "math"

// The constants that Adam and its relatives share.
const (
	adamBeta2   = 0.999
	adamEpsilon = 1e-8
)

// adam is the method of Kingma and Ba (arXiv:1412.6980), with the decoupled weight
// decay of Loshchilov and Hutter (arXiv:1711.05101). For t = 1, 2, ...:
//
//	m += (1 - b1) (g - m);   v += (1 - b2) (g^2 - v)
//	x -= lr (decay x + m/(1 - b1^t) / (sqrt(v/(1 - b2^t)) + eps))
type adam[T float] struct {
	*mean[T]
	sp       *space[T]
	settings *settings
	m, v     vector[T]
}

func newAdam[T float](sp *space[T], s *settings) method[T] {
	return &adam[T]{newMean(sp, s.gamma), sp, s, sp.keepVector(), sp.keepVector()}
}

func (m *adam[T]) step() error {
	sp, s := m.sp, m.settings
	if err := sp.checkSquares(1); err != nil {
		return err
	}
	rate := s.rateAt(sp.stats.Steps)
	sp.adamStep(sp.x, sp.g, m.m, m.v, s.momentum, s.beta2, rate, s.weightDecay)
	m.include()
	sp.stats.StepSize, sp.stats.Distance = rate, sp.distance()
	return nil
}

// adamStep moves x, which may be a part of the weights.
func (sp *space[T]) adamStep(x, g, m, v vector[T], beta1, beta2, rate, decay float64) {
	t := float64(sp.stats.Steps + 1)
	sp.adamMove(x, g, m, v, 1-beta1, secondShare(beta2), rate/(1-math.Pow(beta1, t)), 1/(1-math.Pow(beta2, t)), adamEpsilon, rate*decay)
}

// secondShare returns 1 - beta2. For the default it is the exact 0.001, from which the
// difference of two float64s is a few bits off.
func secondShare(beta2 float64) float64 {
	if beta2 == adamBeta2 {
		return 1 - adamBeta2
	}
	return 1 - beta2
}

//optim:pass
func adamMove[T float](x, g, m, v []T, share1, share2, rate, correction, eps, decay T) {
	for i := range x {
		m[i] += share1 * (g[i] - m[i])
		v[i] += share2 * (g[i]*g[i] - v[i])
		x[i] -= decay*x[i] + rate*m[i]/(sqrt(correction*v[i])+eps)
	}
}
