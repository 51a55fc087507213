package vm

import (
	"math"
	"slices"

	"gorgonia.org/gorgonia"
)

// visibleNodes returns those of the nodes, which are in the order of their making,
// whose values a program may look at after a run. They are the ones that it built
// itself and the ones that it reads, but not those that gorgonia.Grad added.
func visibleNodes(nodes gorgonia.Nodes, o options) map[*gorgonia.Node]bool {
	firstGradient := int64(math.MaxInt64)
	hasParent := map[*gorgonia.Node]bool{}
	for _, n := range nodes {
		for _, child := range childrenOf(n) {
			hasParent[child] = true
		}
		if len(n.DerivOf()) > 0 && !isLeaf(n) {
			firstGradient = min(firstGradient, n.ID())
		}
	}
	showsAll := o.isTracing || o.watchNaN || o.watchInf
	visible, feedsOwn, feedsOthers := map[*gorgonia.Node]bool{}, map[*gorgonia.Node]bool{}, map[*gorgonia.Node]bool{}
	for _, n := range slices.Backward(nodes) {
		if isStatement(n) {
			visible[childrenOf(n)[0]] = true
			feedsOwn[childrenOf(n)[len(childrenOf(n))-1]] = true
			continue
		}
		isOwn := n.ID() < firstGradient || n.Deriv() != nil || !isMarkedAsGradient(n) && (feedsOwn[n] || !hasParent[n])
		for _, child := range childrenOf(n) {
			feedsOwn[child] = feedsOwn[child] || isOwn
			feedsOthers[child] = feedsOthers[child] || isOwn && !isPartOf(n, "Convolution")
		}
		// The gradient of Softplus needs the Sigmoid that is also the prediction, and
		// Gorgonia merges the two, whichever was built first.
		mayBeOwn := feedsOwn[n] || symbolOf(n) == "sigmoid" && childrenOf(n)[0].Deriv() != nil || showsAll && hasParent[n]
		isRootOfSubgraph := len(n.DerivOf()) > 0 && !hasParent[n]
		// The program may have built a part of a convolution too, such as its flat filters.
		isShared := isPartOf(n, "Convolution") && feedsOthers[n]
		if (isOwn || mayBeOwn || isRootOfSubgraph) && (!isInternal(n) || !hasParent[n] || isShared) {
			visible[n] = true
		}
	}
	return visible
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
