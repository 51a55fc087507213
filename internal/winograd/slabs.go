package winograd

import "github.com/untuned-go/untuned/internal/gemm"

// slabWidth is the number of channels whose filters are transformed at a time.
const slabWidth = 64

// inSlabs reports whether a batch is one chunk with large filters. Each part of U
// and dU, which are four times their size, is then used once in a pass. So it is
// made when it is needed, a slab that fits the cache at a time, and never stored.
// The sums are the same.
func (c *Conv) inSlabs(images int) bool {
	_, chunk := c.plan(images)
	return c.in*c.out > 128*128 && images <= chunk
}

// multiplySlabs sets M = V·U, by slabs of output channels.
func (g *group) multiplySlabs() {
	slab, loan := borrow(g.in, slabWidth)
	defer loan.Return()
	g.slab = slab
	for g.slabStart = 0; g.slabStart < g.out; g.slabStart += slabWidth {
		g.slab.cols = min(slabWidth, g.out-g.slabStart)
		g.loop.For(g.in, g, func(g *group, i int) { g.filter.apply(g.slab.row(i), g.taps(g.filters[g.slabStart:], i), g.slab.cols) })
		g.loop.For(positions, g, func(g *group, p int) {
			gemm.MulSerial(g.m.matrix(p).Block(0, g.slabStart, g.m.rows, g.slab.cols), g.v.matrix(p), g.slab.matrix(p), 1, 0)
		})
	}
}

// eachInputSlab calls do with each slab of input channels as the current one.
func (g *group) eachInputSlab(do func()) {
	slab, loan := borrow(slabWidth, g.out)
	defer loan.Return()
	g.slab = slab
	for g.slabStart = 0; g.slabStart < g.in; g.slabStart += slabWidth {
		g.slab.rows = min(slabWidth, g.in-g.slabStart)
		do()
	}
}

// slabOfV returns the columns of V that meet the current slab of input channels.
func (g *group) slabOfV(p int) gemm.Matrix[float32] {
	return g.v.matrix(p).Block(0, g.slabStart, g.v.rows, g.slab.rows)
}

// filterGradientSlabs sets dFilters, unless it is nil, from dU = Vᵀ·dM.
func (g *group) filterGradientSlabs() {
	if g.dFilters == nil {
		return
	}
	g.eachInputSlab(func() {
		g.loop.For(positions, g, func(g *group, p int) { gemm.MulSerial(g.slab.matrix(p), g.slabOfV(p).T(), g.m.matrix(p), 1, 0) })
		g.loop.For(g.slab.rows, g, func(g *group, i int) { g.filterAdjoint.apply(g.taps(g.dFilters, g.slabStart+i), g.slab.row(i), g.out) })
	})
}

// inputGradientSlabs replaces V with dM·Uᵀ, unless dx is nil.
func (g *group) inputGradientSlabs() {
	if g.dx == nil {
		return
	}
	g.eachInputSlab(func() {
		g.loop.For(g.slab.rows, g, func(g *group, i int) { g.filter.apply(g.slab.row(i), g.taps(g.filters, g.slabStart+i), g.out) })
		g.loop.For(positions, g, func(g *group, p int) { gemm.MulSerial(g.slabOfV(p), g.m.matrix(p), g.slab.matrix(p).T(), 1, 0) })
	})
}
