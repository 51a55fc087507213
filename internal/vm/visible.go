package vm

import (
	"math"
	"slices"

	"gorgonia.org/gorgonia"
)

// consumers says what kinds of node take a node as their operand.
type consumers struct {
	exist      bool
	areOwn     bool // one is the program's own
	areOutside bool // and is no part of a convolution or of Rectify
}

// visibleNodes returns those of the nodes, which are in the order of their making,
// whose values a program may look at after a run. They are the ones that it built
// itself and the ones that it reads, but not those that gorgonia.Grad added.
func visibleNodes(nodes gorgonia.Nodes, o options) map[*gorgonia.Node]bool {
	firstGradient, showsAll := firstGradientID(nodes), o.isTracing || o.watchNaN || o.watchInf
	visible, consumersOf := map[*gorgonia.Node]bool{}, map[*gorgonia.Node]consumers{}
	for _, n := range slices.Backward(nodes) {
		c := consumersOf[n]
		isOwn := n.ID() < firstGradient || n.Deriv() != nil || !isMarkedAsGradient(n) && (c.areOwn || !c.exist)
		isOutside := isOwn && !isPartOf(n, "Convolution") && !isRectification(n)
		for _, child := range childrenOf(n) {
			earlier := consumersOf[child]
			consumersOf[child] = consumers{true, earlier.areOwn || isOwn, earlier.areOutside || isOutside}
		}
		switch {
		case isStatement(n):
			visible[childrenOf(n)[0]] = true
		case visible[n]:
		case !c.exist: // a subgraph may end in a gradient
			visible[n] = isOwn || len(n.DerivOf()) > 0
		case o.isLikeTape && isOwn && kindOf(n) == "repeatOp": // gorgonia.Broadcast returns it
			visible[n] = true
		case (o.isTracing || o.isLikeTape) && slices.ContainsFunc(n.DerivOf(), func(of *gorgonia.Node) bool { return !isInternal(of) }):
			visible[n] = true // even a broadcast, which the gradient of a sum is
		case isInternal(n): // the program may have built the same node, such as flat filters or a mask
			visible[n] = (isPartOf(n, "Convolution") || isPartOf(n, "Rectify")) && c.areOutside
		default:
			visible[n] = isOwn || c.areOwn || showsAll || isPrediction(n)
		}
	}
	return visible
}

// firstGradientID returns the ID from which on gorgonia.Grad may have made the nodes.
func firstGradientID(nodes gorgonia.Nodes) int64 {
	for _, n := range nodes {
		if len(n.DerivOf()) > 0 && !isLeaf(n) {
			return n.ID()
		}
	}
	return math.MaxInt64
}

// isPrediction is true of the Sigmoid of a logit. The gradient of Softplus needs the
// same node, so it may be the program's even though Grad made it.
func isPrediction(n *gorgonia.Node) bool {
	return symbolOf(n) == "sigmoid" && childrenOf(n)[0].Deriv() != nil
}

// isRectification is true of the result of Rectify, which multiplies x by its mask.
func isRectification(n *gorgonia.Node) bool {
	if symbolOf(n) != "⊙" {
		return false
	}
	x, mask := childrenOf(n)[0], childrenOf(n)[1]
	return isPartOf(mask, "Rectify") && childrenOf(mask)[0] == x
}

func isLeaf(n *gorgonia.Node) bool {
	return n.Op() == nil || kindOf(n) == "constantScalar" || kindOf(n) == "constantTensor"
}

// isStatement is true of the nodes of gorgonia.Read and gorgonia.Set.
func isStatement(n *gorgonia.Node) bool { return kindOf(n) == "readOp" || kindOf(n) == "letOp" }

// isInternal reports whether n is a step within a broadcast, Rectify, Conv2d or
// BatchNorm.
func isInternal(n *gorgonia.Node) bool {
	isNormalization := func(n *gorgonia.Node) bool { return kindOf(n) == "BatchNormOp" }
	return kindOf(n) == "repeatOp" ||
		isPartOf(n, "Rectify") ||
		isPartOf(n, "Convolution") && kindOf(n) != "transposeOp" ||
		symbolOf(n) == "⊙" && slices.ContainsFunc(childrenOf(n), isNormalization)
}
