package vm

import (
	"math"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/internal/pointwise"
	"github.com/untuned-go/untuned/internal/scratch"
	"github.com/untuned-go/untuned/internal/strided"
)

// A normalization is Gorgonia's BatchNormOp, which leaves scale and bias to other
// nodes. Its operand has shape (examples, channels, pixels).
type normalization[T float] struct {
	builder[T]
	examples, channels, pixels int
	// invStd has an element for each channel. usesBatch is 1 if this run's statistics
	// are those of the batch, and 0 if they are the running ones.
	invStd, usesBatch *value
}

func (n *normalization[T]) mean(x *value) *value {
	sums := n.sum(n.sum(x, n.examples*n.channels, n.pixels, 1), 1, n.examples, n.channels)
	return n.div(sums, n.scalar(float64(n.examples*n.pixels)))
}

// moments returns the mean and the variance of each channel.
func (n *normalization[T]) moments(x *value) []*value {
	if n.pixels < 64 || n.pixels > maxRowLength {
		mean := n.mean(x)
		centered := n.sub(x, n.perElement(mean))
		return []*value{mean, n.mean(n.mul(centered, centered))}
	}
	// Each plane is centred while it is in the cache. The variance of a channel is the
	// mean of its planes' variances, plus the variance of their means.
	in, means := n.emit(n.examples*n.channels, x)
	variances := n.addResult(in, means.size)
	in.run = inRanges(means.size, 2*n.pixels, func(lo, hi int) {
		memory, loan := scratch.Borrow[T](n.pixels)
		defer loan.Return()
		centered := pointwise.Rows[T]{Data: memory}
		for i := lo; i < hi; i++ {
			plane, mean, variance := elements[T](x)[i*n.pixels:], elements[T](means)[i:i+1], elements[T](variances)[i:i+1]
			pointwise.SumRows(mean, pointwise.Rows[T]{Data: plane}, n.pixels)
			mean[0] /= T(n.pixels)
			pointwise.FillRows(centered, pointwise.Rows[T]{Data: mean}, 1, n.pixels)
			pointwise.Apply(pointwise.Sub, memory, plane, memory)
			pointwise.DotRows(variance, centered, centered, n.pixels)
			variance[0] /= T(n.pixels)
		}
	})
	planes := normalization[T]{builder: n.builder, examples: n.examples, channels: n.channels, pixels: 1}
	between := planes.moments(means)
	return []*value{between[0], n.add(between[1], planes.mean(variances))}
}

func (n *normalization[T]) perElement(perChannel *value) *value {
	return n.broadcast(perChannel, []int{1, n.channels, 1}, []int{n.examples, n.channels, n.pixels})
}

func (b builder[T]) batchNorm() *value {
	shape := b.node.Shape()
	if len(shape) < 2 {
		return nil
	}
	n := &normalization[T]{builder: b, examples: shape[0], channels: shape[1], pixels: strided.Size(shape[2:])}
	b.saved[b.node] = n
	x := b.arg(0)
	var moments []*value
	if !b.isEvaluating {
		moments = n.moments(x)
	}
	mean := n.chooseStatistics(moments)
	return b.mul(b.sub(x, n.perElement(mean)), n.perElement(n.invStd))
}

// chooseStatistics returns the mean to normalise with, and sets invStd and usesBatch.
// In training they come from moments, the batch's mean and variance, which it also
// folds into the running statistics. A program may switch modes between runs.
func (n *normalization[T]) chooseStatistics(moments []*value) *value {
	op := n.node.Op().(*gorgonia.BatchNormOp)
	isTraining := fieldAddress[bool](op, "training")
	momentum, epsilon := T(field(op, "momentum").Float()), field(op, "epsilon").Float()
	runningMean, runningVariance := runningStatistics[T](op)
	count := T(n.examples * n.pixels)

	in, mean := n.emit(n.channels, moments...)
	n.invStd, n.usesBatch = n.addResult(in, n.channels), n.addResult(in, 1)
	n.invStd.isKept, n.usesBatch.isKept = true, true
	in.run = func() {
		means, variances := runningMean, runningVariance
		elements[T](n.usesBatch)[0] = 0
		if moments != nil && *isTraining {
			means, variances = elements[T](moments[0]), elements[T](moments[1])
			elements[T](n.usesBatch)[0] = 1
			for c := range means {
				runningMean[c] += momentum * (means[c] - runningMean[c])
				if count > 1 {
					runningVariance[c] += momentum * (variances[c]*count/(count-1) - runningVariance[c])
				}
			}
		}
		copy(elements[T](mean), means)
		for c, variance := range variances {
			elements[T](n.invStd)[c] = T(1 / math.Sqrt(float64(variance)+epsilon))
		}
	}
	return mean
}

func runningStatistics[T float](op *gorgonia.BatchNormOp) (mean, variance []T) {
	memory := func(t tensor.Tensor) []T {
		view, err := strided.Of(t)
		if err != nil {
			panic(err)
		}
		return strided.Memory[T](view)
	}
	m, v := op.Stats()
	return memory(m), memory(v)
}

// batchNormGradient is invStd (g - mean(g) - y mean(yg)), without the means if the
// statistics are the running ones.
func (b builder[T]) batchNormGradient() *value {
	op := *fieldAddress[*gorgonia.BatchNormOp](b.node.Op(), "BatchNormOp")
	forward := b.batchNorms[op]
	if forward == nil {
		return nil
	}
	y, g := b.valueOf(forward), b.arg(1)
	n, ok := b.saved[forward].(*normalization[T])
	if !ok {
		return nil
	}
	if !b.isEvaluating {
		offset, slope := b.mul(n.mean(g), n.usesBatch), b.mul(n.mean(b.mul(y, g)), n.usesBatch)
		g = b.sub(b.sub(g, n.perElement(offset)), b.mul(y, n.perElement(slope)))
	}
	return b.mul(g, n.perElement(n.invStd))
}

// startTraining is op.SetTraining(true), but keeps the statistics that op has learnt.
func startTraining(op *gorgonia.BatchNormOp) error {
	*fieldAddress[bool](op, "training") = true
	_, variance32 := runningStatistics[float32](op)
	_, variance64 := runningStatistics[float64](op)
	if slices.ContainsFunc(variance32, isNonzero) || slices.ContainsFunc(variance64, isNonzero) {
		return nil
	}
	return op.Reset()
}

func isNonzero[T float](x T) bool { return x != 0 }
