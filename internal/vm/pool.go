package vm

import (
	"github.com/untuned-go/untuned/internal/conv"
	"github.com/untuned-go/untuned/internal/pointwise"
	"github.com/untuned-go/untuned/internal/scratch"
)

// A pooling takes the maximum or the mean of windows in each plane of a batch of
// images. The mean counts the padding as zeros.
type pooling struct {
	planes, pixels, outputs int // the last two in each plane
	area                    int
	// windows holds the pixels of each output in turn, and ends says where they end.
	windows, ends []int32
	// winners holds the pixel of each maximum of this run. It is nil for the mean.
	winners []int32
}

func (b builder[T]) pool() *value {
	op, from, to := b.node.Op(), b.children[0].Shape(), b.node.Shape()
	padTop, padLeft := "padNorth", "padWest"
	if field(op, "explicitPadding").Bool() {
		padTop, padLeft = "padSouth", "padEast" // as Gorgonia has it
	}
	rows := conv.Axis{Size: from[2], Window: intField(op, "h"), Stride: intField(op, "strideH"), Pad: intField(op, padTop), Dilation: 1}
	cols := conv.Axis{Size: from[3], Window: intField(op, "w"), Stride: intField(op, "strideW"), Pad: intField(op, padLeft), Dilation: 1}
	p := &pooling{planes: from[0] * from[1], pixels: from[2] * from[3], outputs: to[2] * to[3], area: rows.Window * cols.Window}
	isMax := kindOf(b.node) == "maxPoolOp"
	for output := range p.outputs {
		row, col := output/to[3], output%to[3]
		top, bottom := rows.Taps(row)
		left, right := cols.Taps(col)
		if isMax && (top >= bottom || left >= right) {
			return nil
		}
		for i := top; i < bottom; i++ {
			for j := left; j < right; j++ {
				p.windows = append(p.windows, int32(rows.Pixel(row, i)*cols.Size+cols.Pixel(col, j)))
			}
		}
		p.ends = append(p.ends, int32(len(p.windows)))
	}
	forward := average[T]
	if isMax {
		forward, p.winners = findMaxima[T], make([]int32, sizeOf(b.node))
	}
	b.saved[b.node] = p
	x := b.arg(0)
	in, y := b.emit(sizeOf(b.node), x)
	in.run = inRanges(p.planes, 8*len(p.windows)+1, func(lo, hi int) {
		if isMax && rows.Window == 2 && cols.Window == 2 && len(p.windows) == 4*p.outputs {
			findMaximaOfSquares(p, elements[T](y), elements[T](x), lo, hi, cols.Size)
			return
		}
		for plane := lo; plane < hi; plane++ {
			forward(p, elements[T](y)[plane*p.outputs:][:p.outputs], elements[T](x)[plane*p.pixels:][:p.pixels], plane)
		}
	})
	return y
}

func findMaxima[T float](p *pooling, y, x []T, plane int) {
	winners, start := p.winners[plane*p.outputs:][:len(y)], int32(0)
	for i, end := range p.ends[:len(y)] {
		winner := p.windows[start]
		top := x[winner]
		for _, pixel := range p.windows[start+1 : end] {
			if x[pixel] > top {
				winner = pixel
			}
			top = max(top, x[pixel]) // apart from the test above, so that neither branches
		}
		y[i], winners[i], start = top, winner, end
	}
}

// findMaximaOfSquares is findMaxima on a range of planes, for windows of 2×2 without
// padding. Vectors compare all neighbours, which is cheaper than to pick some.
func findMaximaOfSquares[T float](p *pooling, y, x []T, lo, hi, width int) {
	memory, loan := scratch.Borrow[T](2 * p.pixels)
	defer loan.Return()
	pairs, squares := memory[:p.pixels-1], memory[p.pixels:][:p.pixels-1-width]
	for plane := lo; plane < hi; plane++ {
		pixels, maxima := x[plane*p.pixels:][:p.pixels], y[plane*p.outputs:][:p.outputs]
		pointwise.Apply(pointwise.Max, pairs, pixels, pixels[1:])
		pointwise.Apply(pointwise.Max, squares, pairs, pairs[width:])
		pickMaxima(maxima, p.winners[plane*p.outputs:], pixels, pairs, squares, p.windows, width)
	}
}

// pickMaxima has a function of its own so that its variables fit the registers.
//
//go:noinline
func pickMaxima[T float](maxima []T, winners []int32, pixels, pairs, squares []T, windows []int32, width int) {
	winners = winners[:len(maxima)]
	for i := range maxima {
		at := int(windows[4*i])
		top := squares[at]
		at += width * oneIf(top > pairs[at])
		maxima[i], winners[i] = top, int32(at+oneIf(top > pixels[at]))
	}
}

// oneIf compiles without a branch.
func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

func average[T float](p *pooling, y, x []T, _ int) {
	start := int32(0)
	for i, end := range p.ends {
		var sum T
		for _, pixel := range p.windows[start:end] {
			sum += x[pixel]
		}
		y[i], start = sum/T(p.area), end
	}
}

func (b builder[T]) poolGradient() *value {
	y, g := b.arg(1), b.arg(2)
	p, ok := b.saved[b.children[1]].(*pooling)
	if !ok {
		return nil
	}
	in, dx := b.emit(sizeOf(b.node), y, g)
	in.run = inRanges(p.planes, p.pixels+8*p.outputs, func(lo, hi int) {
		for plane := lo; plane < hi; plane++ {
			spreadGradient(p, elements[T](dx)[plane*p.pixels:][:p.pixels], elements[T](g)[plane*p.outputs:][:p.outputs], plane)
		}
	})
	return dx
}

func spreadGradient[T float](p *pooling, dx, g []T, plane int) {
	clear(dx)
	if p.winners != nil {
		for i, winner := range p.winners[plane*p.outputs:][:len(g)] {
			dx[winner] += g[i]
		}
		return
	}
	start := int32(0)
	for i, end := range p.ends {
		share := g[i] / T(p.area)
		for _, pixel := range p.windows[start:end] {
			dx[pixel] += share
		}
		start = end
	}
}
