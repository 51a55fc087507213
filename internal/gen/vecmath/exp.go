package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// exp returns eˣ for x ≤ 0, and 0 where that is below 2^-54.5.
//
// With x = n ln 2 + r it is 2ⁿ times a Taylor polynomial in r. The polynomial is
// scaled up and 2ⁿ down, so that the exponent field of the latter is 0 at the
// lowest n, and the product is 0 there without a comparison.
func (e extension) exp(x vector) vector {
	const (
		lowest   = -55
		rounding = 0x1.8p23 - lowest // added to a number, leaves n - lowest in the last bits
		ln2High  = 0x1.63p-1         // short enough for n times it to be exact
	)
	x = e.atLeast(x, lowest*math.Ln2)
	shifted := e.constant(rounding)
	build.VFMADD231PS(e.constant(math.Log2E), x, shifted)
	n := e.sub(shifted, e.constant(rounding))
	build.VFNMADD231PS(e.constant(ln2High), n, x)
	build.VFNMADD231PS(e.constant(math.Ln2-ln2High), n, x)

	taylor := []float64{math.Exp2(127 + lowest)}
	for k := range 7 {
		taylor = append(taylor, taylor[k]/float64(k+1))
	}
	return e.mul(e.polynomial(x, taylor), e.apply(build.VPSLLD, shifted, operand.U8(23)))
}

// tailFit gives Φ(-a) = exp(-a²/2) t P(t) with t = 1/(1 + a/4). It is a weighted
// minimax fit on 0 ≤ a ≤ 9, whose absolute error is below 3e-8.
var tailFit = []float64{0.0986536709, 0.113494735, 0.0207296109, 0.287693315, -0.272605318, 0.344046028, -0.0920120184}

// gelu uses xΦ(x) = max(x, 0) - aΦ(-a) with a = |x|, and for its derivative
// 1/2 + sign(x) (1/2 - Φ(-a) + aφ(a)).
func (e extension) gelu() {
	const signBit = 1 << 31
	e.function("gelu", "(y, slope *float32, n int)")
	c := newCursor()
	y, slope := c.array("y"), c.array("slope")
	c.loop("loop", e.lanes, func() {
		x := e.load(y)
		// Far beyond the end of the tail, the bound keeps infinity times 0 away.
		a := e.apply(build.VMINPS, e.constant(16), e.apply(build.VANDPS, x, e.bits(signBit-1)))
		bell := e.exp(e.mul(e.mul(a, a), e.constant(-0.5)))
		t := e.apply(build.VDIVPS, e.constant(4), e.add(a, e.constant(4)))
		tail := e.mul(e.mul(bell, t), e.polynomial(t, tailFit))

		value := e.atLeast(x, 0)
		build.VFNMADD231PS(a, tail, value)
		build.VMOVUPS(value, y)

		rise := e.sub(e.constant(0.5), tail)
		build.VFMADD231PS(e.mul(a, bell), e.constant(1/math.Sqrt(2*math.Pi)), rise)
		signed := e.apply(build.VXORPS, rise, e.apply(build.VANDPS, x, e.bits(signBit)))
		build.VMOVUPS(e.add(signed, e.constant(0.5)), slope)
	})
	e.finish()
}
