package vm

import (
	"math"
	"slices"

	"gorgonia.org/gorgonia"
)

// consumers says what kinds of node take a node as their operand.
type consumers struct {
	exist            bool
	areOwn           bool // one is the program's own
	areOwnAndNotConv bool // and is no part of a convolution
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
		for _, child := range childrenOf(n) {
			earlier := consumersOf[child]
			consumersOf[child] = consumers{true, earlier.areOwn || isOwn, earlier.areOwnAndNotConv || isOwn && !isPartOf(n, "Convolution")}
		}
		switch {
		case isStatement(n):
			visible[childrenOf(n)[0]] = true
		case visible[n]:
		case !c.exist: // a subgraph may end in a gradient
			visible[n] = isOwn || len(n.DerivOf()) > 0
		case isInternal(n): // the program may have built the same node, such as flat filters
			visible[n] = isPartOf(n, "Convolution") && c.areOwnAndNotConv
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
