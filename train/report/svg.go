package report

import (
	"bytes"
	"fmt"
	"regexp"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A measuringCanvas remembers the width of each piece of text.
type measuringCanvas struct {
	*vgsvg.Canvas
	widths []vg.Length
}

// FillString implements vg.Canvas.
func (c *measuringCanvas) FillString(face font.Face, at vg.Point, text string) {
	c.widths = append(c.widths, face.Width(text))
	c.Canvas.FillString(face, at, text)
}

var (
	textStart = regexp.MustCompile(`<text `)
	fontStyle = regexp.MustCompile(`style="font-family:[^;"]*;font-variant:[^;"]*;font-weight:[^;"]*;font-style:[^;"]*`)
)

// svg draws the chart. The viewer may lack the font that the text was measured
// in, so each piece is given its width: labels then cannot run into each other.
func (c Chart) svg(size size, looks palette) []byte {
	d := c.drawing(size, looks)
	canvas := &measuringCanvas{Canvas: vgsvg.New(d.width, d.totalHeight())}
	d.draw(draw.New(canvas))
	var svg bytes.Buffer
	_, _ = canvas.WriteTo(&svg) // a buffer cannot fail
	fitted := textStart.ReplaceAllFunc(svg.Bytes(), func([]byte) []byte {
		width := canvas.widths[0]
		canvas.widths = canvas.widths[1:]
		return fmt.Appendf(nil, `<text textLength="%.1f" lengthAdjust="spacingAndGlyphs" `, width)
	})
	return fontStyle.ReplaceAll(fitted, []byte(`style="font-family:Liberation Sans,Arial,Helvetica,sans-serif`))
}
