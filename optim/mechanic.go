package optim

import "math"

// The defaults of Mechanic's authors.
const (
	mechanicTuners       = 6
	mechanicLambda       = 0.01
	mechanicInitialScale = 1e-8
	mechanicEpsilon      = 1e-8
)

// mechanic is the method of Cutkosky, Defazio and Mehta (arXiv:2306.00144), as in
// the authors' program. It sums the steps u of Adam at rate lr, and learns a scale S
// for that sum. Six tuners, with b = 0.9, 0.99, ..., each bet a part s of the scale:
//
//	h = <Delta, g + lambda S |g| (x + u)/(|x + u| + eps)>;   Delta += u
//	m = max(b m, |h|);   v = b^2 v + h^2;   r = max(b r - s h, 0)
//	s = (1e-8 m/6 + r)/(sqrt(v) + eps);   S = the sum of the s
//	x = x_0 + S Delta
type mechanic[T float] struct {
	*mean[T]
	sp          *space[T]
	settings    *settings
	m, v, delta vector[T]
	tuners      [mechanicTuners]mechanicTuner

	u vector[T]
}

// A mechanicTuner holds m, v, r and s for one b.
type mechanicTuner struct{ largest, squares, reward, scale float64 }

func newMechanic[T float](sp *space[T], s *settings) method[T] {
	m := &mechanic[T]{mean: newMean(sp, s.gamma), sp: sp, settings: s, m: sp.keepVector(), v: sp.keepVector(), delta: sp.keepVector(), u: sp.newVector()}
	for i := range m.tuners {
		t := &m.tuners[i]
		t.largest = 1e-6
		sp.keep(&t.largest, &t.squares, &t.reward, &t.scale)
	}
	return m
}

func (m *mechanic[T]) step() error {
	sp, s := m.sp, m.settings
	if err := sp.checkSquares(1); err != nil {
		return err
	}
	rate := s.rateAt(sp.stats.Steps)
	m.u.clear()
	sp.adamStep(m.u, sp.g, m.m, m.v, s.momentum, adamBeta2, rate, 0)

	before := m.scale()
	outward, squares := sp.mechanicSums(sp.x, m.u, m.delta)
	h := sp.dot(m.delta, sp.g) + mechanicLambda*before*math.Sqrt(sp.gg)*outward/(math.Sqrt(squares)+mechanicEpsilon)
	for i := range m.tuners {
		m.tuners[i].update(h, 1-math.Pow(0.1, float64(i+1)))
	}
	after := m.scale()
	sp.mechanicMove(sp.x, m.u, m.delta, after-before, after)

	m.include()
	sp.stats.StepSize, sp.stats.Distance = after*rate, sp.distance()
	return nil
}

func (m *mechanic[T]) scale() (sum float64) {
	for _, t := range m.tuners {
		sum += t.scale
	}
	return sum
}

func (t *mechanicTuner) update(h, beta float64) {
	t.largest = max(beta*t.largest, math.Abs(h))
	t.squares = beta*beta*t.squares + h*h
	t.reward = max(beta*t.reward-t.scale*h, 0)
	t.scale = (mechanicInitialScale/mechanicTuners*t.largest + t.reward) / (math.Sqrt(t.squares) + mechanicEpsilon)
}

// mechanicSums returns <Delta, x + u> and |x + u|^2.
//
//optim:pass
func mechanicSums[T float](x, u, delta []T) (outward, squares float64) {
	for i := range x {
		moved := x[i] + u[i]
		outward += float64(delta[i]) * float64(moved)
		squares += float64(moved) * float64(moved)
	}
	return outward, squares
}

// mechanicMove moves x by the change in S Delta, and so from wherever the user has
// put it.
//
//optim:pass
func mechanicMove[T float](x, u, delta []T, growth, scale T) {
	for i := range x {
		x[i] += growth*delta[i] + scale*u[i]
		delta[i] += u[i]
	}
}
