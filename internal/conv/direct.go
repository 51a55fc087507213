package conv

import (
	"github.com/untuned-go/untuned/internal/gemm"
	"github.com/untuned-go/untuned/internal/parallel"
	"github.com/untuned-go/untuned/internal/pointwise"
	"github.com/untuned-go/untuned/internal/scratch"
)

const (
	maxGroups = 16
	// sumLength is how many elements of the groups' sums one task adds up.
	sumLength = 1 << 12
)

// Direct returns a convolution that multiplies a matrix of patches, with a row for
// each output pixel, by the filters. It builds that matrix a block at a time.
func Direct[T gemm.Float](g Geometry) Conv[T] {
	c := &direct[T]{Geometry: g, patch: g.Rows.Window * g.Cols.Window * g.In, spans: spansOf(g.Cols)}
	c.blockRows = min(max(1<<16/c.patch, 128), 512) &^ 7
	c.forwardTask, c.backwardTask, c.sumTask = c.forwardBlock, c.backwardGroup, c.addSums
	return c
}

type direct[T gemm.Float] struct {
	Geometry
	patch     int // the number of inputs that one output pixel sees
	blockRows int // so that a block of patches fits the cache
	spans     []span

	// The tasks are bound once, and find the arguments of the current call here.
	forwardTask, backwardTask, sumTask parallel.Func
	x, filters, y, dx                  []T
	groups                             int
	sums                               [maxGroups][]T
}

// A span is a range of neighbouring outputs, for each of which the same range of
// taps sees neighbouring pixels.
type span struct{ first, end, tap, taps int }

func spansOf(a Axis) (spans []span) {
	open := map[[2]int]int{} // by their taps
	extend := func(output, tap, taps int) {
		i, isOpen := open[[2]int{tap, taps}]
		if !isOpen {
			i = len(spans)
			open[[2]int{tap, taps}] = i
			spans = append(spans, span{first: output, tap: tap, taps: taps})
		}
		spans[i].end = output + 1
	}
	for output := range a.Outputs {
		from, to := a.Taps(output)
		if a.Dilation == 1 && from < to {
			extend(output, from, to-from)
			continue
		}
		for tap := from; tap < to; tap++ {
			extend(output, tap, 1)
		}
	}
	return spans
}

// exchange copies the pixels of x into patches, which start at the output pixel
// first. As the adjoint of that, it adds the patches to x.
func (c *direct[T]) exchange(patches gemm.Matrix[T], x []T, first int, isAdjoint bool) {
	width := c.Cols.Outputs
	for line := first / width; line*width < first+patches.Rows; line++ {
		image, row, start := line/c.Rows.Outputs, line%c.Rows.Outputs, line*width-first
		from, to := c.Rows.Taps(row)
		for tap := from; tap < to; tap++ {
			pixels := x[(image*c.Rows.Size+c.Rows.Pixel(row, tap))*c.Cols.Size*c.In:]
			for _, s := range c.spans {
				lo, hi := max(s.first, -start), min(s.end, patches.Rows-start)
				if lo >= hi {
					continue
				}
				inPatches := pointwise.Rows[T]{Data: patches.Data[(start+lo)*c.patch+(tap*c.Cols.Window+s.tap)*c.In:], Stride: c.patch}
				inImage := pointwise.Rows[T]{Data: pixels[c.Cols.Pixel(lo, s.tap)*c.In:], Stride: c.Cols.Stride * c.In}
				if isAdjoint {
					pointwise.AddRows(inImage, inPatches, hi-lo, s.taps*c.In)
				} else {
					pointwise.CopyRows(inPatches, inImage, hi-lo, s.taps*c.In)
				}
			}
		}
	}
}

func (c *direct[T]) gather(patches gemm.Matrix[T], first int) {
	if c.Rows.Pad > 0 || c.Cols.Pad > 0 {
		clear(patches.Data[:patches.Rows*patches.Cols])
	}
	c.exchange(patches, c.x, first, false)
}

func (c *direct[T]) Forward(y, x, filters []T) {
	c.y, c.x, c.filters = y, x, filters
	parallel.For(ceilDiv(len(y)/c.Out, c.blockRows), c.forwardTask)
}

func (c *direct[T]) forwardBlock(i int) {
	memory, loan := scratch.Borrow[T](c.blockRows * c.patch)
	defer loan.Return()
	block := gemm.Dense(c.y, len(c.y)/c.Out, c.Out).Block(i*c.blockRows, 0, c.blockRows, c.Out)
	patches := gemm.Dense(memory, block.Rows, c.patch)
	c.gather(patches, i*c.blockRows)
	gemm.MulSerial(block, patches, gemm.Dense(c.filters, c.patch, c.Out), 1, 0)
}

func (c *direct[T]) pixels() int { return c.Rows.Outputs * c.Cols.Outputs }

// Backward cuts the batch into groups of images, each with its own sum for the
// filters' gradient. Their number depends on the shapes alone, so the thread
// count does not change the result.
func (c *direct[T]) Backward(dx, dFilters, dy, x, filters []T) {
	c.dx, c.y, c.x, c.filters = dx, dy, x, filters
	c.groups = min(len(dy)/c.Out/c.pixels(), ceilDiv(len(dy)/c.Out, 256), maxGroups)
	c.sums = [maxGroups][]T{dFilters}
	var loans [maxGroups]scratch.Loan
	for g := 1; g < c.groups && dFilters != nil; g++ {
		c.sums[g], loans[g] = scratch.Borrow[T](len(dFilters))
	}
	parallel.For(c.groups, c.backwardTask)
	parallel.For(ceilDiv(len(dFilters), sumLength), c.sumTask)
	for g := 1; g < c.groups && dFilters != nil; g++ {
		loans[g].Return()
	}
}

func (c *direct[T]) backwardGroup(g int) {
	images := len(c.y) / c.Out / c.pixels()
	firstImage, endImage := g*images/c.groups, (g+1)*images/c.groups
	dy := gemm.Dense(c.y, endImage*c.pixels(), c.Out)
	memory, loan := scratch.Borrow[T](c.blockRows * c.patch)
	defer loan.Return()
	if image := c.Rows.Size * c.Cols.Size * c.In; c.dx != nil {
		clear(c.dx[firstImage*image : endImage*image])
	}
	var keep T // of what the sum held before
	for first := firstImage * c.pixels(); first < dy.Rows; first, keep = first+c.blockRows, 1 {
		block := dy.Block(first, 0, c.blockRows, c.Out)
		patches := gemm.Dense(memory, block.Rows, c.patch)
		if c.sums[g] != nil {
			c.gather(patches, first)
			gemm.MulSerial(gemm.Dense(c.sums[g], c.patch, c.Out), patches.T(), block, 1, keep)
		}
		if c.dx != nil {
			gemm.MulSerial(patches, block, gemm.Dense(c.filters, c.patch, c.Out).T(), 1, 0)
			c.exchange(patches, c.dx, first, true)
		}
	}
}

func (c *direct[T]) addSums(i int) {
	lo := i * sumLength
	total := c.sums[0][lo:min(lo+sumLength, len(c.sums[0]))]
	for _, sum := range c.sums[1:c.groups] {
		pointwise.AddTo(total, sum[lo:])
	}
}
