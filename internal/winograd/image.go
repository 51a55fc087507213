package winograd

import (
	"iter"

	"github.com/untuned-go/untuned/internal/scratch"
)

// image returns one image of a batch.
func (c *Conv) image(batch []float32, i, channels int) grid {
	size := c.height * c.width * channels
	return grid{batch[i*size:][:size], c.width * channels, channels}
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

// padded borrows an input image with a border of one pixel.
func (c *Conv) padded() (grid, scratch.Loan) {
	data, loan := scratch.Borrow[float32]((c.height + 2) * (c.width + 2) * c.in)
	return grid{data, (c.width + 2) * c.in, c.in}, loan
}

// readInput transforms a chunk's i-th image into its rows of v.
func (c *Conv) readInput(v stack, i int, image grid) {
	padded, loan := c.padded()
	defer loan.Return()
	end := 0
	for y := range c.height {
		start := (y+1)*padded.row + c.in
		clear(padded.data[end:start])
		end = start + copy(padded.data[start:], image.data[y*image.row:][:image.row])
	}
	clear(padded.data[end:])
	for t, pixels := range c.eachTile(padded, i) {
		c.input.apply(v.row(t), pixels, c.in)
	}
}

// writeInputGradient is the adjoint of readInput.
func (c *Conv) writeInputGradient(image grid, dv stack, i int) {
	padded, loan := c.padded()
	defer loan.Return()
	clear(padded.data)
	for t, pixels := range c.eachTile(padded, i) {
		c.inputAdjoint.apply(pixels, dv.row(t), c.in)
	}
	for y := range c.height {
		copy(image.data[y*image.row:][:image.row], padded.data[(y+1)*padded.row+c.in:])
	}
}
