package optim

// An autoLead places y, where Auto takes its gradient, between x and z.
//
// It is halfway as a rule: nearer to x the gradient lags, which ruins a GAN. But
// once z only trembles round a minimum, halfway would leave needless noise in the
// nodes. That shows as a z much nearer to x than a random walk would take it.
type autoLead struct {
	share  float64 // y = x + share (z - x)
	stride float64 // a running mean of |dz|^2
	gap    float64 // |z - x|^2
	pace   float64 // at which share follows its aim
}

const (
	mostLead  = 0.5
	leastLead = 0.1
	leadPace  = 0.02
	// Before leadSteps, z has not had the time to get away.
	leadSteps = 100
)

// update takes the last step's |dz|^2 at step k.
func (l *autoLead) update(length, k float64) {
	l.stride += 0.05 * (length - l.stride)
	wanted := mostLead
	// Of a random walk, half the steps that x averages over count for the gap.
	walk := l.stride / polynomialWeight(k, autoGamma) / 2
	if k > leadSteps && l.gap < walk {
		ratio := l.gap / walk
		wanted = max(leastLead, min(4*ratio*ratio, mostLead))
	}
	l.share += l.pace * (wanted - l.share)
}
