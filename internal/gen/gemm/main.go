// Command gemm writes the amd64 kernels of the matrix product.
package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// precision holds the instructions that differ between float32 and float64.
type precision struct {
	prefix, name string
	broadcast    func(...operand.Op)
	fma, mul     func(...operand.Op)
}

// extension is a vector instruction set.
type extension struct {
	name    string
	bytes   int
	vector  func() reg.VecVirtual
	zero    func(v reg.VecVirtual)
	heights []int // of the tallest tile that is 1, 2, ... vectors wide
}

func main() {
	build.ConstraintExpr("!purego")
	precisions := []precision{
		{"s", "float32", build.VBROADCASTSS, build.VFMADD231PS, build.VMULPS},
		{"d", "float64", build.VBROADCASTSD, build.VFMADD231PD, build.VMULPD},
	}
	extensions := []extension{
		{"AVX2", 32, build.YMM, func(v reg.VecVirtual) { build.VPXOR(v, v, v) }, []int{8, 6}},
		{"AVX512", 64, build.ZMM, func(v reg.VecVirtual) { build.VPXORD(v, v, v) }, []int{8, 8, 8, 6}},
	}
	for _, p := range precisions {
		for _, e := range extensions {
			for w, tallest := range e.heights {
				for _, height := range []int{tallest, 4, 2, 1} {
					tile{p, e, height, w + 1}.generate()
				}
			}
		}
	}
	copyRows()
	transposeSingle()
	transposeDouble()
	build.Generate()
}

// tile is a block of the product that stays in registers.
type tile struct {
	precision
	ext           extension
	height, width int // rows and vectors
}

func load(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// repeat emits a loop that runs body count times, count > 0.
func repeat(label string, count reg.Register, body func()) {
	build.Label(label)
	body()
	build.DECQ(count)
	build.JNZ(operand.LabelRef(label))
}

func (t tile) generate() {
	build.TEXT(fmt.Sprintf("%sTile%dx%d%s", t.prefix, t.height, t.width, t.ext.name), build.NOSPLIT,
		fmt.Sprintf("func(a, b, c *%s, aRow, aCol, bRow, cRow, depth, tiles int, alpha, beta %[1]s)", t.name))
	build.Pragma("noescape")
	a, c, aRow, aCol, bRow, cRow := load("a"), load("c"), load("aRow"), load("aCol"), load("bRow"), load("cRow")
	repeat("tile", load("tiles"), func() {
		t.prefetch(c, cRow)
		t.store(t.multiply(a, aRow, aCol, bRow), c, cRow)
		step := build.GP64()
		build.IMUL3Q(operand.U32(t.height), aRow, step)
		build.ADDQ(step, a)
	})
	build.VZEROUPPER()
	build.RET()
}

func (t tile) prefetch(c, cRow reg.Register) {
	row := build.GP64()
	build.MOVQ(c, row)
	for range t.height {
		for offset := 0; offset < t.width*t.ext.bytes; offset += 64 {
			build.PREFETCHT0(operand.Mem{Base: row, Disp: offset})
		}
		build.ADDQ(cRow, row)
	}
}

func (t tile) vectors(n int) []reg.VecVirtual {
	v := make([]reg.VecVirtual, n)
	for i := range v {
		v[i] = t.ext.vector()
	}
	return v
}

// multiply sums the outer products of a's columns and b's rows. It reads a in
// place, through one pointer for every three rows.
func (t tile) multiply(a, aRow, aCol, bRow reg.Register) []reg.VecVirtual {
	sums := t.vectors(t.height * t.width)
	for _, sum := range sums {
		t.ext.zero(sum)
	}
	bases := []reg.Register{build.GP64()}
	build.MOVQ(a, bases[0])
	for 3*len(bases) < t.height {
		next := build.GP64()
		build.LEAQ(operand.Mem{Base: bases[len(bases)-1], Index: aRow, Scale: 2}, next)
		build.ADDQ(aRow, next)
		bases = append(bases, next)
	}
	b, depth := load("b"), load("depth")
	repeat("depth", depth, func() {
		row := t.vectors(t.width)
		for j, v := range row {
			build.VMOVUPS(operand.Mem{Base: b, Disp: j * t.ext.bytes}, v)
		}
		for i := range t.height {
			element, factor := operand.Mem{Base: bases[i/3]}, t.ext.vector()
			if i%3 > 0 {
				element.Index, element.Scale = aRow, uint8(i%3)
			}
			t.broadcast(element, factor)
			for j, v := range row {
				t.fma(v, factor, sums[i*t.width+j])
			}
		}
		for _, base := range bases {
			build.ADDQ(aCol, base)
		}
		build.ADDQ(bRow, b)
	})
	return sums
}

func address(param string) operand.Mem {
	p, err := build.Param(param).Resolve()
	if err != nil {
		panic(err)
	}
	return p.Addr
}

// store sets c = alpha*sums + beta*c, without reading c if beta is +0, and
// moves c past the tile.
func (t tile) store(sums []reg.VecVirtual, c, cRow reg.Register) {
	factor, bits := t.ext.vector(), build.GP64()
	t.broadcast(address("alpha"), factor)
	for _, sum := range sums {
		t.mul(factor, sum, sum)
	}
	t.broadcast(address("beta"), factor)
	build.VMOVQ(factor.AsX(), bits)
	build.TESTQ(bits, bits)
	build.JZ(operand.LabelRef("store"))
	row := build.GP64()
	build.MOVQ(c, row)
	t.each(sums, row, cRow, func(sum reg.VecVirtual, m operand.Mem) { t.fma(m, factor, sum) })
	build.Label("store")
	t.each(sums, c, cRow, func(sum reg.VecVirtual, m operand.Mem) { build.VMOVUPS(sum, m) })
}

// each pairs the sums with their places in memory, advancing row as it goes.
func (t tile) each(sums []reg.VecVirtual, row, stride reg.Register, emit func(reg.VecVirtual, operand.Mem)) {
	for i := range t.height {
		for j := range t.width {
			emit(sums[i*t.width+j], operand.Mem{Base: row, Disp: j * t.ext.bytes})
		}
		build.ADDQ(stride, row)
	}
}
