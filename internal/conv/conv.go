// Package conv convolves images that have their channels last. Images are
// (examples, height, width, channels), and filters (height, width, in, out).
package conv

import (
	"github.com/untuned-go/untuned/internal/gemm"
	"github.com/untuned-go/untuned/internal/winograd"
)

// An Axis says how a window slides down the images, or across them.
type Axis struct {
	Size     int // of an image
	Window   int
	Stride   int
	Pad      int // zeros before the image
	Dilation int
	Outputs  int
}

// Pixel returns the place in the image, which may lie in the padding, that one tap
// of the window sees for an output.
func (a Axis) Pixel(output, tap int) int { return output*a.Stride - a.Pad + tap*a.Dilation }

// Taps returns the range of taps that lie within the image for an output.
func (a Axis) Taps(output int) (from, to int) {
	start := a.Pixel(output, 0)
	return ceilDiv(max(0, -start), a.Dilation), min(a.Window, ceilDiv(max(0, a.Size-start), a.Dilation))
}

// Geometry holds the sizes of a convolution.
type Geometry struct {
	Rows, Cols Axis
	In, Out    int
}

// A Conv serves one goroutine at a time, and allocates nothing after its first calls.
type Conv[T gemm.Float] interface {
	// Forward sets y to the convolution of x with filters.
	Forward(y, x, filters []T)
	// Backward sets the gradients dx and dFilters, either of which may be nil, from
	// dy. It follows a Forward of the same filters.
	Backward(dx, dFilters, dy, x, filters []T)
}

// Winograd returns that algorithm, or nil unless it applies and pays. With
// channelsFirst, its images are (examples, channels, height, width).
func Winograd[T gemm.Float](g Geometry, channelsFirst bool) Conv[T] {
	suits := func(a Axis) bool { return a.Window == 3 && a.Stride == 1 && a.Pad == 1 && a.Dilation == 1 }
	fast := winograd.New(g.Rows.Size, g.Cols.Size, g.In, g.Out)
	c, isSingle := any(fast).(Conv[T])
	if !suits(g.Rows) || !suits(g.Cols) || fast == nil || !isSingle {
		return nil
	}
	fast.ChannelsFirst = channelsFirst
	return c
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
