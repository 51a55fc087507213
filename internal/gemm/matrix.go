// Package gemm multiplies matrices with assembly kernels.
//
// The right factor is packed, a panel of a few vectors' width at a time, and the
// left factor streams past it in place. Every element of the product is summed
// in an order that depends on the inner dimension alone, so neither the number
// of threads nor the choice of assembly kernel changes the result.
package gemm

//go:generate go -C ../gen run ./gemm -out ../gemm/tiles_amd64.s -stubs ../gemm/tiles_amd64.go -pkg gemm
//go:generate go -C ../gen run ./neon -out ../gemm/tiles_arm64.s -stubs ../gemm/tiles_arm64.go

// Float is the element type of a Matrix.
type Float interface{ float32 | float64 }

// Matrix is a view in which element (i, j) is Data[i*RowStride+j*ColStride].
// One of the strides is 1.
type Matrix[T Float] struct {
	Data                 []T
	Rows, Cols           int
	RowStride, ColStride int
}

// Dense views data as a row-major matrix with no gaps.
func Dense[T Float](data []T, rows, cols int) Matrix[T] {
	return Matrix[T]{data, rows, cols, cols, 1}
}

// T returns the transpose, which shares m's data.
func (m Matrix[T]) T() Matrix[T] {
	return Matrix[T]{m.Data, m.Cols, m.Rows, m.ColStride, m.RowStride}
}

// Block returns the rows×cols part of m that starts at (i, j), cut off at the
// edges of m.
func (m Matrix[T]) Block(i, j, rows, cols int) Matrix[T] {
	return Matrix[T]{m.Data[i*m.RowStride+j*m.ColStride:], min(rows, m.Rows-i), min(cols, m.Cols-j), m.RowStride, m.ColStride}
}

// Row returns row i of a matrix whose ColStride is 1.
func (m Matrix[T]) Row(i int) []T { return m.Data[i*m.RowStride:][:m.Cols] }

// fits reports whether all of m lies inside its Data.
func (m Matrix[T]) fits() bool {
	return m.Rows == 0 || m.Cols == 0 || (m.Rows-1)*m.RowStride+(m.Cols-1)*m.ColStride < len(m.Data)
}
