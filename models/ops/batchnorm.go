package ops

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/internal/elementwise"
	"github.com/untuned-go/untuned/internal/parallel"
	"github.com/untuned-go/untuned/internal/pointwise"
	"github.com/untuned-go/untuned/internal/scratch"
)

// Statistics is what a [BatchNorm] layer remembers of the batches it has seen.
// Its fields may be changed between runs, and layers in several graphs may take
// turns with one.
type Statistics struct {
	// Mean and Variance have a value for each channel. BatchNorm sets nil ones to
	// zeros and ones.
	Mean, Variance []float64
	// Momentum is the weight of a new batch in them. Zero means 0.1.
	Momentum float64
	// Frozen makes the layer normalise by Mean and Variance and leave them alone.
	// A layer does that too while the newest machine on its graph is a tape with
	// gorgonia.EvalMode, which does not affect the layers of other graphs.
	Frozen bool
}

// epsilon is added to the variance.
const epsilon = 1e-5

// BatchNorm returns act(scale*(x-mean)/√(variance+1e-5) + shift + residual), as
// in Ioffe and Szegedy, "Batch Normalization" (2015), arXiv:1502.03167. The last
// dimension of x counts channels, and scale and shift have a value for each. The
// mean and variance are the batch's unless stats is frozen. residual may be nil.
func BatchNorm(x, scale, shift, residual *gorgonia.Node, stats *Statistics, act Activation) (_ *gorgonia.Node, err error) {
	const name = "ops.BatchNorm"
	defer recoverAs(name, &err)
	inputs := []input{{name: "x", node: x, batched: true}, {name: "scale", node: scale}, {name: "shift", node: shift}}
	if residual != nil {
		inputs = append(inputs, input{name: "residual", node: residual, batched: true})
	}
	if err := cmp.Or(checkInputs(inputs), act.check()); err != nil {
		return nil, err
	}
	s := x.Shape()
	channels := s[len(s)-1]
	switch {
	case len(s) < 2 || !sameShape(scale.Shape(), []int{channels}) || !sameShape(shift.Shape(), []int{channels}):
		return nil, fmt.Errorf("x has shape %v, scale %v and shift %v, want (examples, ..., channels) and twice (channels)", s, scale.Shape(), shift.Shape())
	case residual != nil && !slices.Equal(residual.Shape(), s):
		return nil, fmt.Errorf("x has shape %v but residual %v", s, residual.Shape())
	case stats == nil:
		return nil, errors.New("stats is nil; pass a new Statistics")
	}
	if stats.Mean == nil && stats.Variance == nil {
		stats.Mean, stats.Variance = make([]float64, channels), slices.Repeat([]float64{1}, channels)
	}
	if err := stats.check(channels); err != nil {
		return nil, err
	}
	return newNode(name, inputs, s, newBatchNorm[float32](channels, stats, act), newBatchNorm[float64](channels, stats, act))
}

func (s *Statistics) check(channels int) error {
	if len(s.Mean) != channels || len(s.Variance) != channels {
		return fmt.Errorf("stats has %d means and %d variances for %d channels", len(s.Mean), len(s.Variance), channels)
	}
	if !(s.Momentum >= 0 && s.Momentum <= 1) {
		return fmt.Errorf("stats has momentum %v, want a weight from 0 to 1", s.Momentum)
	}
	return nil
}

// record blends in the moments of n values of channel c.
func (s *Statistics) record(c int, mean, variance, n float64) {
	variance *= n / max(n-1, 1)
	if m := cmp.Or(s.Momentum, 0.1); m < 1 { // at 1, even a NaN is forgotten
		mean, variance = (1-m)*s.Mean[c]+m*mean, (1-m)*s.Variance[c]+m*variance
	}
	s.Mean[c], s.Variance[c] = mean, variance
}

// batchNorm walks its input in spans of several pixels, so that the loops are
// long even when channels are few. Its per-channel arrays are repeated to match.
type batchNorm[T float] struct {
	activator[T]
	stats          *Statistics
	evalMode       bool
	frozen         bool // during the last forward pass
	channels, span int
	inverseStd     []float64
	center         []T
	slope, offset  []T // of x-center
	gain           []T // scale/std, the slope of the forward pass
	sums           []float64
}

// spansPerTask bounds how many terms are summed in T before float64 takes over.
const spansPerTask = 64

func newBatchNorm[T float](channels int, stats *Statistics, act Activation) *batchNorm[T] {
	span := channels * ceilDiv(512, channels)
	return &batchNorm[T]{
		activator: activator[T]{kind: act}, stats: stats, channels: channels, span: span, inverseStd: make([]float64, channels),
		center: make([]T, span), slope: make([]T, span), offset: make([]T, span), gain: make([]T, span),
	}
}

func (b *batchNorm[T]) setTraining(training bool) { b.evalMode = !training }

// repeat copies the values of the first pixel over the rest of each span.
func (b *batchNorm[T]) repeat(spans ...[]T) {
	for _, s := range spans {
		for n := b.channels; n < len(s); n *= 2 {
			copy(s[n:], s[:n])
		}
	}
}

func (b *batchNorm[T]) tasks(n int) int { return ceilDiv(n, b.span*spansPerTask) }

func (b *batchNorm[T]) spansOf(task, n int, do func(lo, hi int)) {
	for lo := task * b.span * spansPerTask; lo < min(n, (task+1)*b.span*spansPerTask); lo += b.span {
		do(lo, min(n, lo+b.span))
	}
}

func (b *batchNorm[T]) eachSpan(n int, do func(lo, hi int)) {
	parallel.For(b.tasks(n), parallel.Func(func(task int) { b.spansOf(task, n, do) }))
}

// total returns two sums for each channel, to which add contributes span by span.
func (b *batchNorm[T]) total(n int, add func(lo, hi int, first, second []T)) (first, second []float64) {
	width := 2 * b.channels
	b.sums = resized(b.sums, b.tasks(n)*width)
	parallel.For(b.tasks(n), parallel.Func(func(task int) {
		partial, loan := scratch.Borrow[T](2 * b.span)
		defer loan.Return()
		clear(partial)
		b.spansOf(task, n, func(lo, hi int) { add(lo, hi, partial[:b.span], partial[b.span:]) })
		sums := b.sums[task*width:][:width]
		clear(sums)
		for pixel := 0; pixel < b.span; pixel += b.channels {
			for c := range b.channels {
				sums[c] += float64(partial[pixel+c])
				sums[b.channels+c] += float64(partial[b.span+pixel+c])
			}
		}
	}))
	for task := 1; task < b.tasks(n); task++ {
		pointwise.AddTo(b.sums[:width], b.sums[task*width:])
	}
	return b.sums[:b.channels], b.sums[b.channels:width]
}

// moments returns the batch's mean and variance. It sums distances from the
// first pixel, so that a large mean does not cancel the variance's digits.
func (b *batchNorm[T]) moments(x []T) (mean, variance []float64) {
	copy(b.center, x[:b.channels])
	b.repeat(b.center)
	mean, variance = b.total(len(x), func(lo, hi int, sum, squares []T) { elementwise.Moments(x[lo:hi], b.center, sum, squares) })
	n := float64(len(x) / b.channels)
	for c := range mean {
		d := mean[c] / n
		mean[c], variance[c] = float64(x[c])+d, max(variance[c]/n-d*d, 0)
		b.stats.record(c, mean[c], variance[c], n)
	}
	return mean, variance
}

func (b *batchNorm[T]) forward(out []T, in [][]T, _ int) error {
	if err := b.stats.check(b.channels); err != nil {
		return err
	}
	x, mean, variance := in[0], b.stats.Mean, b.stats.Variance
	b.frozen = b.stats.Frozen || b.evalMode
	if !b.frozen {
		mean, variance = b.moments(x)
	}
	for c := range b.channels {
		b.inverseStd[c] = 1 / math.Sqrt(variance[c]+epsilon)
		b.center[c], b.gain[c], b.offset[c] = T(mean[c]), T(float64(in[1][c])*b.inverseStd[c]), in[2][c]
	}
	b.repeat(b.center, b.gain, b.offset)
	b.resize(len(out))
	b.eachSpan(len(x), func(lo, hi int) {
		elementwise.Affine(out[lo:hi], x[lo:hi], b.center, b.gain, b.offset)
		if len(in) > 3 {
			pointwise.AddTo(out[lo:hi], in[3][lo:hi])
		}
		b.activate(out, lo, hi)
	})
	return nil
}

// backward sets dx = gain*(g - mean(g) - x̂*mean(g*x̂)), where x̂ is the normalised
// x and g the gradient before the activation. Frozen, the means drop out.
func (b *batchNorm[T]) backward(grads [][]T, upstream []T, in [][]T, _ int) {
	x, dx := in[0], grads[0]
	g := dx
	if len(grads) > 3 && grads[3] != nil {
		g = grads[3] // the residual's gradient is g itself
	} else if dx == nil {
		var loan scratch.Loan
		g, loan = scratch.Borrow[T](len(x))
		defer loan.Return()
	}
	sum, product := b.total(len(x), func(lo, hi int, sum, product []T) {
		b.gate(g, upstream, lo, hi)
		elementwise.CrossMoments(g[lo:hi], x[lo:hi], b.center, sum, product)
	})
	n := float64(len(x) / b.channels)
	for c, inverseStd := range b.inverseStd {
		if grads[1] != nil {
			grads[1][c] = T(product[c] * inverseStd)
		}
		if grads[2] != nil {
			grads[2][c] = T(sum[c])
		}
		b.slope[c], b.offset[c] = 0, 0
		if gain := float64(b.gain[c]); !b.frozen {
			b.slope[c], b.offset[c] = T(-gain*inverseStd*inverseStd*product[c]/n), T(-gain*sum[c]/n)
		}
	}
	if dx != nil {
		b.repeat(b.slope, b.offset)
		b.eachSpan(len(x), func(lo, hi int) {
			elementwise.AffinePlus(dx[lo:hi], x[lo:hi], b.center, b.slope, b.offset, g[lo:hi], b.gain)
		})
	}
}
