package main

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"log"
	"math"
	"slices"
	"strconv"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Offsets in a piece.
const (
	sliceSize     = 24
	sumsOffset    = maxVectors * sliceSize
	scalarsOffset = sumsOffset + maxSums*8
)

// flushDenormals holds MXCSR's FTZ and DAZ bits. The moments of a dead unit
// decay into denormal numbers, which many processors handle very slowly.
const flushDenormals = 0x8040

type instructionSet struct {
	Name     string
	lanes    int
	register func() reg.VecVirtual
}

var instructionSets = []instructionSet{{"AVX2", 8, build.YMM}, {"AVX512", 16, build.ZMM}}

var arithmetic = map[token.Token]func(...operand.Op){
	token.ADD: build.VADDPS, token.ADD_ASSIGN: build.VADDPS,
	token.SUB: build.VSUBPS, token.SUB_ASSIGN: build.VSUBPS,
	token.MUL: build.VMULPS, token.MUL_ASSIGN: build.VMULPS,
	token.QUO: build.VDIVPS,
}

var constants = map[uint32]operand.Mem{}

// wide holds the lanes of one register as float64.
type wide [2]reg.VecVirtual

// An assembler compiles one loop. It never fuses float32 operations, so each
// element gets the same bits as in the Go loop.
type assembler struct {
	loop
	instructionSet
	piece, index reg.Register
	slices       map[string]reg.Register
	locals       map[string]reg.VecVirtual
	totals       map[string]wide
	widened      map[string]wide
}

func assemble(l loop, set instructionSet) {
	build.TEXT(l.Name+set.Name, build.NOSPLIT, "func(p *byte, n int)")
	a := assembler{
		loop: l, instructionSet: set,
		piece: build.Load(build.Param("p"), build.GP64()), index: build.GP64(),
		slices: map[string]reg.Register{}, locals: map[string]reg.VecVirtual{},
		totals: map[string]wide{}, widened: map[string]wide{},
	}
	n := build.Load(build.Param("n"), build.GP64())

	oldMode, newMode, mode := build.AllocLocal(4), build.AllocLocal(4), build.GP32()
	build.STMXCSR(oldMode)
	build.MOVL(oldMode, mode)
	build.ORL(operand.U32(flushDenormals), mode)
	build.MOVL(mode, newMode)
	build.LDMXCSR(newMode)

	for i, name := range l.Vectors {
		a.slices[name] = build.GP64()
		build.MOVQ(operand.Mem{Base: a.piece, Disp: i * sliceSize}, a.slices[name])
	}
	for _, name := range l.Sums {
		a.totals[name] = wide{a.constant(0), a.constant(0)}
	}
	build.XORQ(a.index, a.index)
	build.Label("loop")
	for _, statement := range l.body {
		a.statement(statement)
	}
	build.ADDQ(operand.U8(set.lanes), a.index)
	build.CMPQ(a.index, n)
	build.JLT(operand.LabelRef("loop"))

	for i, name := range l.Sums {
		a.reduce(a.totals[name], operand.Mem{Base: a.piece, Disp: sumsOffset + 8*i})
	}
	build.LDMXCSR(oldMode)
	build.VZEROUPPER()
	build.RET()
}

func (a *assembler) statement(s ast.Stmt) {
	assignment, ok := s.(*ast.AssignStmt)
	if !ok || len(assignment.Lhs) != 1 {
		log.Fatalf("%s: a pass holds only single assignments", a.loop.Name)
	}
	left, right := assignment.Lhs[0], assignment.Rhs[0]
	name := types.ExprString(left)
	element, isElement := left.(*ast.IndexExpr)
	switch {
	case assignment.Tok == token.DEFINE:
		a.locals[name] = a.expression(right)
	case slices.Contains(a.Sums, name) && assignment.Tok == token.ADD_ASSIGN:
		a.accumulate(a.totals[name], right)
	case isElement && assignment.Tok == token.ASSIGN:
		build.VMOVUPS(a.expression(right), a.address(element))
		clear(a.widened)
	case isElement && arithmetic[assignment.Tok] != nil:
		build.VMOVUPS(a.binary(arithmetic[assignment.Tok], left, right), a.address(element))
		clear(a.widened)
	default:
		log.Fatalf("%s: cannot assign to %s", a.loop.Name, name)
	}
}

func (a *assembler) address(e *ast.IndexExpr) operand.Mem {
	return operand.Mem{Base: a.slices[types.ExprString(e.X)], Index: a.index, Scale: 4}
}

func (a *assembler) expression(e ast.Expr) reg.VecVirtual {
	result := a.register()
	switch e := e.(type) {
	case *ast.ParenExpr:
		return a.expression(e.X)
	case *ast.BasicLit:
		if value, err := strconv.ParseFloat(e.Value, 32); err == nil {
			return a.constant(math.Float32bits(float32(value)))
		}
	case *ast.Ident:
		if local, ok := a.locals[e.Name]; ok {
			return local
		}
		if i := slices.Index(a.Scalars, e.Name); i >= 0 {
			build.VBROADCASTSS(operand.Mem{Base: a.piece, Disp: scalarsOffset + 4*i}, result)
			return result
		}
	case *ast.IndexExpr:
		build.VMOVUPS(a.address(e), result)
		return result
	case *ast.BinaryExpr:
		if instruction, ok := arithmetic[e.Op]; ok {
			return a.binary(instruction, e.X, e.Y)
		}
	case *ast.CallExpr:
		switch fmt.Sprint(e.Fun, len(e.Args)) {
		case "min 2":
			return a.binary(build.VMINPS, e.Args[0], e.Args[1])
		case "max 2":
			return a.binary(build.VMAXPS, e.Args[0], e.Args[1])
		case "sqrt 1":
			build.VSQRTPS(a.expression(e.Args[0]), result)
			return result
		case "abs 1":
			build.VANDPS(a.constant(math.MaxInt32), a.expression(e.Args[0]), result)
			return result
		}
	}
	log.Fatalf("%s: cannot vectorise %s", a.loop.Name, types.ExprString(e))
	return nil
}

func (a *assembler) binary(instruction func(...operand.Op), x, y ast.Expr) reg.VecVirtual {
	left, right, result := a.expression(x), a.expression(y), a.register()
	instruction(right, left, result)
	return result
}

func (a *assembler) constant(bits uint32) reg.VecVirtual {
	if _, ok := constants[bits]; !ok {
		constants[bits] = build.ConstData(fmt.Sprintf("bits%08x", bits), operand.U32(bits))
	}
	result := a.register()
	build.VBROADCASTSS(constants[bits], result)
	return result
}

func (a *assembler) accumulate(total wide, term ast.Expr) {
	if product, ok := term.(*ast.BinaryExpr); ok && product.Op == token.MUL {
		x, y := a.widen(product.X), a.widen(product.Y)
		for half := range total {
			build.VFMADD231PD(x[half], y[half], total[half])
		}
		return
	}
	for half, x := range a.widen(term) {
		build.VADDPD(x, total[half], total[half])
	}
}

// widen compiles float64(x), once for all its uses between two stores.
func (a *assembler) widen(e ast.Expr) wide {
	text := types.ExprString(e)
	if known, ok := a.widened[text]; ok {
		return known
	}
	conversion, ok := e.(*ast.CallExpr)
	if !ok || types.ExprString(conversion.Fun) != "float64" {
		log.Fatalf("%s: a term of a sum is float64(x), not %s", a.loop.Name, text)
	}
	result := wide{a.register(), a.register()}
	if element, ok := conversion.Args[0].(*ast.IndexExpr); ok {
		build.VCVTPS2PD(a.address(element), result[0])
		build.VCVTPS2PD(a.address(element).Offset(2*a.lanes), result[1])
	} else {
		low, high := a.halves(a.expression(conversion.Args[0]))
		build.VCVTPS2PD(low, result[0])
		build.VCVTPS2PD(high, result[1])
	}
	a.widened[text] = result
	return result
}

func (a *assembler) halves(x reg.VecVirtual) (low, high reg.Register) {
	if a.lanes == 16 {
		high = build.YMM()
		build.VEXTRACTF64X4(operand.U8(1), x, high)
		return x.AsY(), high
	}
	high = build.XMM()
	build.VEXTRACTF128(operand.U8(1), x, high)
	return x.AsX(), high
}

// reduce stores the sum of all the lanes of total.
func (a *assembler) reduce(total wide, destination operand.Mem) {
	sum, other := total[0], total[1]
	build.VADDPD(other, sum, sum)
	if a.lanes == 16 {
		build.VEXTRACTF64X4(operand.U8(1), sum, other.AsY())
		build.VADDPD(other.AsY(), sum.AsY(), sum.AsY())
		build.VEXTRACTF64X2(operand.U8(1), sum.AsY(), other.AsX())
	} else {
		build.VEXTRACTF128(operand.U8(1), sum, other.AsX())
	}
	build.VADDPD(other.AsX(), sum.AsX(), sum.AsX())
	build.VUNPCKHPD(sum.AsX(), sum.AsX(), other.AsX())
	build.VADDSD(other.AsX(), sum.AsX(), sum.AsX())
	build.VMOVSD(sum.AsX(), destination)
}
