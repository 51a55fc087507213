package winograd

import (
	"iter"

	"github.com/untuned-go/untuned/internal/gemm"
	"github.com/untuned-go/untuned/internal/scratch"
)

// withImage calls use on one image of a batch, with its channels last. use either
// reads the image, or writes all of it.
func (c *Conv) withImage(batch []float32, i, channels int, writes bool, use func(image grid)) {
	pixels := c.height * c.width
	image := grid{batch[i*pixels*channels:][:pixels*channels], c.width * channels, channels}
	if !c.ChannelsFirst {
		use(image)
		return
	}
	planes := gemm.Dense(image.data, channels, pixels)
	var loan scratch.Loan
	image.data, loan = scratch.Borrow[float32](pixels * channels)
	defer loan.Return()
	if !writes {
		gemm.Transpose(gemm.Dense(image.data, pixels, channels), planes)
	}
	use(image)
	if writes {
		gemm.Transpose(planes, gemm.Dense(image.data, pixels, channels))
	}
}

// taps returns the filters of one input channel.
func (c *Conv) taps(filters []float32, channel int) grid {
	return grid{filters[channel*c.out:], 3 * c.in * c.out, c.in * c.out}
}

// eachTile yields the tiles of a chunk's i-th image with their rows in a stack.
func (c *Conv) eachTile(image grid, i int) iter.Seq2[int, grid] {
	return func(yield func(int, grid) bool) {
		t := i * c.tiles()
		for y := 0; y < c.height; y += tile {
			for x := 0; x < c.width; x, t = x+tile, t+1 {
				if !yield(t, grid{image.data[y*image.row+x*image.col:], image.row, image.col}) {
					return
				}
			}
		}
	}
}

// A frame is a borrowed image of whole tiles, with a border around them.
type frame struct {
	grid
	border int
	loan   scratch.Loan
}

func (c *Conv) newFrame(channels, border int) frame {
	height, width := wholeTiles(c.height)+2*border, wholeTiles(c.width)+2*border
	data, loan := scratch.Borrow[float32](height * width * channels)
	return frame{grid{data, width * channels, channels}, border, loan}
}

// fill copies image into f, and zeroes the rest.
func (f frame) fill(image grid) {
	end := 0
	for y := range len(image.data) / image.row {
		start := (y+f.border)*f.row + f.border*f.col
		clear(f.data[end:start])
		end = start + copy(f.data[start:], image.data[y*image.row:][:image.row])
	}
	clear(f.data[end:])
}

// crop is the adjoint of fill.
func (f frame) crop(image grid) {
	for y := range len(image.data) / image.row {
		copy(image.data[y*image.row:][:image.row], f.data[(y+f.border)*f.row+f.border*f.col:])
	}
}

// readInput transforms a chunk's i-th image into its rows of V.
func (g *group) readInput(i int) {
	f := g.newFrame(g.in, 1)
	defer f.loan.Return()
	g.withImage(g.x, g.first+i, g.in, false, f.fill)
	for t, pixels := range g.eachTile(f.grid, i) {
		g.input.apply(g.v.row(t), pixels, g.in)
	}
}

// writeInputGradient is the adjoint of readInput.
func (g *group) writeInputGradient(i int) {
	f := g.newFrame(g.in, 1)
	defer f.loan.Return()
	clear(f.data)
	for t, pixels := range g.eachTile(f.grid, i) {
		g.inputAdjoint.apply(pixels, g.v.row(t), g.in)
	}
	g.withImage(g.dx, g.first+i, g.in, true, f.crop)
}

func (c *Conv) hasPartialTiles() bool { return c.height%tile != 0 || c.width%tile != 0 }

// writeOutput transforms the rows of M that belong to a chunk's i-th image.
func (g *group) writeOutput(i int) {
	g.withImage(g.y, g.first+i, g.out, true, func(image grid) {
		if g.hasPartialTiles() {
			f := g.newFrame(g.out, 0)
			defer f.loan.Return()
			defer f.crop(image)
			image = f.grid
		}
		for t, pixels := range g.eachTile(image, i) {
			g.output.apply(pixels, g.m.row(t), g.out)
		}
	})
}

// readOutputGradient is the adjoint of writeOutput.
func (g *group) readOutputGradient(i int) {
	g.withImage(g.y, g.first+i, g.out, false, func(image grid) {
		if g.hasPartialTiles() {
			f := g.newFrame(g.out, 0)
			defer f.loan.Return()
			f.fill(image)
			image = f.grid
		}
		for t, pixels := range g.eachTile(image, i) {
			g.outputAdjoint.apply(g.m.row(t), pixels, g.out)
		}
	})
}
