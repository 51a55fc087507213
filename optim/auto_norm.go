package optim

import (
	"math"

	"github.com/untuned-go/untuned/internal/gemm"
	"github.com/untuned-go/untuned/internal/rotation"
)

// A rotatedNorm is Auto's norm: diagonal, as Adam's is, in coordinates that follow
// each weight matrix's leading directions.
type rotatedNorm[T float] struct {
	sp *space[T]
	// s is the fading sum of the rotated gradients' squares, over the guard's S.
	// Its mean is about 1, so it can neither overflow nor vanish.
	s     vector[T]
	floor float64

	bases []*rotation.Basis[T] // by parameter; nil for one that is not rotated
	edits []float64            // by parameter: how often the caller has edited it
	age   float64              // steps since the bases began
	fade  float64              // what the sketches have faded by since they were added to

	workers               *workers
	refreshJob, gatherJob job
	direction             rotation.Direction
}

const (
	// The bases are young for youngSteps, and then sketched and refreshed less often.
	youngSteps   = 20
	sketchEvery  = 4
	refreshEvery = 20
	sketchMemory = 0.99
	// editsToStop is the number of edits after which a matrix is no longer rotated.
	editsToStop = 8
)

func newTurnedNorm[T float](sp *space[T], c *workers) *rotatedNorm[T] {
	n := &rotatedNorm[T]{sp: sp, s: sp.keepVector(), workers: c, bases: make([]*rotation.Basis[T], len(sp.layout)), edits: make([]float64, len(sp.layout))}
	n.refreshJob, n.gatherJob = n.refreshBasis, n.gatherBasis
	sp.keep(&n.floor, &n.age, &n.fade)
	for i, slot := range sp.layout {
		if rows, columns, isMatrix := slot.Sides(); isMatrix {
			n.bases[i] = rotation.New[T](rows, columns, bandHeight(rows, columns))
		}
		if n.bases[i] != nil {
			sp.keep(&n.edits[i])
			sp.keepArray(n.bases[i].State())
		}
	}
	return n
}

// begin forgets all gradients.
func (n *rotatedNorm[T]) begin() {
	n.floor, n.age, n.fade = autoFloor, 0, 0
	for i, basis := range n.bases {
		if basis != nil {
			basis.Forget(n.sp.whole(n.s, i))
		}
	}
}

// basis returns parameter i's basis, or nil if it is not rotated.
func (n *rotatedNorm[T]) basis(i int) *rotation.Basis[T] {
	if n.edits[i] > editsToStop {
		return nil
	}
	return n.bases[i]
}

// prepare starts a step in which the guard's S keeps the given part. It refreshes
// the bases before they see the step's gradient.
func (n *rotatedNorm[T]) prepare(keep float64) {
	n.age++
	for i, basis := range n.bases {
		if basis != nil && n.edits[i] == editsToStop {
			basis.Forget(n.sp.whole(n.s, i))
			n.edits[i]++
		}
	}
	if n.age < youngSteps/2 || math.Mod(n.age, refreshEvery) == 0 {
		n.workers.each(len(n.bases), n.refreshJob)
	}
	// The sketches are relative to S, as s is.
	n.fade *= sketchMemory / autoMemory * keep
	if n.age < youngSteps || math.Mod(n.age, sketchEvery) == 0 {
		for i := range n.bases {
			if basis := n.basis(i); basis != nil {
				basis.Sketch(n.fade)
			}
		}
		n.fade = 1
	}
}

func (n *rotatedNorm[T]) refreshBasis(i int, work *gemm.Workspace) {
	if basis := n.basis(i); basis != nil {
		basis.Refresh(work, n.sp.whole(n.s, i))
	}
}

// A rotation of v is beginRotation on every band, gather, and endRotation on every band.
func (n *rotatedNorm[T]) beginRotation(work *gemm.Workspace, b *band[T], v vector[T], d rotation.Direction) {
	if basis := n.basis(b.parameter); basis != nil {
		basis.Begin(work, b.index, b.of(v), d)
	}
}

func (n *rotatedNorm[T]) gather(d rotation.Direction) {
	n.direction = d
	n.workers.each(len(n.bases), n.gatherJob)
}

func (n *rotatedNorm[T]) gatherBasis(i int, work *gemm.Workspace) {
	if basis := n.basis(i); basis != nil {
		basis.Gather(work, n.direction)
	}
}

func (n *rotatedNorm[T]) endRotation(work *gemm.Workspace, b *band[T], v vector[T]) {
	if basis := n.basis(b.parameter); basis != nil {
		basis.End(work, b.index, b.of(v))
	}
}

// setFloor takes the sum of the roots from autoNormalize.
func (n *rotatedNorm[T]) setFloor(roots float64) {
	n.floor = max(autoLeastFloor, autoFloor*math.Pow(roots/float64(n.sp.size), 4))
}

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
