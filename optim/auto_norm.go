package optim

import (
	"math"

	"github.com/untuned-go/untuned/internal/gemm"
	"github.com/untuned-go/untuned/internal/rotation"
)

// A rotatedNorm is Auto's norm for one parameter: diagonal, as Adam's is, in
// coordinates that follow the leading directions of its gradients.
type rotatedNorm[T float] struct {
	sum float64 // S, the fading sum of the gradients' mean squares
	// s is the fading sum of the rotated gradients' squares, over S. Its mean is
	// about 1, so it can neither overflow nor vanish.
	s     []T
	keep  float64 // the part of S that is older than this step
	floor float64

	basis *rotation.Basis[T] // nil for a parameter that is never rotated
	age   float64            // steps since the basis began
	fade  float64            // what its sketches have faded by since they were added to
	holds float64            // how often the caller has held some of the weights
	// lastEdit is the age at which the caller last changed them.
	lastEdit float64
}

const (
	autoMemory = 0.995
	// autoFloor limits how much a rarely used coordinate is favoured. It is a
	// share of a low power mean, which a few huge coordinates cannot raise.
	autoFloor      = 0.1
	autoLeastFloor = 1e-8

	// A basis is young for youngSteps, and then sketched and refreshed less often.
	youngSteps   = 20
	sketchEvery  = 4
	refreshEvery = 20
	sketchMemory = 0.99
	// After holdsToStop holds a matrix is no longer rotated. A rotation mixes the
	// entries, so the gradient of those that are held, which never dies down, would
	// push the free ones off their optimum.
	holdsToStop = 8
)

// init sets up the norm of a parameter, on its part of s, and declares the state.
func (n *rotatedNorm[T]) init(sp *space[T], parameter int, s vector[T]) {
	n.s = sp.whole(s, parameter)
	sp.keep(&n.sum, &n.floor, &n.age, &n.fade, &n.holds, &n.lastEdit)
	if rows, columns, isMatrix := sp.layout[parameter].Sides(); isMatrix {
		n.basis = rotation.New[T](rows, columns, bandHeight(rows, columns))
	}
	if n.basis != nil {
		sp.keepArray(n.basis.State())
	}
}

// begin forgets all gradients.
func (n *rotatedNorm[T]) begin() {
	n.sum, n.floor, n.age, n.fade = 0, autoFloor, 0, 0
	if n.basis != nil {
		n.basis.Forget(n.s)
	}
}

// rotates reports whether this step uses the basis.
func (n *rotatedNorm[T]) rotates() bool { return n.basis != nil && n.age > 0 && n.holds <= holdsToStop }

// prepare starts a step, whose gradient has the given mean square.
func (n *rotatedNorm[T]) prepare(meanSquare float64) {
	n.keep = 1 // A run of zeros must not wear S down.
	if meanSquare > 0 {
		old := autoMemory * n.sum
		n.sum = old + meanSquare
		n.keep = old / n.sum
	}
	n.age++
	if n.rotates() && n.holds == holdsToStop {
		n.basis.Forget(n.s)
		n.holds++
	}
	if !n.rotates() {
		return
	}
	// The sketches are relative to S, as s is.
	n.fade *= sketchMemory / autoMemory * n.keep
	if n.age < youngSteps || math.Mod(n.age, sketchEvery) == 0 {
		n.basis.Sketch(n.fade)
		n.fade = 1
	}
}

// refreshIsDue reports whether the basis moves on before it sees this step's gradient.
func (n *rotatedNorm[T]) refreshIsDue() bool {
	return n.rotates() && (n.age < youngSteps/2 || math.Mod(n.age, refreshEvery) == 0)
}

// A rotation of v is beginRotation on every band, gather, and endRotation on every band.
func (n *rotatedNorm[T]) beginRotation(work *gemm.Workspace, b *band[T], v vector[T], d rotation.Direction) {
	if n.rotates() {
		n.basis.Begin(work, b.index, b.of(v), d)
	}
}

func (n *rotatedNorm[T]) gather(work *gemm.Workspace, d rotation.Direction) {
	if n.rotates() {
		n.basis.Gather(work, d)
	}
}

func (n *rotatedNorm[T]) endRotation(work *gemm.Workspace, b *band[T], v vector[T]) {
	if n.rotates() {
		n.basis.End(work, b.index, b.of(v))
	}
}

// setFloor takes the mean of the roots from autoNormalize.
func (n *rotatedNorm[T]) setFloor(meanRoot float64) {
	n.floor = max(autoLeastFloor, autoFloor*math.Pow(meanRoot, 4))
}

// rootMeanSquare is the size of a typical entry of the k gradients so far.
func (n *rotatedNorm[T]) rootMeanSquare(k float64) float64 {
	return math.Sqrt(n.sum / fadingCount(autoMemory, k))
}

// fadingCount is a fading sum of k ones.
func fadingCount(memory, k float64) float64 { return (1 - math.Pow(memory, k)) / (1 - memory) }

// autoNormalize adds the rotated gradient t to s, and replaces it with t/w. It
// returns the sums of t^2/w and of u^(1/4).
//
//optim:bandpass
func autoNormalize[T float](s, t []T, keep, floor T) (norm, roots float64) {
	for i := range s {
		squares := keep*s[i] + t[i]*t[i]
		u := sqrt(squares)
		direction := t[i] / (u + floor)
		norm += float64(t[i] * direction)
		roots += float64(sqrt(sqrt(u)))
		s[i] = squares
		t[i] = direction
	}
	return norm, roots
}
