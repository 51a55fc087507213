package vm

import (
	"github.com/untuned-go/untuned/internal/conv"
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
