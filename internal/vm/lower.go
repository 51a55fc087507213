package vm

import (
	"fmt"
	"math/bits"
	"math/rand/v2"
	"slices"
	"unsafe"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/internal/parallel"
	"github.com/untuned-go/untuned/internal/strided"
)

// A planner turns the nodes that are asked for into instructions.
type planner struct {
	options
	random  *rand.PCG
	visible map[*gorgonia.Node]bool

	values       map[*gorgonia.Node]*value
	instructions []*instruction // each after those that compute its arguments
	checks       []step         // of what the plan assumes, to start each run

	// saved holds what the forward pass of a layer leaves for its backward pass, by
	// the node of that pass. Each kind of layer has its own type.
	saved      map[*gorgonia.Node]any
	batchNorms map[*gorgonia.BatchNormOp]*gorgonia.Node
	transposes map[transposition]*value
}

// valueOf returns the value of n, and adds the instructions that it needs.
func (p *planner) valueOf(n *gorgonia.Node) *value {
	if v, ok := p.values[n]; ok {
		return v
	}
	var v *value
	switch dtype := n.Dtype(); {
	case isLeaf(n):
		v = p.input(n)
	case !hasElements(n):
	case dtype == tensor.Float32:
		v = builder[float32]{p, n, childrenOf(n)}.lower()
	case dtype == tensor.Float64:
		v = builder[float64]{p, n, childrenOf(n)}.lower()
	case dtype == tensor.Int && bits.UintSize == 64:
		v = builder[float64]{p, n, childrenOf(n)}.lowerMove() // which does no arithmetic
	}
	if v == nil {
		v = p.fallback(n)
	}
	// A broadcast and the mask of Rectify cost less to repeat than to store.
	if isCheap := kindOf(n) == "repeatOp" || isPartOf(n, "Rectify"); !isCheap || p.visible[n] || v.external != nil {
		p.values[n] = v
	}
	return v
}

func sizeOf(n *gorgonia.Node) int { return strided.Size(n.Shape()) }

// hasElements is false of an empty tensor, and of one whose shape was never given.
func hasElements(n *gorgonia.Node) bool { return n.IsScalar() || n.Dims() > 0 && sizeOf(n) > 0 }

// nodeError names the node that a failure belongs to.
func nodeError(n *gorgonia.Node, cause any) error {
	if err, ok := cause.(error); ok {
		return fmt.Errorf("node %s: %w", n.Name(), err)
	}
	return fmt.Errorf("node %s: %v", n.Name(), cause)
}

// A builder adds the instructions of one node. Its methods that lower an operation
// return nil for a case that they do not understand.
type builder[T float] struct {
	*planner
	node     *gorgonia.Node
	children gorgonia.Nodes
}

func (b builder[T]) lower() *value {
	switch kindOf(b.node) {
	case "sizeOp":
		return b.axisLength()
	case "byIndicesOp", "byIndicesOpDiffOp":
		return b.lowerMove()
	}
	if !b.hasPlainChildren() {
		return nil
	}
	if v := b.corrected(); v != nil {
		return v
	}
	switch kindOf(b.node) {
	case "elemUnaryOp":
		return b.unary()
	case "elemBinOp", "minBetween", "maxBetween":
		return b.binary()
	case "linAlgBinOp":
		return b.linearAlgebra()
	case "sumOp", "maxOp":
		return b.reduction()
	case "globalAveragePoolOp":
		return b.globalAveragePool()
	case "maxPoolOp", "avgPoolOp":
		return b.pool()
	case "maxPoolDiffOp", "avgPoolDiffOp":
		return b.poolGradient()
	case "col2imOp":
		return b.imageGradient(b.children[0])
	case "softmaxOp":
		return b.softmax()
	case "softmaxDiffOp":
		return b.softmaxGradient()
	case "dropoutOp":
		return b.dropout()
	case "dropoutDiffOp":
		return b.dropoutGradient()
	case "BatchNormOp":
		return b.batchNorm()
	case "batchnormDiffOp":
		return b.batchNormGradient()
	}
	return b.lowerMove()
}

// lowerMove lowers the operations that only move elements.
func (b builder[T]) lowerMove() *value {
	switch kindOf(b.node) {
	case "byIndicesOp":
		return b.byIndices()
	case "byIndicesOpDiffOp":
		return b.byIndicesGradient()
	}
	if !b.hasPlainChildren() {
		return nil
	}
	switch kindOf(b.node) {
	case "reshapeOp", "Iop":
		return b.reshape()
	case "repeatOp":
		return b.repeat()
	case "transposeOp":
		return b.transpose()
	case "sliceOp":
		return b.slice()
	case "sliceIncrOp":
		return b.sliceGradient()
	case "concatOp":
		return b.concat()
	}
	return nil
}

// hasPlainChildren reports whether all operands have elements of the node's type.
func (b builder[T]) hasPlainChildren() bool {
	return !slices.ContainsFunc(b.children, func(n *gorgonia.Node) bool { return n.Dtype() != b.node.Dtype() || !hasElements(n) })
}

func (b builder[T]) arg(i int) *value { return b.valueOf(b.children[i]) }

// emit adds an instruction with one result.
func (b builder[T]) emit(size int, args ...*value) (*instruction, *value) {
	in := &instruction{node: b.node, args: args}
	b.instructions = append(b.instructions, in)
	return in, b.addResult(in, size)
}

func (b builder[T]) addResult(in *instruction, size int) *value {
	result := &value{size: size, dtype: b.node.Dtype(), source: in}
	in.results = append(in.results, result)
	return result
}

// constant returns size copies of x.
func (b builder[T]) constant(x float64, size int) *value {
	return &value{size: size, dtype: b.node.Dtype(), data: unsafe.Pointer(&slices.Repeat([]T{T(x)}, size)[0])}
}

func (b builder[T]) scalar(x float64) *value { return b.constant(x, 1) }

func (b builder[T]) axisLength() *value {
	shape, axis := b.children[0].Shape(), intField(b.node.Op(), "axis")
	if axis >= len(shape) {
		return nil
	}
	return b.scalar(float64(shape[axis]))
}

// split returns the number of elements on the axes before one, on it, and after it.
func split(shape []int, axis int) (outer, length, inner int) {
	return strided.Size(shape[:axis]), shape[axis], strided.Size(shape[axis+1:])
}

// taskSize is how many elements, each with about one addition, are worth a task.
const taskSize = 1 << 15

// inRanges returns a function that calls do on ranges of [0, n) in parallel. cost is
// the work for one index, in elements. The ranges do not depend on the number of
// threads, so no result does.
func inRanges(n, cost int, do func(lo, hi int)) func() {
	step := ceilDiv(taskSize, cost)
	if step >= n {
		return func() { do(0, n) }
	}
	tasks := ceilDiv(n, step)
	task := parallel.Func(func(i int) { do(i*n/tasks, (i+1)*n/tasks) })
	return func() { parallel.For(tasks, task) }
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
