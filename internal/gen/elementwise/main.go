// Command elementwise writes the float32 loops of the layers. Memory bounds them
// all, so AVX2 is enough.
package main

import (
	"fmt"
	"strings"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// at maps an array's name to its current eight elements.
type at map[string]operand.Mem

// loop emits a function of the named arrays and their length n, a positive
// multiple of eight. An array named mask holds bytes, and a is one number.
func loop(name, arrays string, body func(at)) {
	names := strings.Fields(arrays)
	var params string
	for _, array := range names {
		switch array {
		case "mask":
			params += "mask *int8, "
		case "a":
			params += "a float32, "
		default:
			params += array + " *float32, "
		}
	}
	build.TEXT(name+"AVX2", build.NOSPLIT, fmt.Sprintf("func(%sn int)", params))
	build.Pragma("noescape")
	i, n, m := build.GP64(), build.Load(build.Param("n"), build.GP64()), at{}
	for _, array := range names {
		if array == "a" {
			a, err := build.Param(array).Resolve()
			if err != nil {
				panic(err)
			}
			m[array] = a.Addr
			continue
		}
		element := operand.Mem{Base: build.Load(build.Param(array), build.GP64()), Index: i, Scale: 4}
		if array == "mask" {
			element.Scale = 1
		}
		m[array] = element
	}
	build.XORQ(i, i)
	build.Label("loop")
	body(m)
	build.ADDQ(operand.U8(8), i)
	build.CMPQ(i, n)
	build.JB(operand.LabelRef("loop"))
	build.VZEROUPPER()
	build.RET()
}

func load(m operand.Mem) reg.VecVirtual {
	v := build.YMM()
	build.VMOVUPS(m, v)
	return v
}

func (m at) centered() reg.VecVirtual {
	v := load(m["x"])
	build.VSUBPS(m["center"], v, v)
	return v
}

// accumulate adds u to sum and u*v to product.
func (m at) accumulate(u, v reg.VecVirtual) {
	sum, product := load(m["sum"]), load(m["product"])
	build.VADDPS(u, sum, sum)
	build.VFMADD231PS(u, v, product)
	build.VMOVUPS(sum, m["sum"])
	build.VMOVUPS(product, m["product"])
}

func (m at) affine() reg.VecVirtual {
	v := load(m["shift"])
	build.VFMADD231PS(m["scale"], m.centered(), v)
	return v
}

func rectify(m at) {
	const notLessOrEqual = 6 // true for NaN, which must not be hidden
	y, keep, high := load(m["y"]), build.YMM(), build.XMM()
	build.VXORPS(keep, keep, keep)
	build.VCMPPS(operand.U8(notLessOrEqual), keep, y, keep)
	build.VANDPS(keep, y, y)
	build.VMOVUPS(y, m["y"])
	build.VEXTRACTF128(operand.U8(1), keep, high)
	build.VPACKSSDW(high, keep.AsX(), high)
	build.VPACKSSWB(high, high, high)
	build.VMOVQ(high, m["mask"])
}

func main() {
	build.ConstraintExpr("!purego")
	loop("addScaled", "dst x a", func(m at) {
		v, a := load(m["dst"]), build.YMM()
		build.VBROADCASTSS(m["a"], a)
		build.VFMADD231PS(m["x"], a, v)
		build.VMOVUPS(v, m["dst"])
	})
	loop("rectify", "y mask", rectify)
	loop("gate", "dst grad mask", func(m at) {
		v := build.YMM()
		build.VPMOVSXBD(m["mask"], v)
		build.VANDPS(m["grad"], v, v)
		build.VMOVUPS(v, m["dst"])
	})
	loop("moments", "sum product x center", func(m at) {
		v := m.centered()
		m.accumulate(v, v)
	})
	loop("crossMoments", "sum product grad x center", func(m at) { m.accumulate(load(m["grad"]), m.centered()) })
	loop("affine", "dst x center scale shift", func(m at) { build.VMOVUPS(m.affine(), m["dst"]) })
	loop("affinePlus", "dst x center scale shift grad weight", func(m at) {
		v := m.affine()
		build.VFMADD231PS(m["weight"], load(m["grad"]), v)
		build.VMOVUPS(v, m["dst"])
	})
	build.Generate()
}
