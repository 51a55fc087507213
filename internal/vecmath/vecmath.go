// Package vecmath holds the loops of a transformer's layers: GELU, softmax, layer
// normalisation and dropout. The first argument sets the length; the others may
// be longer. On amd64, AVX-512 or AVX2 does the leading whole vectors of float32.
package vecmath

//go:generate go -C ../gen run ./vecmath -out ../vecmath/loops_amd64.s -stubs ../vecmath/loops_amd64.go -pkg vecmath

import (
	"math"
	"unsafe"

	"github.com/untuned-go/untuned/internal/gemm"
)

// kernels is the assembly for one instruction set.
type kernels struct {
	lanes                  int
	gelu                   func(y, slope *float32, n int)
	largest                func(x *float32, n int) float32
	exponentials           func(dst, x *float32, top float32, n int) float32
	softmaxColumns         func(x *float32, n int)
	softmaxColumnsGradient func(grad, p *float32, n int)
	deviations             func(x *float32, center float32, n int) (sum, squares float32)
	normalize              func(dst, x, scale *float32, mean, inverseStd float32, n int)
	normalizeSums          func(dScale, grad, x, scale *float32, mean, inverseStd float32, n int) (sum, product float32)
	normalizeGradient      func(dx, grad, x, scale *float32, mean, inverseStd, offset, slope float32, n int)
	drop                   func(dst, x *float32, counter, key, threshold uint32, gain float32, n int)
}

// assembly is the fastest that this processor runs, or nil.
var assembly = append(available(), nil)[0]

func isSingle[T gemm.Float]() bool { return unsafe.Sizeof(T(0)) == 4 }

// vectorized returns how many elements of x the assembly takes.
func vectorized[T gemm.Float](x []T) int {
	if !isSingle[T]() || assembly == nil {
		return 0
	}
	return len(x) &^ (assembly.lanes - 1)
}

// first returns the start of x, having checked that it has n float32 elements.
func first[T gemm.Float](x []T, n int) *float32 {
	_ = x[n-1]
	return (*float32)(unsafe.Pointer(&x[0]))
}

// exp returns eˣ for x ≤ 0, and 0 where that is far below rounding error. Such
// numbers would lead to denormal ones, which some processors multiply a hundred
// times more slowly.
func exp[T gemm.Float](x T) T {
	if x < -500*math.Ln2 || (isSingle[T]() && x < -54.5*math.Ln2) {
		return 0
	}
	return T(math.Exp(float64(x)))
}

// GELU sets y = yΦ(y), where Φ is the standard normal distribution function, and
// slope to the derivative.
func GELU[T gemm.Float](y, slope []T) {
	n := vectorized(y)
	if n > 0 {
		assembly.gelu(first(y, n), first(slope, n), n)
	}
	for i := n; i < len(y); i++ {
		x := float64(y[i])
		bell := float64(exp(T(-x * x / 2)))
		switch {
		case bell != 0:
			below := math.Erfc(-x/math.Sqrt2) / 2
			y[i], slope[i] = T(x*below), T(below+x*bell/(math.Sqrt2*math.SqrtPi))
		case x > 0:
			slope[i] = 1
		default:
			y[i], slope[i] = 0, 0
		}
	}
}
