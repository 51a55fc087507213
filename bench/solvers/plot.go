package main

import (
	"fmt"
	"image/color"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/untuned-go/untuned/internal/atomicfile"
)

const barWidth = 16

// The held-out tasks, as a reader of the plot knows them.
var plotNames = map[string]string{
	"letters": "language model",
	"convnet": "convolutional net",
	"gru":     "recurrent net",
}

// savePlot draws Adam's and Auto's steps to the target on the held-out tasks, if
// there are any.
func (r results) savePlot(path string) error {
	r = r.only(func(t taskResult) bool { return t.group == heldOut })
	if len(r.tasks) == 0 || !slices.ContainsFunc(r.contenders, func(c contender) bool { return c.title == auto.title }) {
		return nil
	}
	slices.Reverse(r.tasks) // The vertical axis counts upwards.
	plot.DefaultFont = font.Font{Typeface: "Liberation", Variant: "Sans"}
	plotter.DefaultFont = plot.DefaultFont

	p := plot.New()
	p.Title.Text = "Steps to reach the same test score, on held-out tasks"
	p.Title.Padding = 8
	p.X.Label.Text = "steps, as a share of tuned Adam's"
	if err := r.addBars(p, adam, "Adam, tuned", color.Gray{Y: 175}, barWidth/2); err != nil {
		return err
	}
	if err := r.addBars(p, auto, "Auto, untuned", color.RGBA{G: 114, B: 178, A: 255}, -barWidth/2); err != nil {
		return err
	}
	var names []string
	for _, t := range r.tasks {
		names = append(names, plotNames[t.name])
	}
	p.NominalY(names...)
	p.Y.Min, p.Y.Max = -0.5, float64(len(names))-0.5
	// A browser's font may be wider than the one that the layout measures.
	p.Y.Padding = 14
	p.X.Max *= 1.05
	return saveWithMargin(p, path)
}

func saveWithMargin(p *plot.Plot, path string) error {
	const margin = 12
	canvas := vgsvg.New(500, 230)
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Path())
	p.Draw(draw.Crop(page, margin, -margin, margin, -margin))
	var svg strings.Builder
	if _, err := canvas.WriteTo(&svg); err != nil {
		return err
	}
	withFallback := strings.ReplaceAll(svg.String(), "Liberation Sans", "Liberation Sans,Arial,sans-serif")
	return atomicfile.WriteBytes(path, []byte(withFallback))
}

// addBars adds a contender's bar for each task, with its name and steps beside it.
func (r results) addBars(p *plot.Plot, c contender, name string, fill color.Color, offset vg.Length) error {
	ratios := r.each(c, taskResult.ratio)
	bars, err := plotter.NewBarChart(plotter.Values(ratios), barWidth)
	if err != nil {
		return err
	}
	bars.Horizontal, bars.Offset, bars.Color, bars.LineStyle.Width = true, offset, fill, 0

	var ends plotter.XYLabels
	for i, t := range r.tasks {
		steps := "never"
		if match := t.standings[c.title].match; match != nil {
			steps = fmt.Sprint(match.Gradients)
		}
		ends.XYs = append(ends.XYs, plotter.XY{X: ratios[i], Y: float64(i)})
		ends.Labels = append(ends.Labels, name+": "+steps)
	}
	labels, err := plotter.NewLabels(ends)
	if err != nil {
		return err
	}
	labels.Offset = vg.Point{X: 5, Y: offset}
	for i := range labels.TextStyle {
		labels.TextStyle[i].YAlign = text.YCenter
	}
	p.Add(bars, labels)
	return nil
}
