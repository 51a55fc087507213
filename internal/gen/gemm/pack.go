package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// copyRows gathers strided rows, a multiple of 32 bytes long, into one block.
func copyRows() {
	for _, p := range [][2]string{{"s", "float32"}, {"d", "float64"}} {
		build.TEXT(p[0]+"CopyRows", build.NOSPLIT, "func(dst, src *"+p[1]+", dstRow, srcRow, rows int)")
		build.Pragma("noescape")
		dst, src, dstRow, srcRow := load("dst"), load("src"), load("dstRow"), load("srcRow")
		repeat("row", load("rows"), func() {
			offset, v := build.GP64(), build.YMM()
			build.XORQ(offset, offset)
			build.Label("vector")
			build.VMOVUPS(operand.Mem{Base: src, Index: offset, Scale: 1}, v)
			build.VMOVUPS(v, operand.Mem{Base: dst, Index: offset, Scale: 1})
			build.ADDQ(operand.U8(32), offset)
			build.CMPQ(offset, dstRow)
			build.JB(operand.LabelRef("vector"))
			build.ADDQ(dstRow, dst)
			build.ADDQ(srcRow, src)
		})
		build.VZEROUPPER()
		build.RET()
	}
}

// transposeStrip turns 2n rows of src into as many columns of dst, n elements
// (16 bytes) of each row at a time. Rows i and n+i share a register, so shuffle
// has only to transpose within its halves.
func transposeStrip(name, element string, n int, shuffle func([]reg.VecVirtual) []reg.VecVirtual) {
	build.TEXT(name, build.NOSPLIT, "func(dst, src *"+element+", dstRow, srcRow, blocks int)")
	build.Pragma("noescape")
	dst, src, dstRow, srcRow := load("dst"), load("src"), load("dstRow"), load("srcRow")
	repeat("block", load("blocks"), func() {
		row, rows := build.GP64(), make([]reg.VecVirtual, n)
		build.MOVQ(src, row)
		for i := range rows {
			rows[i] = build.YMM()
			build.VMOVUPS(operand.Mem{Base: row}, rows[i].AsX())
			build.VINSERTF128(operand.U8(1), operand.Mem{Base: row, Index: srcRow, Scale: uint8(n)}, rows[i], rows[i])
			build.ADDQ(srcRow, row)
		}
		for _, column := range shuffle(rows) {
			build.VMOVUPS(column, operand.Mem{Base: dst})
			build.ADDQ(dstRow, dst)
		}
		build.ADDQ(operand.U8(16), src)
	})
	build.VZEROUPPER()
	build.RET()
}

func interleave(low, high func(...operand.Op), x, y reg.VecVirtual) []reg.VecVirtual {
	out := []reg.VecVirtual{build.YMM(), build.YMM()}
	low(y, x, out[0])
	high(y, x, out[1])
	return out
}

func transposeSingle() {
	transposeStrip("sTranspose", "float32", 4, func(r []reg.VecVirtual) []reg.VecVirtual {
		upper := interleave(build.VUNPCKLPS, build.VUNPCKHPS, r[0], r[1])
		lower := interleave(build.VUNPCKLPS, build.VUNPCKHPS, r[2], r[3])
		return append(
			interleave(build.VUNPCKLPD, build.VUNPCKHPD, upper[0], lower[0]),
			interleave(build.VUNPCKLPD, build.VUNPCKHPD, upper[1], lower[1])...)
	})
}

func transposeDouble() {
	transposeStrip("dTranspose", "float64", 2, func(r []reg.VecVirtual) []reg.VecVirtual {
		return interleave(build.VUNPCKLPD, build.VUNPCKHPD, r[0], r[1])
	})
}
