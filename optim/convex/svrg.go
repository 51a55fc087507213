package convex

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/optim/prox"
)

// UniSvrg is the universal variance-reduced gradient method of Rodomanov, Jiang
// and Stich (2024, arXiv:2406.06398). It needs a [FiniteSum] and a prox.Bounded
// penalty, whose diameter D is its only constant. From H = 0, a step is
//
//	x = argmin_u <g,u> + psi(u) + (H/2)|u-x|²;   H² += |g' - g|²/D²
//
// where g and g' are minibatch gradients before and after it, corrected by the
// full gradient at a snapshot. Epoch t has 2^t steps, and their mean is the next
// snapshot and the answer, with an expected gap of O(L D²/2^t).
//
// An iteration is as many steps as the terms make minibatches, and at least 9.
type UniSvrg struct {
	// Batch is the number of terms in a minibatch, drawn with replacement. Zero
	// means 32; more than there are terms means that many.
	Batch int
	// Balance replaces the AdaGrad rule for H with that of USGM.
	Balance bool
	Seed    uint64
}

// Start implements [Method].
func (m UniSvrg) Start(o *Oracle, x []float64) (Iterator, error) {
	s, err := newSVRG(o, x, m)
	return &uniSvrg{svrg: s, length: 2}, err
}

type uniSvrg struct {
	*svrg
	length int // of the present epoch
}

func (u *uniSvrg) Step() ([]float64, bool) {
	for range u.batches {
		if u.steps == 0 {
			u.beginEpoch(0, 1)
		}
		u.step(0, 1)
		if u.steps == u.length {
			u.endEpoch()
			u.length *= 2
		}
	}
	return u.snapshot, true
}

// UniFastSvrg is [UniSvrg] with acceleration, and has the same options. An
// iteration is an epoch of N steps, one for each minibatch and at least 9, that
// takes its gradients between the snapshot w and the moving point v:
//
//	a = √A;   x = (A w + a v)/(A + a);   then A += a
//
// After t epochs the expected gap is O(L D²/(N t²)).
type UniFastSvrg UniSvrg

// Start implements [Method].
func (m UniFastSvrg) Start(o *Oracle, x []float64) (Iterator, error) {
	s, err := newSVRG(o, x, UniSvrg(m))
	return &uniFastSvrg{svrg: s}, err
}

type uniFastSvrg struct {
	*svrg
	weight float64 // A
}

func (u *uniFastSvrg) Step() ([]float64, bool) {
	if u.weight == 0 {
		// A linear minimisation bounds the first snapshot's gap by L D²/2, whatever the start.
		u.oracle.Gradient(u.grad, u.snapshot)
		u.set.MinimizeLinear(u.snapshot, u.grad)
		u.oracle.proxes++
		u.weight = 1 / float64(u.batches)
	}
	a := math.Sqrt(u.weight)
	u.beginEpoch(u.weight, a)
	for range u.batches {
		u.step(u.weight, a)
	}
	u.endEpoch()
	u.weight += a
	return u.snapshot, true
}

// svrg is the inner loop of both methods: UniSvrg is the case A = 0, a = 1.
type svrg struct {
	oracle   *Oracle
	sum      FiniteSum
	set      prox.Bounded
	diameter float64
	balance  bool
	rng      *rand.Rand
	terms    []int // the minibatch
	batches  int   // N

	h                      float64
	snapshot, snapshotGrad []float64
	v, oldV                []float64
	grad, oldGrad          []float64
	x, mean, work          []float64
	steps                  int // in the present epoch
}

func newSVRG(o *Oracle, x []float64, m UniSvrg) (*svrg, error) {
	sum, ok := o.problem.Objective.(FiniteSum)
	if !ok || sum.Terms() < 1 {
		return nil, errors.New("convex: UniSvrg and UniFastSvrg need an objective that is a FiniteSum")
	}
	set, ok := o.problem.Penalty.(prox.Bounded)
	if !ok || !finite(set.Diameter(len(x))) {
		return nil, errors.New("convex: UniSvrg and UniFastSvrg need a bounded set; put the penalty in a ball that holds the solution")
	}
	if m.Batch < 0 {
		return nil, fmt.Errorf("convex: Batch is %d; it must not be negative", m.Batch)
	}
	batch := min(cmp.Or(m.Batch, 32), sum.Terms())
	s := &svrg{
		oracle: o, sum: sum, set: set, diameter: set.Diameter(len(x)), balance: m.Balance,
		rng: rand.New(rand.NewPCG(m.Seed, 0)), terms: make([]int, batch), batches: max(9, (sum.Terms()+batch-1)/batch),
	}
	for _, v := range []*[]float64{&s.snapshot, &s.snapshotGrad, &s.v, &s.oldV, &s.grad, &s.oldGrad, &s.x, &s.mean, &s.work} {
		*v = slices.Clone(x)
	}
	return s, nil
}

func (s *svrg) beginEpoch(weight, a float64) {
	s.oracle.Gradient(s.snapshotGrad, s.snapshot)
	s.estimate(weight, a)
}

func (s *svrg) endEpoch() {
	copy(s.snapshot, s.mean)
	s.steps = 0
}

// estimate moves x between the snapshot and v, and sets grad to the corrected
// gradient there of a fresh minibatch.
func (s *svrg) estimate(weight, a float64) {
	interpolate(s.x, s.snapshot, s.v, a/(weight+a))
	for i := range s.terms {
		s.terms[i] = s.rng.IntN(s.sum.Terms())
	}
	s.sum.BatchGradient(s.grad, s.x, s.terms)
	s.sum.BatchGradient(s.work, s.snapshot, s.terms)
	s.oracle.Count(2*float64(len(s.terms))/float64(s.sum.Terms()), 0)
	floats.Sub(s.grad, s.work)
	floats.Add(s.grad, s.snapshotGrad)
}

func (s *svrg) step(weight, a float64) {
	copy(s.oldV, s.v)
	if s.h > 0 {
		s.oracle.descend(s.v, s.v, s.grad, a/s.h)
	} else {
		s.set.MinimizeLinear(s.v, s.grad)
		s.oracle.proxes++
	}
	s.grad, s.oldGrad = s.oldGrad, s.grad
	s.estimate(weight, a)
	s.updateH(a)
	s.steps++
	interpolate(s.mean, s.mean, s.x, 1/float64(s.steps))
}

func (s *svrg) updateH(a float64) {
	var inner, change2, move2 float64
	for i, g := range s.grad {
		change, move := a*(g-s.oldGrad[i]), s.v[i]-s.oldV[i]
		inner += change * move
		change2 += change * change
		move2 += move * move
	}
	switch d2 := s.diameter * s.diameter; {
	case d2 == 0: // the set is a single point
	case s.balance:
		s.h += max(0, inner-s.h*move2/2) / (d2 + move2/2)
	default:
		s.h = math.Sqrt(s.h*s.h + change2/d2)
	}
}
