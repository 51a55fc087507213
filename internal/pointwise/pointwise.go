// Package pointwise applies the functions of a graph to whole arrays, and moves and
// reduces their rows. On amd64, AVX-512 or AVX2 does all of an array in both
// precisions, so an element's result does not depend on how the array is cut up.
package pointwise

//go:generate go -C ../gen run ./pointwise -out ../pointwise/loops_amd64.s -stubs ../pointwise/loops_amd64.go -table ../pointwise/table_amd64.go -pkg pointwise

import (
	"math"
	"unsafe"

	"github.com/untuned-go/untuned/internal/gemm"
)

// An Op is a function of one or two numbers. A comparison gives 0 or 1.
type Op int

// The functions of x and y, and from Abs on those of x alone.
const (
	Add Op = iota
	Sub
	Mul
	Div
	MulOrZero // 0 where x is 0, whatever y is
	DivOrZero // likewise
	Pow
	Less
	LessOrEqual
	Equal
	NotEqual
	Min
	Max
	Abs
	Neg
	Ceil
	Floor
	Sqrt
	Sin
	Cos
	Exp
	Expm1
	Log
	Log2
	Log1p
	Tanh
	Sigmoid
	Softplus
	opCount
)

// kernels is the assembly for one instruction set and precision. Lengths and
// strides are in bytes.
type kernels struct {
	ops [opCount]func(dst, x, y *byte, length int)

	copyRows, addRows, fillRows func(dst, x *byte, rows, length, dstStride, xStride int)
	sumRows, maxRows, dotRows   func(dst, x, y *byte, rows, length, xStride, yStride int)
}

// instructionSet holds the kernels for float32 and for float64.
type instructionSet [2]kernels

// assembly is the fastest that this processor runs. The last choice has no kernels.
var assembly = append(available(), new(instructionSet))[0]

func sizeOf[T gemm.Float]() int { return int(unsafe.Sizeof(T(0))) }

func kernelsFor[T gemm.Float]() *kernels { return &assembly[sizeOf[T]()/8] }

// address returns the start of x, having checked that it has n elements.
func address[T gemm.Float](x []T, n int) *byte {
	_ = x[n-1]
	return (*byte)(unsafe.Pointer(&x[0]))
}

// Apply sets dst = op(x, y). The operands may be longer than dst, or be dst itself.
// A function of one number takes x as y too.
func Apply[T gemm.Float](op Op, dst, x, y []T) {
	n := len(dst)
	if kernel := kernelsFor[T]().ops[op]; kernel != nil && n > 0 {
		kernel(address(dst, n), address(x, n), address(y, n), n*sizeOf[T]())
		return
	}
	x, y = x[:n], y[:n]
	switch op {
	case Add:
		for i := range dst {
			dst[i] = x[i] + y[i]
		}
	case Sub:
		for i := range dst {
			dst[i] = x[i] - y[i]
		}
	case Mul:
		for i := range dst {
			dst[i] = x[i] * y[i]
		}
	default:
		f := functions[op]
		for i := range dst {
			dst[i] = T(f(float64(x[i]), float64(y[i])))
		}
	}
}

// AddTo sets dst += x, which may be longer.
func AddTo[T gemm.Float](dst, x []T) { Apply(Add, dst, dst, x) }

// functions defines the operations, and computes those that have no assembly.
var functions = [opCount]func(x, y float64) float64{
	Add:         func(x, y float64) float64 { return x + y },
	Sub:         func(x, y float64) float64 { return x - y },
	Mul:         func(x, y float64) float64 { return x * y },
	Div:         func(x, y float64) float64 { return x / y },
	MulOrZero:   func(x, y float64) float64 { return where(x != 0, x*y) },
	DivOrZero:   func(x, y float64) float64 { return where(x != 0, x/y) },
	Pow:         pow,
	Less:        func(x, y float64) float64 { return where(x < y, 1) },
	LessOrEqual: func(x, y float64) float64 { return where(x <= y, 1) },
	Equal:       func(x, y float64) float64 { return where(x == y, 1) },
	NotEqual:    func(x, y float64) float64 { return where(x != y, 1) },
	Min:         func(x, y float64) float64 { return min(x, y) },
	Max:         func(x, y float64) float64 { return max(x, y) },
	Abs:         func(x, _ float64) float64 { return math.Abs(x) },
	Neg:         func(x, _ float64) float64 { return -x },
	Ceil:        func(x, _ float64) float64 { return math.Ceil(x) },
	Floor:       func(x, _ float64) float64 { return math.Floor(x) },
	Sqrt:        func(x, _ float64) float64 { return math.Sqrt(x) },
	Sin:         func(x, _ float64) float64 { return math.Sin(x) },
	Cos:         func(x, _ float64) float64 { return math.Cos(x) },
	Exp:         func(x, _ float64) float64 { return math.Exp(x) },
	Expm1:       func(x, _ float64) float64 { return math.Expm1(x) },
	Log:         func(x, _ float64) float64 { return math.Log(x) },
	Log2:        func(x, _ float64) float64 { return math.Log2(x) },
	Log1p:       func(x, _ float64) float64 { return math.Log1p(x) },
	Tanh:        func(x, _ float64) float64 { return math.Tanh(x) },
	Sigmoid:     func(x, _ float64) float64 { return 1 / (1 + math.Exp(-x)) },
	Softplus:    func(x, _ float64) float64 { return max(x, 0) + math.Log1p(math.Exp(-math.Abs(x))) },
}

func where(condition bool, x float64) float64 {
	if condition {
		return x
	}
	return 0
}

// pow is math.Pow, which is slow for the usual small powers.
func pow(x, y float64) float64 {
	switch y {
	case 2:
		return x * x
	case 3:
		return x * x * x
	}
	return math.Pow(x, y)
}
