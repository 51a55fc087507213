package vm

import (
	"strings"

	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/internal/pointwise"
)

// symbolOf returns Gorgonia's name for an element-wise operation, such as "tanh"
// or "+", and "" for any other.
func symbolOf(n *gorgonia.Node) string {
	switch kind := kindOf(n); kind {
	case "elemUnaryOp", "elemBinOp":
		symbol, _, _ := strings.Cut(n.Op().String(), " ")
		return symbol
	case "minBetween", "maxBetween":
		return kind
	}
	return ""
}

var unaryOps = map[string]pointwise.Op{
	"abs": pointwise.Abs, "neg": pointwise.Neg, "ceil": pointwise.Ceil, "floor": pointwise.Floor,
	"sqrt": pointwise.Sqrt, "sin": pointwise.Sin, "cos": pointwise.Cos,
	"exp": pointwise.Exp, "expm1": pointwise.Expm1,
	"ln": pointwise.Log, "log2": pointwise.Log2, "log1p": pointwise.Log1p,
	"tanh": pointwise.Tanh, "sigmoid": pointwise.Sigmoid, "softplus": pointwise.Softplus,
}

var binaryOps = map[string]pointwise.Op{
	"+": pointwise.Add, "-": pointwise.Sub, "⊙": pointwise.Mul, "÷": pointwise.Div, "^": pointwise.Pow,
	"<": pointwise.Less, "<=": pointwise.LessOrEqual, "==": pointwise.Equal, "!=": pointwise.NotEqual,
	"minBetween": pointwise.Min, "maxBetween": pointwise.Max,
}

func (b builder[T]) unary() *value {
	x, symbol := b.arg(0), symbolOf(b.node)
	if op, ok := unaryOps[symbol]; ok {
		return b.apply(op, x)
	}
	switch symbol {
	case "square":
		return b.mul(x, x)
	case "cube":
		return b.mul(b.mul(x, x), x)
	case "inv":
		return b.div(b.scalar(1), x)
	case "invSqrt":
		return b.div(b.scalar(1), b.apply(pointwise.Sqrt, x))
	case "sign":
		return b.sub(b.apply(pointwise.Less, b.scalar(0), x), b.apply(pointwise.Less, x, b.scalar(0)))
	}
	return nil
}

func (b builder[T]) binary() *value {
	x, y, symbol := b.arg(0), b.arg(1), symbolOf(b.node)
	if max(x.size, y.size) != sizeOf(b.node) || x.size != y.size && min(x.size, y.size) != 1 {
		return nil
	}
	switch symbol {
	case ">":
		return b.apply(pointwise.Less, y, x)
	case ">=":
		return b.apply(pointwise.LessOrEqual, y, x)
	}
	if op, ok := binaryOps[symbol]; ok {
		return b.apply(op, x, y)
	}
	return nil
}

// apply returns op of one or two operands. A single number stands for an array of it.
func (b builder[T]) apply(op pointwise.Op, operands ...*value) *value {
	size := max(operands[0].size, operands[len(operands)-1].size)
	for i, x := range operands {
		if x.size < size {
			operands[i] = b.broadcast(x, []int{1}, []int{size})
		}
	}
	in, result := b.emit(size, operands...)
	in.op = op
	return result
}

func (b builder[T]) add(x, y *value) *value { return b.apply(pointwise.Add, x, y) }
func (b builder[T]) sub(x, y *value) *value { return b.apply(pointwise.Sub, x, y) }
func (b builder[T]) mul(x, y *value) *value { return b.apply(pointwise.Mul, x, y) }
func (b builder[T]) div(x, y *value) *value { return b.apply(pointwise.Div, x, y) }
