package pointwise

import (
	"slices"

	"github.com/untuned-go/untuned/internal/gemm"
)

// Rows is a matrix whose row i starts at Data[i*Stride]. With a Stride of 0, all
// its rows are the same.
type Rows[T gemm.Float] struct {
	Data   []T
	Stride int
}

func (r Rows[T]) row(i, cols int) []T { return r.Data[i*r.Stride:][:cols] }

func (r Rows[T]) address(rows, cols int) *byte { return address(r.Data, (rows-1)*r.Stride+cols) }

// CopyRows sets dst = x.
func CopyRows[T gemm.Float](dst, x Rows[T], rows, cols int) {
	if kernel, size := kernelsFor[T]().copyRows, sizeOf[T](); kernel != nil {
		kernel(dst.address(rows, cols), x.address(rows, cols), rows, cols*size, dst.Stride*size, x.Stride*size)
		return
	}
	for i := range rows {
		copy(dst.row(i, cols), x.row(i, cols))
	}
}

// AddRows sets dst += x.
func AddRows[T gemm.Float](dst, x Rows[T], rows, cols int) {
	if kernel, size := kernelsFor[T]().addRows, sizeOf[T](); kernel != nil {
		kernel(dst.address(rows, cols), x.address(rows, cols), rows, cols*size, dst.Stride*size, x.Stride*size)
		return
	}
	for i := range rows {
		AddTo(dst.row(i, cols), x.row(i, cols))
	}
}

// FillRows fills each row of dst with the first element of that row of x.
func FillRows[T gemm.Float](dst, x Rows[T], rows, cols int) {
	if kernel, size := kernelsFor[T]().fillRows, sizeOf[T](); kernel != nil {
		kernel(dst.address(rows, cols), x.address(rows, 1), rows, cols*size, dst.Stride*size, x.Stride*size)
		return
	}
	for i := range rows {
		row, element := dst.row(i, cols), x.Data[i*x.Stride]
		for j := range row {
			row[j] = element
		}
	}
}

// SumRows sets dst[i] to the sum of row i of x.
func SumRows[T gemm.Float](dst []T, x Rows[T], cols int) {
	if reduce(kernelsFor[T]().sumRows, dst, x, x, cols) {
		return
	}
	for i := range dst {
		sum := 0.0
		for _, element := range x.row(i, cols) {
			sum += float64(element)
		}
		dst[i] = T(sum)
	}
}

// MaxRows sets dst[i] to the largest of row i of x, or to NaN if it holds one.
func MaxRows[T gemm.Float](dst []T, x Rows[T], cols int) {
	if reduce(kernelsFor[T]().maxRows, dst, x, x, cols) {
		return
	}
	for i := range dst {
		dst[i] = slices.Max(x.row(i, cols))
	}
}

// DotRows sets dst[i] to the inner product of the rows i of x and y.
func DotRows[T gemm.Float](dst []T, x, y Rows[T], cols int) {
	if reduce(kernelsFor[T]().dotRows, dst, x, y, cols) {
		return
	}
	for i := range dst {
		sum, other := 0.0, y.row(i, cols)
		for j, element := range x.row(i, cols) {
			sum += float64(element) * float64(other[j])
		}
		dst[i] = T(sum)
	}
}

// reduce runs kernel, and reports whether there is one.
func reduce[T gemm.Float](kernel func(dst, x, y *byte, rows, length, xStride, yStride int), dst []T, x, y Rows[T], cols int) bool {
	if kernel == nil {
		return false
	}
	rows, size := len(dst), sizeOf[T]()
	kernel(address(dst, rows), x.address(rows, cols), y.address(rows, cols), rows, cols*size, x.Stride*size, y.Stride*size)
	return true
}
