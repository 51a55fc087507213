package vm

import (
	"errors"
	"math"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/internal/pointwise"
)

// corrected returns the right value for a node of a formula that Gorgonia has wrong,
// and nil for any other. Those formulas are made of ordinary operations, so they
// are known by their shape.
func (b builder[T]) corrected() *value {
	switch {
	case symbolOf(b.node) == "⊙":
		return b.productWithLogarithm()
	case symbolOf(b.node) == "÷":
		return b.quotientInGradient()
	case isProduct(b.node, matrixTimesVector, true, false) && isMarkedAsGradient(b.node):
		return b.outerProductGradient()
	}
	return nil
}

func isLogarithm(n *gorgonia.Node) bool { return symbolOf(n) == "ln" || symbolOf(n) == "log1p" }

// productWithLogarithm takes 0·ln 0 to be 0, as a cross-entropy needs.
func (b builder[T]) productWithLogarithm() *value {
	i := slices.IndexFunc(b.children, isLogarithm)
	if i < 0 || isLogarithm(b.children[1-i]) || sizeOf(b.children[0]) != sizeOf(b.children[1]) {
		return nil
	}
	return b.apply(pointwise.MulOrZero, b.arg(1-i), b.arg(i))
}

func (b builder[T]) quotientInGradient() *value {
	numerator, denominator := b.children[0], b.children[1]
	// A numerator may be the gradient g at the result y of a function of x.
	for _, y := range numerator.DerivOf() {
		switch {
		case symbolOf(y) == "ln" && denominator == childrenOf(y)[0], symbolOf(y) == "log1p" && isMadeOf(denominator, "+", childrenOf(y)[0]):
			// This is the gradient of 0·ln 0.
			return b.apply(pointwise.DivOrZero, b.arg(0), b.arg(1))
		case symbolOf(y) == "log2" && isMadeOf(denominator, "÷", childrenOf(y)[0]) && isMarkedAsGradient(denominator):
			// Gorgonia has g/(x/ln 2).
			return b.div(b.arg(0), b.mul(b.valueOf(childrenOf(y)[0]), b.scalar(math.Ln2)))
		case symbolOf(y) == "invSqrt" && symbolOf(denominator) == "⊙" && isMadeOf(childrenOf(denominator)[1], "cube", y):
			// Gorgonia has g/(2y³), which it then negates.
			return b.mul(b.arg(0), b.mul(b.valueOf(childrenOf(denominator)[1]), b.scalar(0.5)))
		}
	}
	return nil
}

// isMadeOf reports whether n applies the named operation to x, as its first operand.
func isMadeOf(n *gorgonia.Node, symbol string, x *gorgonia.Node) bool {
	return symbolOf(n) == symbol && childrenOf(n)[0] == x
}

// outerProductGradient mends the gradients of x⊗y, for which Gorgonia has Gᵀx and
// Gᵀy in place of Gy and Gᵀx. Products that are added up share their G. One node then
// stands for each of a vector's uses in them, and is added once for each, so its value
// is the mean of their gradients.
func (b builder[T]) outerProductGradient() *value {
	var terms []*value
	for _, outer := range b.children[0].DerivOf() {
		if !isProduct(outer, outerProduct, false, false) || !childrenOf(outer).Contains(b.children[1]) {
			continue
		}
		x, y := childrenOf(outer)[0], childrenOf(outer)[1]
		n := sizeOf(x)
		if sizeOf(y) != n {
			panic(nodeError(outer, errors.New("Gorgonia gives its gradient the wrong shape: reshape the vectors to a column and a row, and use Mul"))) //nolint:staticcheck // it starts with a name
		}
		if x == b.children[1] {
			terms = append(terms, b.multiply(product{batch: 1, rows: n, depth: n, cols: 1}, b.arg(0), b.valueOf(y)))
		}
		if y == b.children[1] {
			terms = append(terms, b.multiply(product{batch: 1, rows: 1, depth: n, cols: n}, b.valueOf(x), b.arg(0)))
		}
	}
	if len(terms) == 0 {
		return nil
	}
	sum := terms[0]
	for _, term := range terms[1:] {
		sum = b.add(sum, term)
	}
	return b.div(sum, b.scalar(float64(len(terms))))
}
