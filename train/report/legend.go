package report

import (
	"image/color"
	"math"
	"strings"
	"unicode"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The colours are Okabe and Ito's, which stay distinct for colour-blind readers,
// less the yellow that is faint on white.
var (
	colors = []color.NRGBA{
		{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0xcc, 0x79, 0xa7, 0xff},
		{0x00, 0x00, 0x00, 0xff}, {0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff},
	}
	dashes  = [][]vg.Length{nil, {5, 2.5}, {1.5, 2}, {6, 2, 1.5, 2}}
	markers = []draw.GlyphDrawer{
		draw.CircleGlyph{},
		polygon{{X: -0.9, Y: -0.9}, {X: 0.9, Y: -0.9}, {X: 0.9, Y: 0.9}, {X: -0.9, Y: 0.9}},
		polygon{{X: -1.2, Y: -0.8}, {X: 1.2, Y: -0.8}, {Y: 1.3}},
		polygon{{X: -1.3}, {Y: -1.3}, {X: 1.3}, {Y: 1.3}},
		polygon{{X: -1.2, Y: 0.8}, {X: 1.2, Y: 0.8}, {Y: -1.3}},
	}
)

// A polygon is a filled marker, with its corners in units of the radius.
type polygon []vg.Point

// DrawGlyph implements draw.GlyphDrawer.
func (p polygon) DrawGlyph(c *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	corners := make([]vg.Point, len(p))
	for i, corner := range p {
		corners[i] = at.Add(corner.Scale(style.Radius))
	}
	c.FillPolygon(style.Color, corners)
}

// A ring is a hollow marker with a bolder line than draw.RingGlyph has.
type ring struct{}

// DrawGlyph implements draw.GlyphDrawer.
func (ring) DrawGlyph(c *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	c.SetLineStyle(draw.LineStyle{Color: style.Color, Width: 1.5})
	var circle vg.Path
	circle.Move(vg.Point{X: at.X + style.Radius, Y: at.Y})
	circle.Arc(at, style.Radius, 0, 2*math.Pi)
	circle.Close()
	c.Stroke(circle)
}

// A look is how one series is drawn.
type look struct {
	index int
	color color.NRGBA
	// These are as in Series. Neither has a line.
	dots, highlight bool
}

func (l look) lineStyle() draw.LineStyle {
	return draw.LineStyle{Color: l.color, Width: 1.3, Dashes: dashes[l.index/len(colors)%len(dashes)]}
}

func (l look) glyphStyle() draw.GlyphStyle {
	if l.highlight {
		return draw.GlyphStyle{Color: color.Black, Radius: 5, Shape: ring{}}
	}
	return draw.GlyphStyle{Color: l.color, Radius: 2.2, Shape: markers[l.index%len(markers)]}
}

// A palette numbers the names of series in the order in which they first appear.
type palette map[string]int

func newPalette(charts ...Chart) palette {
	p := palette{}
	for _, c := range charts {
		for _, s := range c.Series {
			if _, ok := p[s.Name]; !ok && s.Name != "" && !s.Highlight {
				p[s.Name] = len(p)
			}
		}
	}
	return p
}

// of returns the look of a series, which stands at the given position in its chart.
func (p palette) of(name string, position int) look {
	index, ok := p[name]
	if !ok {
		index = position
	}
	return look{index: index, color: colors[index%len(colors)]}
}

// A legend flows its entries from left to right, like words.
type legend struct {
	style   text.Style
	width   vg.Length
	entries []legendEntry
	x       vg.Length // where the next entry would start
	rows    int
}

type legendEntry struct {
	look
	name string
	x    vg.Length
	row  int
}

const (
	sampleWidth = 20 // of the piece of line before a name
	sampleGap   = 4
	entryGap    = 12
)

func (l *legend) add(name string, look look) {
	name = wrap(name, l.style, l.width-sampleWidth-sampleGap)
	width := sampleWidth + sampleGap + l.style.Width(name)
	if l.rows == 0 || l.x+width > l.width {
		l.x, l.rows = 0, l.rows+1
	}
	l.entries = append(l.entries, legendEntry{look, name, l.x, l.rows - 1})
	l.x += width + entryGap
	if strings.Contains(name, "\n") {
		l.x, l.rows = l.width, l.rows+strings.Count(name, "\n")
	}
}

func (l *legend) rowHeight() vg.Length { return 1.4 * l.style.Font.Size }

func (l *legend) height() vg.Length { return vg.Length(l.rows)*l.rowHeight() + margin }

// draw fills the bottom of c.
func (l *legend) draw(c draw.Canvas) {
	for _, e := range l.entries {
		x, y := c.Min.X+e.x, c.Min.Y+(vg.Length(l.rows-e.row)-0.5)*l.rowHeight()
		if !e.dots {
			c.StrokeLine2(e.lineStyle(), x, y, x+sampleWidth, y)
		}
		c.DrawGlyph(e.glyphStyle(), vg.Point{X: x + sampleWidth/2, Y: y})
		for part := range strings.SplitSeq(e.name, "\n") {
			c.FillText(l.style, vg.Point{X: x + sampleWidth + sampleGap, Y: y - 0.55*l.style.Font.Size}, part)
			y -= l.rowHeight()
		}
	}
}

// wrap breaks s into at most three lines of the given width, after a space or
// colon if it can. It drops control characters, which XML cannot hold.
func wrap(s string, style text.Style, width vg.Length) string {
	const mostLines = 3
	rest := []rune(strings.Map(func(c rune) rune {
		if !unicode.IsGraphic(c) {
			return ' '
		}
		return c
	}, s))
	var lines []string
	for len(rest) > 0 {
		n, pause := 1, 0
		for ; n < len(rest) && style.Width(string(rest[:n+1])) <= width; n++ {
			if rest[n] == ' ' || rest[n] == ':' {
				pause = n + 1
			}
		}
		if n < len(rest) && len(lines) == mostLines-1 {
			return strings.Join(append(lines, string(rest[:max(n-2, 0)])+"…"), "\n")
		}
		if n < len(rest) && pause > 0 {
			n = pause
		}
		lines, rest = append(lines, strings.TrimSpace(string(rest[:n]))), rest[n:]
	}
	return strings.Join(lines, "\n")
}
