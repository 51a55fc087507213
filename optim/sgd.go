package optim

// sgd is gradient descent with Polyak's momentum, in PyTorch's form:
//
//	m = beta m + g;   x -= lr m
type sgd[T float] struct {
	*mean[T]
	sp       *space[T]
	settings *settings
	m        vector[T]
}

func newSGD[T float](sp *space[T], s *settings) method[T] {
	return &sgd[T]{newMean(sp, s.gamma), sp, s, sp.keepVector()}
}

func (m *sgd[T]) step() error {
	sp := m.sp
	rate := m.settings.rateAt(sp.stats.Steps)
	sp.sgdMove(sp.x, sp.g, m.m, m.settings.momentum, rate)
	m.include()
	sp.stats.StepSize, sp.stats.Distance = rate, sp.distance()
	return nil
}

//optim:pass
func sgdMove[T float](x, g, m []T, beta, rate T) {
	for i := range x {
		m[i] = beta*m[i] + g[i]
		x[i] -= rate * m[i]
	}
}
