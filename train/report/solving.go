package report

import (
	"math"
	"slices"
	"strings"

	"github.com/untuned-go/untuned/train/solve"
)

// Solving is the course of one method on a convex problem.
type Solving struct {
	Name  string
	Trace []solve.Point
}

func certificateName(isGap bool) string {
	if isGap {
		return "Duality gap"
	}
	return "Gradient mapping"
}

// SolvingSection charts the certificate, which is the duality gap or else the
// norm of the gradient mapping, against gradients and against seconds.
func SolvingSection(traces []Solving, isGap bool) Section {
	name := certificateName(isGap)
	chart := func(label string, of func(solve.Point) float64) Chart {
		c := Chart{Title: name, X: Axis{Label: label}, Y: Axis{Label: strings.ToLower(name), Log: true}}
		least, most := math.Inf(1), 0.0
		for _, trace := range traces {
			s := Series{Name: trace.Name}
			for _, point := range trace.Trace {
				s.X = append(s.X, of(point))
				s.Y = append(s.Y, point.Certificate)
			}
			c.Series = append(c.Series, s)
			if len(s.X) > 0 {
				least, most = min(least, slices.Max(s.X)), max(most, slices.Max(s.X))
			}
		}
		// On a linear axis one slow method would press the rest against the side.
		c.X.Log = most > 20*least
		return c
	}
	s := Section{
		Title: "Convergence",
		Text: []string{"Work other than gradients is counted as the number of gradients that would cost as much. " +
			"The clock stops while the " + strings.ToLower(name) + " is computed, and a value of exactly zero is not drawn."},
		Charts: []Chart{
			chart("gradients", func(p solve.Point) float64 { return p.Gradients }),
			chart("seconds", func(p solve.Point) float64 { return p.Seconds }),
		},
	}
	s.Charts[1].Title += " against time"
	s.frame(withoutDivergence)
	return s
}
