package rotation

import "github.com/untuned-go/untuned/internal/gemm"

// Refresh moves the basis towards the leading directions of its sketches. The
// caller keeps a variance for each rotated coordinate, and these move with it.
func (b *Basis[T]) Refresh(work *gemm.Workspace, variances []T) {
	v := gemm.Dense(variances, b.rows, b.columns)
	b.refreshSide(work, b.left, v)
	b.refreshSide(work, b.right, v.T())
}

// refreshSide takes variances with a row for each index of the side.
func (b *Basis[T]) refreshSide(work *gemm.Workspace, s *side[T], variances gemm.Matrix[T]) {
	if s == nil {
		return
	}
	wasIdentity := s.isIdentity()
	order, moved := s.iterate(work, b.factored)
	if !moved {
		return
	}
	for column := range variances.Cols {
		v, stride := variances.Data[column*variances.ColStride:], variances.RowStride
		var leading [Rank]T
		for j := range s.rank() {
			leading[j] = v[order[j]*stride]
		}
		if wasIdentity {
			leading = s.varianceAlongU(v, stride)
		}
		for j := range s.rank() {
			v[j*stride] = leading[j]
		}
	}
}

// varianceAlongU is the variance along each direction, if the coordinates are
// independent and coordinate i has v[i stride].
func (s *side[T]) varianceAlongU(v []T, stride int) (along [Rank]T) {
	for i := range s.u.Rows {
		for j, u := range s.u.Row(i) {
			along[j] += u * u * v[i*stride]
		}
	}
	return along
}

// Forget makes the basis the identity again, with empty sketches, and spreads the
// variances of the leading directions over the coordinates that they consist of.
func (b *Basis[T]) Forget(variances []T) {
	v := gemm.Dense(variances, b.rows, b.columns)
	b.left.forget(v)
	b.right.forget(v.T())
}

func (s *side[T]) forget(variances gemm.Matrix[T]) {
	if s == nil {
		return
	}
	clear(s.sketch.Data)
	if s.isIdentity() {
		return
	}
	clear(s.t.Data)
	for column := range variances.Cols {
		v, stride := variances.Data[column*variances.ColStride:], variances.RowStride
		var leading [Rank]T
		for j := range s.rank() {
			leading[j], v[j*stride] = v[j*stride], 0
		}
		for i := range s.u.Rows {
			for j, u := range s.u.Row(i) {
				v[i*stride] += u * u * leading[j]
			}
		}
	}
}
