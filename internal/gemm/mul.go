package gemm

import (
	"runtime"
	"sync"
	"unsafe"

	"github.com/untuned-go/untuned/internal/parallel"
)

const (
	// maxDepth and maxHeight bound the block of a that meets one panel, so that
	// both stay in the second-level cache.
	maxDepth  = 256
	maxHeight = 528
	// heightStep is a multiple of every tile's height.
	heightStep = 24
	// minParallelWork is the number of multiplications below which a second
	// thread costs more than it saves.
	minParallelWork = 1 << 18
	maxPanelBytes   = 256
)

// Mul sets c = alpha*a*b + beta*c on up to GOMAXPROCS threads. The ColStride of
// c is 1, and c shares no memory with a or b. With beta = 0, c is not read.
func Mul[T Float](c, a, b Matrix[T], alpha, beta T) {
	threads := 1
	if c.Rows*max(c.Cols, 16)*a.Cols >= minParallelWork {
		threads = runtime.GOMAXPROCS(0)
	}
	multiply(best[T](), threads, nil, c, a, b, alpha, beta)
}

// MulSerial is Mul for callers that run in parallel themselves.
func MulSerial[T Float](c, a, b Matrix[T], alpha, beta T) {
	multiply(best[T](), 1, nil, c, a, b, alpha, beta)
}

// MulIn is MulSerial in the caller's own memory, so it never allocates.
func MulIn[T Float](work *Workspace, c, a, b Matrix[T], alpha, beta T) {
	multiply(best[T](), 1, work, c, a, b, alpha, beta)
}

// product is one multiplication, cut into blocks of c that are a panel wide.
type product[T Float] struct {
	kernel         *kernel[T]
	c, a, b        Matrix[T]
	alpha, beta    T
	height, panels int
}

// multiply borrows its memory unless it is given work.
func multiply[T Float](k *kernel[T], threads int, work *Workspace, c, a, b Matrix[T], alpha, beta T) {
	// The assembly checks no bounds.
	if a.Rows != c.Rows || b.Cols != c.Cols || a.Cols != b.Rows || c.ColStride != 1 || !a.fits() || !b.fits() || !c.fits() {
		panic("gemm: the matrices do not fit together")
	}
	if beta == 0 {
		beta = 0 // the kernels test the bits, so drop the sign
	}
	switch {
	case c.Rows == 0 || c.Cols == 0:
		return
	case a.Cols == 0 || alpha == 0:
		scale(c, beta)
		return
	case k == nil && work != nil:
		multiplyPlainly(c, a, b, alpha, beta)
		return
	case k == nil:
		fallback(c, a, b, alpha, beta)
		return
	case c.Cols < k.lanes && c.Rows >= k.panelWidth() && a.ColStride != 1 && work == nil:
		multiplyTransposed(k, threads, c, a, b, alpha, beta)
		return
	}
	p := product[T]{kernel: k, c: c, a: a, b: b, alpha: alpha, beta: beta, panels: ceilDiv(c.Cols, k.panelWidth())}
	bands := ceilDiv(c.Rows, maxHeight)
	for bands*p.panels%threads != 0 && bands*p.panels < 8*threads {
		bands++
	}
	p.height = ceilDiv(ceilDiv(c.Rows, bands), heightStep) * heightStep
	blocks := ceilDiv(c.Rows, p.height) * p.panels
	if threads > 1 {
		p.computeInParallel(blocks)
		return
	}
	if work == nil {
		work = workspaces.Get().(*Workspace)
		defer workspaces.Put(work)
	}
	for i := range blocks {
		p.compute(i, work)
	}
}

// multiplyTransposed computes cᵀ = bᵀaᵀ, which fills the vectors when c is
// narrower than one, as the gradient of a classifier's last layer is.
func multiplyTransposed[T Float](k *kernel[T], threads int, c, a, b Matrix[T], alpha, beta T) {
	work := workspaces.Get().(*Workspace)
	defer workspaces.Put(work)
	memory := floats[T](work.edge[:])
	height := len(memory) / k.lanes
	for i := 0; i < c.Rows; i += height {
		band := c.Block(i, 0, height, c.Cols)
		transposed := Dense(memory, band.Cols, band.Rows)
		if beta != 0 {
			k.packTransposed(transposed, band.T())
		}
		multiply(k, threads, nil, transposed, b.T(), a.Block(i, 0, height, a.Cols).T(), alpha, beta)
		k.packTransposed(band, transposed.T())
	}
}

// products holds a pool for each element type. The workers need a product on the heap.
var products [2]sync.Pool

func (p *product[T]) computeInParallel(blocks int) {
	pool := &products[sizeOf[T]()/8]
	shared, ok := pool.Get().(*product[T])
	if !ok {
		shared = new(product[T])
	}
	*shared = *p
	parallel.For(blocks, shared)
	*shared = product[T]{}
	pool.Put(shared)
}

// Do computes one block of c.
func (p *product[T]) Do(block int) {
	work := workspaces.Get().(*Workspace)
	defer workspaces.Put(work)
	p.compute(block, work)
}

func (p *product[T]) compute(block int, work *Workspace) {
	k := p.kernel
	i, j := block/p.panels*p.height, block%p.panels*k.panelWidth()
	c := p.c.Block(i, j, p.height, k.panelWidth())
	width := ceilDiv(c.Cols, k.lanes) * k.lanes

	out := c
	if width > c.Cols { // the kernels write whole vectors
		out = Dense(floats[T](work.edge[:]), c.Rows, width)
		if p.beta != 0 {
			clear(out.Data[:c.Rows*width])
			copyMatrix(out, c)
		}
	}
	depth := ceilDiv(p.a.Cols, ceilDiv(p.a.Cols, maxDepth))
	for l, beta := 0, p.beta; l < p.a.Cols; l, beta = l+depth, 1 {
		panel := p.b.Block(l, j, depth, c.Cols)
		if panel.ColStride != 1 || panel.Cols < width || (panel.RowStride > width && c.Rows > heightStep) {
			packed := Dense(floats[T](work.panel[:]), panel.Rows, width)
			k.pack(packed, panel)
			panel = packed
		}
		k.sweep(out, p.a.Block(i, l, c.Rows, depth), panel, p.alpha, beta)
	}
	if width > c.Cols {
		copyMatrix(c, out)
	}
}

// A Workspace is the memory that one thread needs for a product. It is large
// enough for the allocator to align it to a page.
type Workspace struct {
	panel [maxDepth * maxPanelBytes / 8]float64
	edge  [maxHeight * maxPanelBytes / 8]float64
}

var workspaces = sync.Pool{New: func() any { return new(Workspace) }}

func floats[T Float](memory []float64) []T {
	return unsafe.Slice((*T)(unsafe.Pointer(&memory[0])), len(memory)*8/sizeOf[T]())
}

func scale[T Float](c Matrix[T], beta T) {
	for i := range c.Rows {
		row := c.Row(i)
		if beta == 0 {
			clear(row)
		}
		for j := range row {
			row[j] *= beta
		}
	}
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
