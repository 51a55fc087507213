package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

type (
	vector      = reg.VecVirtual
	instruction = func(...operand.Op)
)

type instructionSet struct {
	name     string
	width    int // in bytes
	register func() vector
}

type precision struct {
	suffix               string
	size, mantissa, bias int
}

var (
	single = precision{"Single", 4, 23, 127}
	double = precision{"Double", 8, 52, 1023}
)

// An emitter's methods emit instructions, and leave their operands unchanged.
type emitter struct {
	instructionSet
	precision
}

// pick returns the choice for the emitter's precision.
func pick[T any](e emitter, forSingle, forDouble T) T {
	if e.precision == single {
		return forSingle
	}
	return forDouble
}

func (e emitter) isAVX512() bool { return e.width == 64 }

// binary returns x op y.
func (e emitter) binary(forSingle, forDouble instruction, x vector, y operand.Op) vector {
	result := e.register()
	pick(e, forSingle, forDouble)(y, x, result)
	return result
}

func (e emitter) unary(forSingle, forDouble instruction, x operand.Op) vector {
	result := e.register()
	pick(e, forSingle, forDouble)(x, result)
	return result
}

func (e emitter) add(x, y vector) vector { return e.binary(build.VADDPS, build.VADDPD, x, y) }
func (e emitter) sub(x, y vector) vector { return e.binary(build.VSUBPS, build.VSUBPD, x, y) }
func (e emitter) mul(x, y vector) vector { return e.binary(build.VMULPS, build.VMULPD, x, y) }
func (e emitter) div(x, y vector) vector { return e.binary(build.VDIVPS, build.VDIVPD, x, y) }
func (e emitter) and(x, y vector) vector { return e.binary(build.VANDPS, build.VANDPD, x, y) }
func (e emitter) or(x, y vector) vector  { return e.binary(build.VORPS, build.VORPD, x, y) }
func (e emitter) xor(x, y vector) vector { return e.binary(build.VXORPS, build.VXORPD, x, y) }

// smaller and larger return y if either is NaN.
func (e emitter) smaller(x, y vector) vector { return e.binary(build.VMINPS, build.VMINPD, x, y) }
func (e emitter) larger(x, y vector) vector  { return e.binary(build.VMAXPS, build.VMAXPD, x, y) }

func (e emitter) addIntegers(x, y vector) vector { return e.binary(build.VPADDD, build.VPADDQ, x, y) }

func (e emitter) clone(x operand.Op) vector { return e.unary(build.VMOVUPS, build.VMOVUPD, x) }

func (e emitter) broadcast(x operand.Op) vector {
	return e.unary(build.VBROADCASTSS, build.VBROADCASTSD, x)
}

// mulAdd returns x*y + z, rounded once.
func (e emitter) mulAdd(x, y, z vector) vector {
	result := e.clone(z)
	pick(e, build.VFMADD231PS, build.VFMADD231PD)(y, x, result)
	return result
}

// The predicates of a comparison.
const (
	equal          = 0
	less           = 1
	lessOrEqual    = 2
	unordered      = 3
	notEqual       = 4
	notLessOrEqual = 6 // true for NaN
)

// compare returns a mask: all ones where the predicate holds, and zero elsewhere.
func (e emitter) compare(x vector, predicate int, y vector) vector {
	compare, result := pick(e, build.VCMPPS, build.VCMPPD), e.register()
	if !e.isAVX512() {
		compare(operand.U8(predicate), y, x, result)
		return result
	}
	bits := build.K()
	compare(operand.U8(predicate), y, x, bits)
	return e.expand(bits)
}

// expand turns an AVX-512 mask register into a vector of masks.
func (e emitter) expand(bits reg.Register) vector {
	result := e.register()
	pick(e, build.VPMOVM2D, build.VPMOVM2Q)(bits, result)
	return result
}

// choose returns x where mask is set, and y elsewhere.
func (e emitter) choose(mask, x, y vector) vector {
	return e.or(e.and(mask, x), e.binary(build.VANDNPS, build.VANDNPD, mask, y))
}

var constants = map[string]operand.Mem{}

func (e emitter) bits(pattern uint64) vector {
	name := fmt.Sprintf("bits%0*x", 2*e.size, pattern)
	if _, ok := constants[name]; !ok {
		constants[name] = build.ConstData(name, pick[operand.Constant](e, operand.U32(pattern), operand.U64(pattern)))
	}
	return e.broadcast(constants[name])
}

func (e emitter) bitsOf(x float64) uint64 {
	return pick(e, uint64(math.Float32bits(float32(x))), math.Float64bits(x))
}

func (e emitter) constant(x float64) vector { return e.bits(e.bitsOf(x)) }

// polynomial returns c[0] + c[1] x + c[2] x² + ..., by Horner's rule.
func (e emitter) polynomial(x vector, c []float64) vector {
	sum := e.constant(c[len(c)-1])
	for i := len(c) - 2; i >= 0; i-- {
		pick(e, build.VFMADD213PS, build.VFMADD213PD)(e.constant(c[i]), x, sum)
	}
	return sum
}
