package main

import (
	"math"
	"strings"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// begin starts a function, and returns its full name.
func (e emitter) begin(name, parameters string) string {
	name = strings.ToLower(name[:1]) + name[1:] + e.suffix + e.name
	build.TEXT(name, build.NOSPLIT, "func("+parameters+")")
	build.Pragma("noescape")
	return name
}

func finish() {
	build.VZEROUPPER()
	build.RET()
}

func parameter(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// A row is whole vectors, and then a part of one under a mask.
type row struct {
	emitter
	length, whole, index reg.Register
	mask                 reg.Register
	isMasked             bool // the part is being emitted
}

// newRow prepares for rows of as many bytes as the parameter length says.
func (e emitter) newRow() *row {
	r := &row{emitter: e, length: parameter("length"), whole: build.GP64(), index: build.GP64()}
	build.MOVQ(r.length, r.whole)
	build.ANDQ(operand.I8(-e.width), r.whole)
	missing := build.GP64()
	build.MOVQ(r.whole, missing)
	build.SUBQ(r.length, missing)
	table := build.GP64()
	build.LEAQ(maskTable(), table)
	mask := e.clone(operand.Mem{Base: table, Index: missing, Scale: 1, Disp: 64})
	r.mask = mask
	if e.isAVX512() {
		r.mask = build.K()
		pick(e, build.VPMOVD2M, build.VPMOVQ2M)(mask, r.mask)
	}
	return r
}

// maskTable returns the address of 64 bytes of ones, followed by as many zeros.
func maskTable() operand.Mem {
	if _, ok := constants["masks"]; !ok {
		constants["masks"] = build.GLOBL("masks", build.RODATA|build.NOPTR)
		for i := range 16 {
			build.DATA(8*i, [2]operand.U64{math.MaxUint64, 0}[i/8])
		}
	}
	return constants["masks"]
}

// each emits body for the whole vectors, and again for the part.
func (r *row) each(body func()) {
	build.XORQ(r.index, r.index)
	build.TESTQ(r.whole, r.whole)
	build.JZ(operand.LabelRef("part"))
	build.Label("vector")
	body()
	build.ADDQ(operand.U8(r.width), r.index)
	build.CMPQ(r.index, r.whole)
	build.JB(operand.LabelRef("vector"))
	build.CMPQ(r.index, r.length)
	build.JE(operand.LabelRef("done"))
	build.Label("part")
	r.isMasked = true
	body()
	r.isMasked = false
	build.Label("done")
}

// load returns the current elements of an array, with zeros past the row's end.
func (r *row) load(array reg.Register) vector {
	at := operand.Mem{Base: array, Index: r.index, Scale: 1}
	if !r.isMasked {
		return r.clone(at)
	}
	result := r.register()
	if r.isAVX512() {
		pick(r.emitter, build.VMOVUPS_Z, build.VMOVUPD_Z)(at, r.mask, result)
	} else {
		build.VMASKMOVPS(at, r.mask, result)
	}
	return result
}

func (r *row) store(x vector, array reg.Register) {
	at := operand.Mem{Base: array, Index: r.index, Scale: 1}
	switch {
	case !r.isMasked:
		build.VMOVUPS(x, at)
	case r.isAVX512():
		pick(r.emitter, build.VMOVUPS, build.VMOVUPD)(x, r.mask, at)
	default:
		build.VMASKMOVPS(x, r.mask, at)
	}
}

// padded returns x with filler past the row's end.
func (r *row) padded(x vector, filler float64) vector {
	switch {
	case !r.isMasked:
		return x
	case r.isAVX512():
		return r.choose(r.expand(r.mask), x, r.constant(filler))
	}
	return r.choose(r.mask.(vector), x, r.constant(filler))
}

func (e emitter) apply(f function) string {
	name := e.begin(f.name, "dst, x, y *byte, length int")
	dst, x, y, r := parameter("dst"), parameter("x"), parameter("y"), e.newRow()
	r.each(func() {
		if f.unary != nil {
			r.store(f.unary(r.load(x)), dst)
		} else {
			r.store(f.binary(r.load(x), r.load(y)), dst)
		}
	})
	finish()
	return name
}

// eachRow emits body once for each of the parameter rows.
func eachRow(body func()) {
	rows := parameter("rows")
	build.Label("row")
	body()
	build.DECQ(rows)
	build.JNZ(operand.LabelRef("row"))
}

func (e emitter) moveRows(kind string) string {
	name := e.begin(kind, "dst, x *byte, rows, length, dstStride, xStride int")
	dst, x, dstStride, xStride, r := parameter("dst"), parameter("x"), parameter("dstStride"), parameter("xStride"), e.newRow()
	eachRow(func() {
		switch kind {
		case "copyRows":
			r.each(func() { r.store(r.load(x), dst) })
		case "addRows":
			r.each(func() { r.store(e.add(r.load(dst), r.load(x)), dst) })
		case "fillRows":
			element := e.broadcast(operand.Mem{Base: x})
			r.each(func() { r.store(element, dst) })
		}
		build.ADDQ(dstStride, dst)
		build.ADDQ(xStride, x)
	})
	finish()
	return name
}

func (e emitter) reduceRows(kind string) string {
	name := e.begin(kind, "dst, x, y *byte, rows, length, xStride, yStride int")
	dst, x, y := parameter("dst"), parameter("x"), parameter("y")
	xStride, yStride, r := parameter("xStride"), parameter("yStride"), e.newRow()
	identity, combine := 0.0, e.add
	if kind == "maxRows" {
		identity, combine = math.Inf(-1), e.max
	}
	eachRow(func() {
		total := e.constant(identity)
		r.each(func() {
			switch kind {
			case "sumRows":
				pick(e, build.VADDPS, build.VADDPD)(r.load(x), total, total)
			case "dotRows":
				pick(e, build.VFMADD231PS, build.VFMADD231PD)(r.load(x), r.load(y), total)
			case "maxRows":
				build.VMOVUPS(e.max(total, r.padded(r.load(x), identity)), total)
			}
		})
		pick(e, build.VMOVSS, build.VMOVSD)(e.acrossLanes(total, combine).AsX(), operand.Mem{Base: dst})
		build.ADDQ(operand.U8(e.size), dst)
		build.ADDQ(xStride, x)
		build.ADDQ(yStride, y)
	})
	finish()
	return name
}

// acrossLanes combines the lanes of x, by exchanging ever smaller halves.
func (e emitter) acrossLanes(x vector, combine func(x, y vector) vector) vector {
	const swapPairs, swapNeighbours = 0b01001110, 0b10110001
	for half := e.width / 2; half >= e.size; half /= 2 {
		other := e.register()
		switch {
		case half == 32:
			build.VSHUFF32X4(operand.U8(swapPairs), x, x, other)
		case half == 16 && e.isAVX512():
			build.VSHUFF32X4(operand.U8(swapNeighbours), x, x, other)
		case half == 16:
			build.VPERM2F128(operand.U8(1), x, x, other)
		case half == 8:
			build.VPERMILPS(operand.U8(swapPairs), x, other)
		default:
			build.VPERMILPS(operand.U8(swapNeighbours), x, other)
		}
		x = combine(x, other)
	}
	return x
}
