package report

import (
	"bytes"
	"fmt"
	"image/color"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/untuned-go/untuned/internal/atomicfile"
)

// A Chart is a line chart. Its legend stands below it, where it hides nothing.
type Chart struct {
	Title  string
	X, Y   Axis
	Series []Series
}

// An Axis describes one side of a chart.
type Axis struct {
	Label string
	// Log makes the axis logarithmic. Points that are not positive are left out.
	Log bool
	// Min and Max fix the range if Min < Max. By default it fits the points.
	Min, Max float64
}

// A Series is a line through the points (X[i], Y[i]). Points that are not finite
// are left out. Series differ in colour, dashes and markers, so they can be told
// apart without seeing colour.
type Series struct {
	// Name labels the line in the legend; a series without one has no entry. On
	// a page, series of one name look the same in every chart.
	Name string
	X, Y []float64
	// Low and High, if not nil, bound a band round the line.
	Low, High []float64
	// Dots marks every point, and draws no line.
	Dots bool
	// Highlight draws a large black ring round every point, above the other series,
	// and no line. It marks the points that were chosen.
	Highlight bool
}

// A size is that of a chart without its legend.
type size struct{ width, height, font vg.Length }

var (
	fileSize = size{480, 290, 11}
	// A chart on a page is small, so that a phone need hardly shrink it.
	pageSize = size{330, 225, 10}
)

// Save writes the chart to a file whose name ends in .svg or .png.
func (c Chart) Save(path string) error {
	if err := c.validate(); err != nil {
		return err
	}
	looks := newPalette(c)
	switch strings.ToLower(filepath.Ext(path)) {
	case ".svg":
		return atomicfile.WriteBytes(path, c.svg(fileSize, looks))
	case ".png":
		d := c.drawing(fileSize, looks)
		canvas := vgimg.NewWith(vgimg.UseWH(d.width, d.totalHeight()), vgimg.UseDPI(192))
		d.draw(draw.New(canvas))
		var image bytes.Buffer
		if _, err := (vgimg.PngCanvas{Canvas: canvas}).WriteTo(&image); err != nil {
			return err
		}
		return atomicfile.WriteBytes(path, image.Bytes())
	}
	return fmt.Errorf("%s: a chart is saved as .svg or .png", path)
}

func (c Chart) validate() error {
	for _, s := range c.Series {
		if n := len(s.X); len(s.Y) != n || len(s.Low) != len(s.High) || s.Low != nil && len(s.Low) != n {
			return fmt.Errorf("chart %q: the slices of series %q differ in length", c.Title, s.Name)
		}
	}
	return nil
}

// A drawing is a chart laid out for one size.
type drawing struct {
	size
	plot   *plot.Plot
	legend legend
}

const margin = 6

var (
	ink       = color.Gray{0x22}
	gridColor = color.Gray{0xe4}
)

func textStyle(size vg.Length) text.Style {
	return text.Style{Color: ink, Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}, Handler: plot.DefaultTextHandler}
}

func (c Chart) drawing(size size, looks palette) drawing {
	p := plot.New()
	p.Title.TextStyle.Font, p.Title.Padding = textStyle(size.font+1).Font, margin
	p.Title.Text = wrap(c.Title, p.Title.TextStyle, size.width-4*margin)
	p.Add(&plotter.Grid{Vertical: draw.LineStyle{Color: gridColor, Width: 0.5}, Horizontal: draw.LineStyle{Color: gridColor, Width: 0.5}})

	var xs, ys []float64
	var lines, highlights []plot.Plotter
	d := drawing{size: size, plot: p, legend: legend{style: textStyle(size.font), width: size.width - 2*margin}}
	for _, s := range c.Series {
		l := line{look: looks.of(s.Name, len(lines)), points: c.drawable(s.X, s.Y)}
		l.dots = s.Dots || s.Highlight
		l.highlight = s.Highlight
		if s.Low != nil {
			high := c.drawable(s.X, s.High)
			slices.Reverse(high)
			l.band = append(c.drawable(s.X, s.Low), high...)
		}
		for _, point := range slices.Concat(l.points, l.band) {
			xs = append(xs, point.X)
			ys = append(ys, point.Y)
		}
		if s.Highlight {
			highlights = append(highlights, l)
		} else {
			lines = append(lines, l)
		}
		if s.Name != "" && len(l.points) > 0 {
			d.legend.add(s.Name, l.look)
		}
	}
	slices.Reverse(lines) // the first series lies on top
	p.Add(lines...)
	p.Add(highlights...)
	c.X.configure(&p.X, xs, size.font, size.width-2*margin)
	c.Y.configure(&p.Y, ys, size.font, size.height-6*size.font)
	spaceLabels(&p.X, 0.7*size.width) // the other axis takes the rest
	return d
}

func (d drawing) totalHeight() vg.Length { return d.height + d.legend.height() }

func (d drawing) draw(c draw.Canvas) {
	c.SetColor(color.White)
	c.Fill(c.Path())
	c = draw.Crop(c, margin, -margin, margin, -margin)
	d.plot.Draw(draw.Crop(c, 0, 0, d.legend.height(), 0))
	d.legend.draw(c)
}

// drawable returns the points that the axes can show.
func (c Chart) drawable(xs, ys []float64) plotter.XYs {
	var points plotter.XYs
	for i, x := range xs {
		if c.X.shows(x) && c.Y.shows(ys[i]) {
			points = append(points, plotter.XY{X: x, Y: ys[i]})
		}
	}
	return points
}

// A line draws a series with no more points than the eye can see.
type line struct {
	look
	points, band plotter.XYs
}

// Plot implements plot.Plotter.
func (l line) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	place := func(points plotter.XYs) []vg.Point {
		var placed []vg.Point
		for i, point := range points {
			// Tenths of a point are enough, and keep an SVG file small.
			at := vg.Point{X: tenths(toX(point.X)), Y: tenths(toY(point.Y))}
			if i == 0 || i == len(points)-1 || distance(at, placed[len(placed)-1]) > 0.7 {
				placed = append(placed, at)
			}
		}
		return placed
	}
	if len(l.band) > 2 {
		c.FillPolygon(color.NRGBA{l.color.R, l.color.G, l.color.B, 0x28}, c.ClipPolygonXY(place(l.band)))
	}
	points := place(l.points)
	if len(points) > 1 && !l.dots {
		c.StrokeLines(l.lineStyle(), c.ClipLinesXY(points)...)
	}
	// A short series marks its points, and a long one a few of them.
	spacing, last := vg.Length(0), vg.Point{X: -1e9}
	if len(points) > 12 && !l.dots {
		spacing = 50 + vg.Length(l.index%5*4)
	}
	for i, point := range points {
		if distance(point, last) >= spacing || i == len(points)-1 {
			c.DrawGlyph(l.glyphStyle(), point)
			last = point
		}
	}
}

// tenths also brings in points so far outside the frame that they would overflow.
func tenths(x vg.Length) vg.Length {
	return vg.Length(math.Round(10*min(max(float64(x), -1e9), 1e9)) / 10)
}

func distance(a, b vg.Point) vg.Length {
	return vg.Length(math.Hypot(float64(a.X-b.X), float64(a.Y-b.Y)))
}
