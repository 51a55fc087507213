package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// A function is a pointwise.Op of that name. One of unary and binary is set.
type function struct {
	name   string
	unary  func(x vector) vector
	binary func(x, y vector) vector
}

func (e emitter) functions() []function {
	indicator := func(predicate int) func(x, y vector) vector {
		return func(x, y vector) vector { return e.and(e.compare(x, predicate, y), e.constant(1)) }
	}
	orZero := func(f func(x, y vector) vector) func(x, y vector) vector {
		return func(x, y vector) vector { return e.and(e.compare(x, notEqual, e.constant(0)), f(x, y)) }
	}
	return []function{
		{name: "Add", binary: e.add},
		{name: "Sub", binary: e.sub},
		{name: "Mul", binary: e.mul},
		{name: "Div", binary: e.div},
		{name: "MulOrZero", binary: orZero(e.mul)},
		{name: "DivOrZero", binary: orZero(e.div)},
		{name: "Less", binary: indicator(less)},
		{name: "LessOrEqual", binary: indicator(lessOrEqual)},
		{name: "Equal", binary: indicator(equal)},
		{name: "NotEqual", binary: indicator(notEqual)},
		{name: "Min", binary: e.min},
		{name: "Max", binary: e.max},
		{name: "Abs", unary: e.abs},
		{name: "Neg", unary: e.neg},
		{name: "Sqrt", unary: func(x vector) vector { return e.unary(build.VSQRTPS, build.VSQRTPD, x) }},
		{name: "Exp", unary: e.exp},
		{name: "Log", unary: e.log},
		{name: "Tanh", unary: e.tanh},
		{name: "Sigmoid", unary: e.sigmoid},
		{name: "Softplus", unary: e.softplus},
	}
}

func (e emitter) signBit() uint64 { return 1 << (8*e.size - 1) }

func (e emitter) abs(x vector) vector { return e.and(x, e.bits(e.signBit()-1)) }
func (e emitter) neg(x vector) vector { return e.xor(x, e.bits(e.signBit())) }

// min and max keep NaN, which a mask of ones is.
func (e emitter) min(x, y vector) vector { return e.or(e.smaller(x, y), e.compare(x, unordered, y)) }
func (e emitter) max(x, y vector) vector { return e.or(e.larger(x, y), e.compare(x, unordered, y)) }

// round returns the integer nearest to x*factor.
func (e emitter) round(x vector, factor float64) vector {
	shift := e.constant(math.Ldexp(1.5, e.mantissa))
	return e.sub(e.mulAdd(x, e.constant(factor), shift), shift)
}

// powerOfTwo returns 2ⁿ, for an integer n in the range of normal numbers.
func (e emitter) powerOfTwo(n vector) vector {
	biased := e.add(n, e.constant(math.Ldexp(1.5, e.mantissa)+float64(e.bias)))
	return e.binary(build.VPSLLD, build.VPSLLQ, biased, operand.U8(e.mantissa))
}

// ln2 returns two parts of ln 2. An exponent times the first is exact.
func (e emitter) ln2() (high, low float64) {
	const short, long = 0x1.63p-1, 0x1.62e42feep-1
	return pick(e, short, long), pick(e, math.Ln2-short, math.Ln2-long)
}

// reduceRange returns the integer n and q for which eˣ = 2ⁿ(1 + q). With
// x = n ln 2 + r, q is the Taylor polynomial of eʳ - 1.
func (e emitter) reduceRange(x vector) (n, q vector) {
	high, low := e.ln2()
	n = e.round(x, math.Log2E)
	r := e.mulAdd(n, e.constant(-low), e.mulAdd(n, e.constant(-high), x))
	taylor := []float64{0.5}
	for k := 3; k <= pick(e, 7, 13); k++ {
		taylor = append(taylor, taylor[k-3]/float64(k))
	}
	return n, e.mulAdd(e.mul(r, r), e.polynomial(r, taylor), r)
}

// exp scales by 2ⁿ in two halves, so that it overflows and underflows as it should.
func (e emitter) exp(x vector) vector {
	bound := pick(e, 110.0, 760.0)
	n, q := e.reduceRange(e.larger(e.constant(-bound), e.smaller(e.constant(bound), x)))
	half := e.round(n, 0.5)
	scale := e.powerOfTwo(half)
	return e.mul(e.mulAdd(q, scale, scale), e.powerOfTwo(e.sub(n, half)))
}

// tanh is m/(m + 2) with m = exp(2|x|) - 1, and the sign of x.
func (e emitter) tanh(x vector) vector {
	a := e.smaller(e.constant(20), e.abs(x))
	n, q := e.reduceRange(e.add(a, a))
	scale := e.powerOfTwo(n)
	m := e.mulAdd(q, scale, e.sub(scale, e.constant(1)))
	return e.or(e.div(m, e.add(m, e.constant(2))), e.and(x, e.bits(e.signBit())))
}

func (e emitter) sigmoid(x vector) vector {
	return e.div(e.constant(1), e.add(e.exp(e.neg(x)), e.constant(1)))
}

// logOfNormal writes x as 2ⁿm with m near 1, and uses ln m = 2 artanh((m - 1)/(m + 1)).
// It returns ln(x / 2^scaled).
func (e emitter) logOfNormal(x, scaled vector) vector {
	lowest, shift := e.bitsOf(math.Sqrt2/2), math.Ldexp(1, e.mantissa)
	moved := e.addIntegers(x, e.bits(e.bitsOf(1)-lowest))
	biased := e.binary(build.VPSRLD, build.VPSRLQ, moved, operand.U8(e.mantissa))
	n := e.sub(e.sub(e.or(biased, e.constant(shift)), e.constant(shift+float64(e.bias))), scaled)
	m := e.addIntegers(e.and(moved, e.bits(1<<e.mantissa-1)), e.bits(lowest))
	s := e.div(e.sub(m, e.constant(1)), e.add(m, e.constant(1)))
	var series []float64
	for k := range pick(e, 5, 11) {
		series = append(series, 2/float64(2*k+1))
	}
	high, low := e.ln2()
	return e.mulAdd(n, e.constant(high), e.mulAdd(s, e.polynomial(e.mul(s, s), series), e.mul(n, e.constant(low))))
}

func (e emitter) log(x vector) vector {
	isDenormal := e.compare(x, less, e.constant(math.Ldexp(1, 1-e.bias)))
	scaled := e.and(isDenormal, e.constant(float64(e.mantissa)))
	y := e.logOfNormal(e.mul(x, e.powerOfTwo(scaled)), scaled)
	y = e.choose(e.compare(x, equal, e.constant(0)), e.constant(math.Inf(-1)), y)
	y = e.choose(e.compare(x, equal, e.constant(math.Inf(1))), x, y)
	return e.or(y, e.compare(e.constant(0), notLessOrEqual, x))
}

// softplus is max(x, 0) + ln(1 + t) with t = exp(-|x|). The last term makes up for
// the rounding of 1 + t.
func (e emitter) softplus(x vector) vector {
	t := e.exp(e.neg(e.abs(x)))
	u := e.add(t, e.constant(1))
	lost := e.div(e.sub(t, e.sub(u, e.constant(1))), u)
	return e.add(e.larger(e.constant(0), x), e.add(e.logOfNormal(u, e.constant(0)), lost))
}
