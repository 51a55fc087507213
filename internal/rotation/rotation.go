// Package rotation transforms a matrix so that the leading directions of the matrices
// seen before it, on each side, become its first coordinates:
//
//	Rotate(G) = Q_left' G Q_right
//
// That is the idea of SOAP (Vyas et al., arXiv:2409.11321), cut down to [Rank]
// directions. Each Q is a product of that many Householder reflections, so it is
// cheap to apply and leaves the other coordinates close to what they were.
//
// The products are thin, and memory traffic decides their speed. So a matrix is
// cut into bands of rows, and a rotation into three calls between which the caller
// can do its own work on a band while that is in the cache: Begin on each band,
// Gather once, End on each band. Bands may be worked on in parallel, and no
// result depends on their order.
package rotation

import "github.com/untuned-go/untuned/internal/gemm"

// Rank is the number of directions that are tracked on each side.
const Rank = 16

// longestSide is the longest side that is rotated. Beyond it lie vocabularies and
// sparse features, where rotating costs more than the gradient and does harm.
const longestSide = 8192

// A Direction says which way to rotate.
type Direction bool

// The directions undo one another.
const (
	Forward Direction = false
	Inverse Direction = true
)

// A Basis rotates row-major matrices of one shape. It starts as the identity.
type Basis[T gemm.Float] struct {
	rows, columns int
	height        int      // of a band
	left, right   *side[T] // nil if that side is left alone
	state         []T

	// What the bands hand to Gather, for the rotation and for each sketch.
	rotationSum, leftSum, rightSum *bandSum[T]
	mixed                          gemm.Matrix[T] // what Gather hands back: T' Y' G
	sketching                      bool
	fade                           T

	// Working memory: Rank numbers for each index of the longer side.
	thin, otherThin []T
	factored        []float64
}

// New returns the basis for a rows×columns matrix in bands of the given height.
// It leaves a side of 1, or a very long one, alone, and returns nil if that is both.
func New[T gemm.Float](rows, columns, height int) *Basis[T] {
	rotated := func(length int) int {
		if length == 1 || length > longestSide {
			return 0
		}
		return length
	}
	if rotated(rows)+rotated(columns) == 0 {
		return nil
	}
	thinSize := Rank * max(rows, rotated(columns))
	b := &Basis[T]{
		rows: rows, columns: columns, height: height,
		state: make([]T, stateSize(rotated(rows))+stateSize(rotated(columns))),
		thin:  make([]T, thinSize), otherThin: make([]T, thinSize),
		factored: make([]float64, Rank*max(rotated(rows), rotated(columns))),
	}
	bands := (rows + height - 1) / height
	if rotated(rows) > 0 {
		b.left = newSide(rows, b.state, b.factored)
		b.rotationSum = newBandSum[T](bands, b.left.rank(), columns)
		b.mixed = zeros[T](b.left.rank(), columns)
		b.leftSum = newBandSum[T](bands, b.left.rank(), columns)
	}
	if rotated(columns) > 0 {
		b.right = newSide(columns, b.state[stateSize(rotated(rows)):], b.factored)
		b.rightSum = newBandSum[T](bands, b.right.rank(), columns)
	}
	return b
}

// State returns all that the basis has learnt, to be saved or overwritten.
func (b *Basis[T]) State() []T { return b.state }

// Sketch makes the next Forward rotation also multiply the sketches by fade, and add
// its matrix G to them: G G' U on the left, G' G U on the right.
func (b *Basis[T]) Sketch(fade float64) { b.sketching, b.fade = true, T(fade) }

// Begin starts to rotate a band in place; numbers holds its rows.
func (b *Basis[T]) Begin(work *gemm.Workspace, band int, numbers []T, d Direction) {
	g, first := b.view(band, numbers)
	if d == Forward && b.sketching && b.right != nil {
		along := b.right.project(work, b.thin[first*Rank:], g, b.right.u)
		gemm.MulIn(work, b.rightSum.term(band), along.T(), g, 1, 0)
	}
	if b.right != nil {
		// G Q = G - G Y T Y'
		along := b.right.project(work, b.thin[first*Rank:], g, b.right.y)
		mixed := b.right.project(work, b.otherThin[first*Rank:], along, b.right.triangle(d))
		gemm.MulIn(work, g, mixed, b.right.y.T(), -1, 1)
	}
	if b.left == nil {
		return
	}
	gemm.MulIn(work, b.rotationSum.term(band), rowsOf(b.left.y, first, g.Rows).T(), g, 1, 0)
	if d == Forward && b.sketching {
		// G G' is the same after G has been rotated on the right.
		gemm.MulIn(work, b.leftSum.term(band), rowsOf(b.left.u, first, g.Rows).T(), g, 1, 0)
	}
}

// Gather comes after every band's Begin.
func (b *Basis[T]) Gather(work *gemm.Workspace, d Direction) {
	if d == Inverse {
		b.sketching = false
	}
	if b.left != nil {
		// Q' G = G - Y T' Y' G
		gemm.MulIn(work, b.mixed, b.left.triangle(d).T(), b.rotationSum.add(work), 1, 0)
	}
	if b.sketching && b.left != nil {
		b.leftSum.add(work)
	}
	if b.sketching && b.right != nil {
		added, sketch := b.rightSum.add(work), b.right.sketch
		for i := range sketch.Rows {
			row := sketch.Row(i)
			for j := range row {
				row[j] = b.fade*row[j] + added.Data[j*added.Cols+i]
			}
		}
	}
}

// End finishes the rotation of a band. It may be followed at once by the Begin of
// that band's next rotation.
func (b *Basis[T]) End(work *gemm.Workspace, band int, numbers []T) {
	if b.left == nil {
		return
	}
	g, first := b.view(band, numbers)
	if b.sketching {
		gemm.MulIn(work, rowsOf(b.left.sketch, first, g.Rows), g, b.leftSum.total.T(), 1, b.fade)
	}
	gemm.MulIn(work, g, rowsOf(b.left.y, first, g.Rows), b.mixed, -1, 1)
}

// view returns a band as a matrix, and its first row.
func (b *Basis[T]) view(band int, numbers []T) (gemm.Matrix[T], int) {
	return gemm.Dense(numbers, len(numbers)/b.columns, b.columns), band * b.height
}

func rowsOf[T gemm.Float](m gemm.Matrix[T], first, count int) gemm.Matrix[T] {
	return m.Block(first, 0, count, m.Cols)
}

// A bandSum adds one small matrix from each band, always in the same order.
type bandSum[T gemm.Float] struct {
	terms, ones, total gemm.Matrix[T]
}

func newBandSum[T gemm.Float](bands, rows, columns int) *bandSum[T] {
	s := &bandSum[T]{terms: zeros[T](bands, rows*columns), ones: zeros[T](1, bands), total: zeros[T](rows, columns)}
	for i := range s.ones.Data {
		s.ones.Data[i] = 1
	}
	return s
}

func (s *bandSum[T]) term(band int) gemm.Matrix[T] {
	return gemm.Dense(s.terms.Row(band), s.total.Rows, s.total.Cols)
}

// add sets the total, and returns it.
func (s *bandSum[T]) add(work *gemm.Workspace) gemm.Matrix[T] {
	if s.terms.Rows == 1 {
		copy(s.total.Data, s.terms.Data)
	} else {
		gemm.MulIn(work, gemm.Dense(s.total.Data, 1, s.terms.Cols), s.ones, s.terms, 1, 0)
	}
	return s.total
}

func zeros[T gemm.Float](rows, columns int) gemm.Matrix[T] {
	return gemm.Dense(make([]T, rows*columns), rows, columns)
}
