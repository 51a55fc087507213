// Package elementwise holds the loops of the neural network layers. The first
// argument sets the length; the others may be longer. On amd64, assembly does
// the leading multiple of eight float32 elements.
package elementwise

//go:generate go -C ../gen run ./elementwise -out ../elementwise/loops_amd64.s -stubs ../elementwise/loops_amd64.go -pkg elementwise

import (
	"unsafe"

	"github.com/untuned-go/untuned/internal/gemm"
)

// vectorized returns how many elements of x the assembly takes.
func vectorized[T gemm.Float](x []T) int {
	if unsafe.Sizeof(T(0)) != 4 || !hasAssembly {
		return 0
	}
	return len(x) &^ 7
}

// first returns the start of x, having checked that it has n float32 elements.
func first[T gemm.Float](x []T, n int) *float32 {
	_ = x[n-1]
	return (*float32)(unsafe.Pointer(&x[0]))
}

// AddScaled sets dst += a*x.
func AddScaled[T gemm.Float](dst []T, a T, x []T) {
	n := vectorized(dst)
	if n > 0 {
		addScaledAVX2(first(dst, n), first(x, n), float32(a), n)
	}
	for i := n; i < len(dst); i++ {
		dst[i] += a * x[i]
	}
}

// Rectify sets y = max(y, 0), and mask to -1 where that kept y and 0 elsewhere.
// It keeps NaN.
func Rectify[T gemm.Float](y []T, mask []int8) {
	n := vectorized(y)
	if n > 0 {
		rectifyAVX2(first(y, n), &mask[:n][0], n)
	}
	for i := n; i < len(y); i++ {
		keep := int8(-1)
		if y[i] <= 0 {
			keep = 0
		}
		y[i], mask[i] = max(y[i], 0), keep
	}
}

// Gate sets dst to g where Rectify kept its input, and to 0 elsewhere.
func Gate[T gemm.Float](dst, g []T, mask []int8) {
	n := vectorized(dst)
	if n > 0 {
		gateAVX2(first(dst, n), first(g, n), &mask[:n][0], n)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = [2]T{0, g[i]}[mask[i]&1] // a branch would be mispredicted half the time
	}
}

// Moments adds x-center to sum and its square to product.
func Moments[T gemm.Float](x, center, sum, product []T) {
	n := vectorized(x)
	if n > 0 {
		momentsAVX2(first(sum, n), first(product, n), first(x, n), first(center, n), n)
	}
	for i := n; i < len(x); i++ {
		d := x[i] - center[i]
		sum[i] += d
		product[i] += d * d
	}
}

// CrossMoments adds g to sum and g*(x-center) to product.
func CrossMoments[T gemm.Float](g, x, center, sum, product []T) {
	n := vectorized(g)
	if n > 0 {
		crossMomentsAVX2(first(sum, n), first(product, n), first(g, n), first(x, n), first(center, n), n)
	}
	for i := n; i < len(g); i++ {
		sum[i] += g[i]
		product[i] += g[i] * (x[i] - center[i])
	}
}

// Affine sets dst = (x-center)*scale + shift.
func Affine[T gemm.Float](dst, x, center, scale, shift []T) {
	n := vectorized(dst)
	if n > 0 {
		affineAVX2(first(dst, n), first(x, n), first(center, n), first(scale, n), first(shift, n), n)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = (x[i]-center[i])*scale[i] + shift[i]
	}
}

// AffinePlus sets dst = (x-center)*scale + shift + g*weight.
func AffinePlus[T gemm.Float](dst, x, center, scale, shift, g, weight []T) {
	n := vectorized(dst)
	if n > 0 {
		affinePlusAVX2(first(dst, n), first(x, n), first(center, n), first(scale, n), first(shift, n), first(g, n), first(weight, n), n)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = (x[i]-center[i])*scale[i] + shift[i] + g[i]*weight[i]
	}
}
