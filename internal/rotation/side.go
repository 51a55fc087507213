package rotation

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/internal/gemm"
)

// A side tracks the leading directions along one side of a matrix, by subspace
// iteration. Its matrices have a row for each index and a column for each direction.
type side[T gemm.Float] struct {
	u      gemm.Matrix[T] // the current guess, orthonormal
	sketch gemm.Matrix[T] // a fading sum of G G' U
	// Q = I - Y T Y', with T upper triangular (Schreiber and Van Loan, 1989).
	y, t gemm.Matrix[T]

	small [3]gemm.Matrix[T] // working memory, of the size of T
}

func stateSize(length int) int {
	rank := min(length, Rank)
	return (3*length + rank) * rank
}

// newSide keeps its matrices in state. U starts random, from a fixed seed.
func newSide[T gemm.Float](length int, state []T, memory []float64) *side[T] {
	rank := min(length, Rank)
	next := func(rows int) gemm.Matrix[T] {
		m := gemm.Dense(state[:rows*rank], rows, rank)
		state = state[rows*rank:]
		return m
	}
	s := &side[T]{u: next(length), sketch: next(length), y: next(length), t: next(rank)}
	for i := range s.small {
		s.small[i] = zeros[T](rank, rank)
	}
	// Orthonormal columns with disjoint supports, which any gradient meets.
	random := rand.NewPCG(uint64(length), 0)
	squares := memory[:rank]
	clear(squares)
	for i := range length {
		x := 0.5 + float64(random.Uint64()>>11)/(1<<53)
		if random.Uint64()&1 == 1 {
			x = -x
		}
		s.u.Row(i)[i%rank] = T(x)
		squares[i%rank] += x * x
	}
	for i := range length {
		s.u.Row(i)[i%rank] /= T(math.Sqrt(squares[i%rank]))
	}
	return s
}

func (s *side[T]) rank() int { return s.t.Rows }

func (s *side[T]) isIdentity() bool {
	return !slices.ContainsFunc(s.t.Data, func(x T) bool { return x != 0 })
}

// triangle returns the T of Q, or of Q' for the way back.
func (s *side[T]) triangle(d Direction) gemm.Matrix[T] {
	if d == Inverse {
		return s.t.T()
	}
	return s.t
}

// project returns a b, which has a column for each direction, in the given memory.
func (s *side[T]) project(work *gemm.Workspace, memory []T, a, b gemm.Matrix[T]) gemm.Matrix[T] {
	product := gemm.Dense(memory, a.Rows, s.rank())
	gemm.MulIn(work, product, a, b, 1, 0)
	return product
}

// iterate takes one step of subspace iteration: Q becomes that of the QR
// factorisation of the sketch, with its strongest columns first. Direction j was
// direction order[j] before. With an empty sketch it does nothing, and reports false.
func (s *side[T]) iterate(work *gemm.Workspace, memory []float64) (order [Rank]int, ok bool) {
	var squares float64
	for _, x := range s.sketch.Data {
		squares += float64(x) * float64(x)
	}
	if squares == 0 {
		return order, false
	}
	length, rank := s.u.Rows, s.rank()
	strength := s.small[0]
	gemm.MulIn(work, strength, s.u.T(), s.sketch, 1, 0)
	for j := range order {
		order[j] = j
	}
	slices.SortStableFunc(order[:rank], func(i, j int) int { return cmp.Compare(strength.Row(j)[j], strength.Row(i)[i]) })

	// A little of U keeps the directions that the sketch has lost.
	unit := 1 / math.Sqrt(squares)
	for i := range length {
		sketch, u := s.sketch.Row(i), s.u.Row(i)
		for j, old := range order[:rank] {
			memory[j*length+i] = unit*float64(sketch[old]) + 1e-7*float64(u[old])
		}
	}
	s.setQ(work, memory, householder(memory, length, rank))
	s.moveU(work)
	return order, true
}

// householder factors the matrix whose columns lie one after another in a. It
// leaves in their place the vectors y of the reflections I - tau y y', with
// LAPACK's signs, and returns the taus.
func householder(a []float64, length, rank int) (tau [Rank]float64) {
	for j := range rank {
		clear(a[j*length:][:j])
		y := a[j*length:][j:length]
		head, tail := y[0], floats.Dot(y[1:], y[1:])
		y[0] = 1
		if tail == 0 {
			continue
		}
		image := -math.Copysign(math.Sqrt(head*head+tail), head)
		tau[j] = (image - head) / image
		floats.Scale(1/(head-image), y[1:])
		for l := j + 1; l < rank; l++ {
			column := a[l*length:][j:length]
			floats.AddScaled(column, -tau[j]*floats.Dot(y, column), y)
		}
	}
	return tau
}

// setQ stores the product of the reflections as Y and T.
func (s *side[T]) setQ(work *gemm.Workspace, reflections []float64, tau [Rank]float64) {
	for i := range s.y.Rows {
		row := s.y.Row(i)
		for j := range row {
			row[j] = T(reflections[j*s.y.Rows+i])
		}
	}
	gram := s.small[0]
	gemm.MulIn(work, gram, s.y.T(), s.y, 1, 0)
	for i := range s.rank() {
		row := s.t.Row(i)
		row[i] = T(tau[i])
		for j := i + 1; j < len(row); j++ {
			var sum float64
			for l := i; l < j; l++ {
				sum += float64(row[l]) * float64(gram.Row(j)[l])
			}
			row[j] = T(-tau[j] * sum)
		}
	}
}

// moveU sets U to the first columns of Q, which are E - Y K with K = T (E' Y)',
// and carries the sketch over: S = S (U_old' U).
func (s *side[T]) moveU(work *gemm.Workspace) {
	rank := s.rank()
	k, uy, overlap := s.small[0], s.small[1], s.small[2]
	gemm.MulIn(work, k, s.t, rowsOf(s.y, 0, rank).T(), 1, 0)
	gemm.MulIn(work, uy, s.u.T(), s.y, 1, 0)
	for i := range rank {
		for j := range rank {
			overlap.Row(i)[j] = s.u.Row(j)[i]
		}
	}
	gemm.MulIn(work, overlap, uy, k, -1, 1)
	gemm.MulIn(work, s.u, s.sketch, overlap, 1, 0)
	copy(s.sketch.Data, s.u.Data)

	gemm.MulIn(work, s.u, s.y, k, -1, 0)
	for j := range rank {
		s.u.Row(j)[j]++
	}
}
