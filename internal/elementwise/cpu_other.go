//go:build purego || !amd64

package elementwise

const hasAssembly = false

// These are never called.
var (
	addScaledAVX2    func(dst, x *float32, a float32, n int)
	rectifyAVX2      func(y *float32, mask *int8, n int)
	gateAVX2         func(dst, grad *float32, mask *int8, n int)
	momentsAVX2      func(sum, product, x, center *float32, n int)
	crossMomentsAVX2 func(sum, product, grad, x, center *float32, n int)
	affineAVX2       func(dst, x, center, scale, shift *float32, n int)
	affinePlusAVX2   func(dst, x, center, scale, shift, grad, weight *float32, n int)
)
