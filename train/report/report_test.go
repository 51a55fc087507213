package report

import (
	"bytes"
	"encoding/xml"
	"errors"
	"image/png"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/plot"
)

const hostile = `<b>x</text><script>"&`

func render(t *testing.T, p Page) string {
	t.Helper()
	var html strings.Builder
	if err := p.Write(&html); err != nil {
		t.Fatal(err)
	}
	return html.String()
}

// svgText returns the pieces of text in an SVG file, which must be well formed.
func svgText(t *testing.T, svg []byte) []string {
	t.Helper()
	var pieces []string
	for decoder := xml.NewDecoder(bytes.NewReader(svg)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return pieces
		} else if err != nil {
			t.Fatal(err)
		}
		if text, ok := token.(xml.CharData); ok && len(bytes.TrimSpace(text)) > 0 {
			pieces = append(pieces, string(text))
		}
	}
}

func TestTextStaysText(t *testing.T) {
	chart := Chart{Title: hostile, X: Axis{Label: hostile}, Y: Axis{Label: hostile + "\x01\xff"}, Series: []Series{{Name: hostile, X: []float64{1}, Y: []float64{1}}}}
	html := render(t, Page{Title: hostile, Facts: []Fact{{hostile, hostile}}, Sections: []Section{{
		Title: hostile, Facts: []Fact{{hostile, hostile}}, Text: []string{hostile}, List: []string{hostile}, Verbatim: hostile, Footnotes: []string{hostile},
		Table: Table{[]string{hostile}, [][]string{{hostile}}}, Charts: []Chart{chart},
	}}})
	for _, markup := range []string{"<b>", "<script", "src=", "href=", "url("} {
		if strings.Contains(html, markup) {
			t.Errorf("the page contains %s", markup)
		}
	}
	if n := strings.Count(strings.Join(svgText(t, chart.svg(fileSize, nil)), "\n"), hostile); n != 4 {
		t.Errorf("the chart shows the text %d times, want 4", n)
	}
}

func TestSaveChart(t *testing.T) {
	long := Series{Name: "1/k"}
	for k := 1.0; k <= 100000; k++ {
		long.X, long.Y = append(long.X, k), append(long.Y, 1/k)
	}
	chart, dir := Chart{Y: Axis{Log: true}, Series: []Series{long}}, t.TempDir()
	saved := func(name string) []byte {
		if err := chart.Save(filepath.Join(dir, name)); err != nil {
			t.Fatal(err)
		}
		content, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			t.Fatal(err)
		}
		return content
	}
	svg := saved("a.svg")
	if text := svgText(t, svg); len(svg) > 30000 || !slices.Contains(text, "1e-5") || !slices.Contains(text, "100000") || !bytes.Contains(svg, []byte("Arial")) {
		t.Errorf("%d bytes with the text %q", len(svg), text)
	}
	if _, err := png.Decode(bytes.NewReader(saved("a.png"))); err != nil {
		t.Error(err)
	}
	if chart.Save(filepath.Join(dir, "a.gif")) == nil || (Chart{Series: []Series{{X: long.X}}}).Save(filepath.Join(dir, "b.svg")) == nil {
		t.Error("an unknown format or a series without Y was accepted")
	}
}

// A run that diverges gives numbers of every kind.
func TestAnyNumbersCanBeDrawn(t *testing.T) {
	pool := []float64{0, 1, 1 + 1e-15, 1 + 1e-9, -3, 5e-324, 1e-240, 1e240, -1e240, math.MaxFloat64, math.Inf(1), math.NaN()}
	r := rand.New(rand.NewPCG(1, 1))
	pick := func(n int) (values []float64) {
		for range n {
			values = append(values, pool[r.IntN(len(pool))])
		}
		return values
	}
	for range 400 {
		n, limits := r.IntN(4), pick(2)
		chart := Chart{X: Axis{Log: r.IntN(2) == 0}, Y: Axis{Log: r.IntN(2) == 0, Min: limits[0], Max: limits[1]},
			Series: []Series{{X: pick(n), Y: pick(n), Low: pick(n), High: pick(n)}}}
		if svg := chart.svg(pageSize, nil); bytes.Contains(svg, []byte("NaN")) || bytes.Contains(svg, []byte("Inf")) {
			t.Fatalf("%+v is drawn at no finite place", chart)
		}
	}
}

// Every axis has a few labels, each of which tells the truth and has room.
func TestTicks(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for range 3000 {
		lo := math.Pow(10, 24*r.Float64()-12)
		hi := lo * (1 + math.Pow(10, 20*r.Float64()-8))
		chart := Chart{X: Axis{Log: r.IntN(2) == 0}, Series: []Series{{X: []float64{lo, hi}, Y: []float64{0, 1}}}}
		axis := chart.drawing(pageSize, nil).plot.X
		ticks := slices.DeleteFunc(slices.Clone(axis.Tick.Marker.Ticks(0, 0)), plot.Tick.IsMinor)
		if len(ticks) < 2 || len(ticks) > 8 {
			t.Fatalf("[%v, %v] has the ticks %v", lo, hi, ticks)
		}
		end := math.Inf(-1)
		for _, tick := range ticks {
			if v, err := strconv.ParseFloat(tick.Label, 64); err != nil || math.Abs(v-tick.Value) > 1e-6*(hi-lo) {
				t.Fatalf("%v is labelled %s", tick.Value, tick.Label)
			}
			at, half := axis.Norm(tick.Value)*float64(pageSize.width-70), float64(axis.Tick.Label.Width(tick.Label))/2
			if at-half < end {
				t.Fatalf("the labels %v overlap", ticks)
			}
			end = at + half
		}
	}
}

func TestLegendStaysInside(t *testing.T) {
	l := legend{style: textStyle(10), width: 300}
	for k := range 30 {
		l.add(strings.Repeat("adam:lr=3e-4:", 1+k*k%23), look{})
	}
	for k, e := range l.entries {
		end := e.x + sampleWidth + sampleGap + l.style.Width(e.name)
		if end > l.width || k+1 < len(l.entries) && l.entries[k+1].row <= e.row+strings.Count(e.name, "\n") && l.entries[k+1].x < end {
			t.Errorf("entry %d, %q, runs out of the legend or into the next", k, e.name)
		}
	}
}
