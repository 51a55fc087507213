package gemm

import "unsafe"

// tileFunc sets c = alpha*a*b + beta*c for a stack of tiles, each a fixed number
// of rows high and vectors wide. Strides are in bytes.
type tileFunc[T Float] func(a, b, c *T, aRow, aCol, bRow, cRow, depth, tiles int, alpha, beta T)

// packFunc moves count rows or blocks into a panel. Strides are in bytes.
type packFunc[T Float] func(dst, src *T, dstRow, srcRow, count int)

// column holds the tiles of one width: the tallest that fits the registers,
// then those of 4, 2 and 1 rows.
type column[T Float] struct {
	tallest int
	tiles   [4]tileFunc[T]
}

// kernel is the assembly for one instruction set and element type.
type kernel[T Float] struct {
	name    string
	lanes   int
	columns []column[T] // 1, 2, ... vectors wide
	// Optional: copyRows takes rows of whole vectors; transpose takes a strip 32
	// bytes wide in the panel, in blocks 16 bytes long in the source.
	copyRows, transpose packFunc[T]
}

// singles and doubles are the kernels that this processor runs, fastest first.
var singles, doubles = available()

// best returns the fastest kernel, or nil if there is none.
func best[T Float]() *kernel[T] {
	kernels, ok := any(&singles).(*[]*kernel[T])
	if !ok {
		kernels = any(&doubles).(*[]*kernel[T])
	}
	if len(*kernels) == 0 {
		return nil
	}
	return (*kernels)[0]
}

// Kernel names the code that does the products: AVX-512, AVX2, NEON or gonum.
func Kernel() string {
	if k := best[float32](); k != nil {
		return k.name
	}
	return "gonum"
}

func sizeOf[T Float]() int { return int(unsafe.Sizeof(T(0))) }

func (k *kernel[T]) panelWidth() int { return k.lanes * len(k.columns) }

// sweep sets c = alpha*a*panel + beta*c. The width of c and panel is a whole
// number of vectors.
func (k *kernel[T]) sweep(c, a, panel Matrix[T], alpha, beta T) {
	col, size, row := &k.columns[c.Cols/k.lanes-1], sizeOf[T](), 0
	for i, height := range [...]int{col.tallest, 4, 2, 1} {
		if tiles := (c.Rows - row) / height; tiles > 0 {
			col.tiles[i](&a.Data[row*a.RowStride], &panel.Data[0], &c.Data[row*c.RowStride],
				a.RowStride*size, a.ColStride*size, panel.RowStride*size, c.RowStride*size, a.Cols, tiles, alpha, beta)
			row += tiles * height
		}
	}
}

// pack copies b into the first columns of panel and zeroes the others.
func (k *kernel[T]) pack(panel, b Matrix[T]) {
	size := sizeOf[T]()
	if b.Cols < panel.Cols {
		clear(panel.Data[:panel.Rows*panel.Cols])
	}
	switch {
	case b.ColStride != 1:
		k.packTransposed(panel, b)
	case b.Cols == panel.Cols && k.copyRows != nil:
		k.copyRows(&panel.Data[0], &b.Data[0], panel.RowStride*size, b.RowStride*size, b.Rows)
	default:
		copyMatrix(panel, b)
	}
}

// Transpose sets dst = srcᵀ. Both have ColStride 1.
func Transpose[T Float](dst, src Matrix[T]) {
	if dst.Rows != src.Cols || dst.Cols != src.Rows || !dst.fits() || !src.fits() {
		panic("gemm: the matrices do not fit together")
	}
	k := best[T]()
	if k == nil {
		k = new(kernel[T])
	}
	k.packTransposed(dst, src.T())
}

func (k *kernel[T]) packTransposed(panel, b Matrix[T]) {
	size := sizeOf[T]()
	strip, block := 32/size, 16/size
	rows, cols := 0, 0 // done in assembly
	if k.transpose != nil && b.Rows >= block {
		rows, cols = b.Rows/block*block, b.Cols/strip*strip
	}
	for j := 0; j < cols; j += strip {
		k.transpose(&panel.Data[j], &b.Data[j*b.ColStride], panel.RowStride*size, b.ColStride*size, rows/block)
	}
	for j := range b.Cols {
		if j == cols {
			rows = 0
		}
		for i := rows; i < b.Rows; i++ {
			panel.Data[i*panel.RowStride+j] = b.Data[j*b.ColStride+i]
		}
	}
}

// copyMatrix copies as many columns as both have. Both have ColStride 1.
func copyMatrix[T Float](dst, src Matrix[T]) {
	for i := range src.Rows {
		copy(dst.Row(i), src.Row(i))
	}
}
