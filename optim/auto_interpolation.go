package optim

// An autoInterpolation places y, where Auto takes its gradient, between x and z.
//
// It is halfway as a rule: nearer to x the gradient lags, which ruins a GAN. But
// once z only fluctuates round a minimum, halfway would leave needless noise in the
// nodes. That shows as a z much nearer to x than a random walk would take it.
type autoInterpolation struct {
	c      float64 // y = x + c (z - x)
	stride float64 // a running mean of |dz|^2
	gap    float64 // |z - x|^2
	pace   float64 // at which c follows its aim
}

const (
	mostInterpolation  = 0.5
	leastInterpolation = 0.1
	interpolationPace  = 0.02
	// Before interpolationSteps, z has not had the time to get away.
	interpolationSteps = 100
)

// update takes the last step's |dz|^2 at step k.
func (p *autoInterpolation) update(length, k float64) {
	p.stride += 0.05 * (length - p.stride)
	wanted := mostInterpolation
	// Of a random walk, half the steps that x averages over count for the gap.
	walk := p.stride / polynomialWeight(k, autoGamma) / 2
	if k > interpolationSteps && p.gap < walk {
		ratio := p.gap / walk
		wanted = max(leastInterpolation, min(4*ratio*ratio, mostInterpolation))
	}
	p.c += p.pace * (wanted - p.c)
}
