// Package winograd convolves with 3×3 filters in a quarter of the
// multiplications, by the F(4×4, 3×3) algorithm of Lavin and Gray, "Fast
// Algorithms for Convolutional Neural Networks" (2016), arXiv:1509.09308.
//
// Each 6×6 tile of the input becomes V and each filter U. The output tile is a
// transform of M = V·U, which is one matrix product over the channels for each
// of the 36 positions. The backward pass is the adjoint of those steps.
package winograd

import (
	"github.com/untuned-go/untuned/internal/gemm"
	"github.com/untuned-go/untuned/internal/parallel"
	"github.com/untuned-go/untuned/internal/pointwise"
	"github.com/untuned-go/untuned/internal/scratch"
)

const (
	tile      = 4
	side      = tile + 2
	positions = side * side
)

// Conv is a convolution with stride 1 and padding 1. Images are (rows, height,
// width, channels) and filters (3, 3, in, out).
type Conv struct {
	// ChannelsFirst makes images (rows, channels, height, width). Each is transposed
	// while it is in the cache.
	ChannelsFirst bool

	*transforms
	height, width, in, out int
	u                      stack // the filters of the last forward pass, unless it went in slabs

	// The tasks of a pass find its arguments here, so that they need no closures.
	x, filters, y []float32 // in a backward pass, y holds its gradient
	dx, dFilters  []float32
	images        int
	groups        []group
	loop          parallel.Loop[Conv]
	storage       [maxGroups]group
}

const maxGroups = 8

// A group is a range of a batch's images, which it takes a chunk at a time.
type group struct {
	*Conv
	first int   // the chunk's first image
	v, m  stack // in a backward pass, m holds its gradient, and v ends with its own
	du    stack
	keep  float32 // of what du held before the chunk
	// slab is the part of U or dU that starts at the channel slabStart.
	slab      stack
	slabStart int
	loop      parallel.Loop[group]
}

// New returns nil if the processor or the sizes do not suit the algorithm. Images
// are padded to whole tiles, which pays unless it doubles their area.
func New(height, width, in, out int) *Conv {
	if wholeTiles(height)*wholeTiles(width) > 2*height*width {
		return nil
	}
	for _, t := range available() {
		if lanes := t.input.lanes; in%lanes == 0 && out%lanes == 0 {
			return &Conv{transforms: t, height: height, width: width, in: in, out: out}
		}
	}
	return nil
}

// stack is a matrix for each position.
type stack struct {
	data       []float32
	rows, cols int
}

// stride keeps the positions of a tile out of each other's cache sets.
func (s stack) stride() int { return (s.rows*s.cols+15)&^15 | 16 }

func (s stack) size() int { return positions * s.stride() }

func (s stack) matrix(position int) gemm.Matrix[float32] {
	return gemm.Dense(s.data[position*s.stride():], s.rows, s.cols)
}

func (s stack) row(i int) grid { return grid{s.data[i*s.cols:], side * s.stride(), s.stride()} }

func borrow(rows, cols int) (stack, scratch.Loan) {
	s := stack{rows: rows, cols: cols}
	var loan scratch.Loan
	s.data, loan = scratch.Borrow[float32](s.size())
	return s, loan
}

// wholeTiles rounds a side of an image up.
func wholeTiles(length int) int { return (length + tile - 1) / tile * tile }

func (c *Conv) tiles() int { return wholeTiles(c.height) * wholeTiles(c.width) / (tile * tile) }

// plan cuts a batch into groups that run in parallel, each in chunks of images.
// Small filters get many groups with chunks that fit a core's cache. Large ones
// get a single group, so the loops within it run in parallel instead and there
// is one copy of dU. The plan ignores the thread count, and so do the results.
func (c *Conv) plan(images int) (groups, chunk int) {
	if c.in*c.out > 64*64 {
		return 1, max(1, 256/c.tiles())
	}
	chunk = max(1, 64/c.tiles())
	return min((images+chunk-1)/chunk, maxGroups), chunk
}

// begin stores the arguments that both passes have, and forms the groups.
func (c *Conv) begin(y, x, filters []float32) {
	c.y, c.x, c.filters = y, x, filters
	c.images = len(y) / (c.height * c.width * c.out)
	groups, _ := c.plan(c.images)
	c.groups = c.storage[:groups]
	for i := range c.groups {
		c.groups[i] = group{Conv: c}
	}
}

// eachChunk calls pass on the chunks of group i, with the number of their images.
func (c *Conv) eachChunk(i int, pass func(g *group, images int)) {
	g, end := &c.groups[i], (i+1)*c.images/len(c.groups)
	_, chunk := c.plan(c.images)
	for g.first = i * c.images / len(c.groups); g.first < end; g.first += chunk {
		images := min(chunk, end-g.first)
		var loanV, loanM scratch.Loan
		g.v, loanV = borrow(images*c.tiles(), c.in)
		g.m, loanM = borrow(images*c.tiles(), c.out)
		pass(g, images)
		loanM.Return()
		loanV.Return()
		g.keep = 1
	}
}

// Forward sets y to the convolution of x with filters.
func (c *Conv) Forward(y, x, filters []float32) {
	c.begin(y, x, filters)
	if !c.inSlabs(c.images) {
		if c.u.data == nil {
			c.u = stack{rows: c.in, cols: c.out}
			c.u.data = make([]float32, c.u.size())
		}
		c.loop.For(c.in, c, func(c *Conv, i int) { c.filter.apply(c.u.row(i), c.taps(c.filters, i), c.out) })
	}
	c.loop.For(len(c.groups), c, func(c *Conv, i int) { c.eachChunk(i, (*group).forward) })
}

func (g *group) forward(images int) {
	g.loop.For(images, g, (*group).readInput)
	if g.inSlabs(g.images) {
		g.multiplySlabs()
	} else {
		g.loop.For(positions, g, func(g *group, p int) { gemm.MulSerial(g.m.matrix(p), g.v.matrix(p), g.u.matrix(p), 1, 0) })
	}
	g.loop.For(images, g, (*group).writeOutput)
}

// Backward sets the gradients dx and dFilters, either of which may be nil, from
// dy. It follows a Forward of the same filters.
func (c *Conv) Backward(dx, dFilters, dy, x, filters []float32) {
	c.begin(dy, x, filters)
	c.dx, c.dFilters = dx, dFilters
	storesDU := dFilters != nil && !c.inSlabs(c.images)
	var loans [maxGroups]scratch.Loan
	for i := 0; storesDU && i < len(c.groups); i++ {
		c.groups[i].du, loans[i] = borrow(c.in, c.out)
	}
	c.loop.For(len(c.groups), c, func(c *Conv, i int) { c.eachChunk(i, (*group).backward) })
	if !storesDU {
		return
	}
	c.loop.For(positions, c, func(c *Conv, p int) {
		for i := 1; i < len(c.groups); i++ {
			pointwise.AddTo(c.groups[0].du.matrix(p).Data[:c.in*c.out], c.groups[i].du.matrix(p).Data)
		}
	})
	c.loop.For(c.in, c, func(c *Conv, i int) { c.filterAdjoint.apply(c.taps(c.dFilters, i), c.groups[0].du.row(i), c.out) })
	for _, loan := range loans[:len(c.groups)] {
		loan.Return()
	}
}

func (g *group) backward(images int) {
	g.loop.For(images, g, func(g *group, i int) {
		g.readOutputGradient(i)
		if g.dFilters != nil {
			g.readInput(i)
		}
	})
	if g.inSlabs(g.images) {
		g.filterGradientSlabs()
		g.inputGradientSlabs()
	} else {
		g.loop.For(positions, g, (*group).multiplyGradient)
	}
	if g.dx != nil {
		g.loop.For(images, g, (*group).writeInputGradient)
	}
}

// multiplyGradient adds Vᵀ·dM to dU, and replaces V with dM·Uᵀ, at one position.
func (g *group) multiplyGradient(p int) {
	if g.dFilters != nil {
		gemm.MulSerial(g.du.matrix(p), g.v.matrix(p).T(), g.m.matrix(p), 1, g.keep)
	}
	if g.dx != nil {
		gemm.MulSerial(g.v.matrix(p), g.m.matrix(p), g.u.matrix(p).T(), 1, 0)
	}
}
