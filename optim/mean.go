package optim

// lastIterate is the value of settings.gamma that turns averaging off.
const lastIterate = -1

// A mean is the polynomial mean of the weights in the nodes, or just those
// weights if averaging is off. Embedded in a method, it is the answer.
type mean[T float] struct {
	sp      *space[T]
	average vector[T]
	gamma   float64
	count   float64
}

func newMean[T float](sp *space[T], gamma float64) *mean[T] {
	m := &mean[T]{sp: sp, average: sp.x, gamma: gamma}
	if gamma != lastIterate {
		m.average = sp.keepVector()
		sp.keep(&m.count)
	}
	return m
}

// nextWeight counts a new point and returns its share of the mean.
func (m *mean[T]) nextWeight() float64 {
	if m.gamma == lastIterate {
		return 0
	}
	m.count++
	return polynomialWeight(m.count, m.gamma)
}

// include adds the weights in the nodes to the mean.
func (m *mean[T]) include() {
	if m.gamma != lastIterate {
		m.sp.interpolate(m.average, m.average, m.sp.x, m.nextWeight())
	}
}

func (m *mean[T]) answer() vector[T] {
	if m.count == 0 {
		return m.sp.x
	}
	return m.average
}

// polynomialWeight is the share of point k = 1, 2, ... in the mean up to it.
func polynomialWeight(k, gamma float64) float64 { return (gamma + 1) / (k + gamma) }
