package convex

import (
	"errors"
	"math"
	"math/rand/v2"

	"github.com/untuned-go/untuned/optim/prox"
)

// CoordinateDescent takes a proximal gradient step in one uniformly random
// coordinate at a time (Richtárik and Takáč, 2014). F never rises.
//
// Like [APPROX] and [APCG] it needs a [LinearModel] with bounded curvature and a
// prox.Separable penalty or none, takes its step sizes from the columns and not
// from Problem.Lipschitz, and counts n coordinate steps as one iteration.
type CoordinateDescent struct{ Seed uint64 }

// Start implements [Method].
func (m CoordinateDescent) Start(o *Oracle, x []float64) (Iterator, error) {
	c, err := newCoordinates(o, 1, m.Seed)
	if err != nil {
		return nil, err
	}
	d := &coordinateDescent{coordinates: c, x: c.newPointAndImage()}
	c.set(d.x, x)
	return d, nil
}

type coordinateDescent struct {
	*coordinates
	x pointAndImage
}

func (d *coordinateDescent) Step() ([]float64, bool) {
	for range d.columns {
		j := d.draw()[0]
		old := d.x.point[j]
		d.move(d.x, j, d.descend(j, old, d.partial(j, d.x, 0, d.x), d.curvature[j])-old)
	}
	d.oracle.Count(1, 1)
	return d.x.point, true
}

// coordinates is what the coordinate methods share: the columns, their
// curvatures and the sampler.
type coordinates struct {
	oracle    *Oracle
	model     LinearModel
	penalty   prox.Separable
	columns   []column
	curvature []float64 // v, valid for steps in tau coordinates at once
	tau       int
	rng       *rand.Rand
	order     []int
}

type column struct {
	rows   []int32
	values []float64
}

// pointAndImage is a point x together with its image Ax.
type pointAndImage struct{ point, image []float64 }

func newCoordinates(o *Oracle, tau int, seed uint64) (*coordinates, error) {
	model, ok := o.problem.Objective.(LinearModel)
	if !ok {
		return nil, errors.New("convex: coordinate methods need an objective that is a LinearModel")
	}
	if math.IsInf(model.MaxCurvature(), 1) {
		return nil, errors.New("convex: coordinate methods need a loss with bounded curvature; use FISTA")
	}
	penalty, ok := o.penalty.(prox.Separable)
	if !ok {
		return nil, errors.New("convex: coordinate methods need a separable penalty, such as l1 or ridge; use FISTA")
	}
	n := model.Dim()
	c := &coordinates{
		oracle: o, model: model, penalty: penalty, tau: tau, rng: rand.New(rand.NewPCG(seed, 0)),
		columns: make([]column, n), curvature: make([]float64, n), order: make([]int, n),
	}
	for j := range n {
		c.columns[j].rows, c.columns[j].values = model.Column(j)
		c.order[j] = j
	}
	c.measureCurvature()
	return c, nil
}

// measureCurvature applies theorem 1 of Fercoq and Richtárik (2015): a row with
// ω entries weighs 1 + (ω-1)(τ-1)/(n-1) times as much when τ coordinates move at once.
func (c *coordinates) measureCurvature() {
	entries := make([]float64, c.model.Terms())
	for _, col := range c.columns {
		for _, i := range col.rows {
			entries[i]++
		}
	}
	overlap := float64(c.tau-1) / float64(max(1, len(c.columns)-1))
	scale := c.model.MaxCurvature() / float64(len(entries))
	smallest := 1.0
	for j, col := range c.columns {
		for k, i := range col.rows {
			c.curvature[j] += scale * (1 + (entries[i]-1)*overlap) * col.values[k] * col.values[k]
		}
		if c.curvature[j] > 0 {
			smallest = min(smallest, c.curvature[j])
		}
	}
	for j, v := range c.curvature {
		if v == 0 { // any positive value is valid for an empty column
			c.curvature[j] = smallest
		}
	}
}

// draw returns tau distinct coordinates, uniformly at random.
func (c *coordinates) draw() []int {
	for k := range c.tau {
		other := k + c.rng.IntN(len(c.order)-k)
		c.order[k], c.order[other] = c.order[other], c.order[k]
	}
	return c.order[:c.tau]
}

// partial returns the derivative of f in coordinate j at a + scale b.
func (c *coordinates) partial(j int, a pointAndImage, scale float64, b pointAndImage) float64 {
	col := c.columns[j]
	var sum float64
	for k, i := range col.rows {
		sum += col.values[k] * c.model.Slope(int(i), a.image[i]+scale*b.image[i])
	}
	return sum / float64(len(a.image))
}

// descend returns the proximal step in coordinate j for the given slope and curvature.
func (c *coordinates) descend(j int, from, slope, curvature float64) float64 {
	return c.penalty.ProxAt(j, from-slope/curvature, 1/curvature)
}

func (c *coordinates) newPointAndImage() pointAndImage {
	return pointAndImage{make([]float64, len(c.columns)), make([]float64, c.model.Terms())}
}

// move adds change to coordinate j of v.
func (c *coordinates) move(v pointAndImage, j int, change float64) {
	if change == 0 {
		return
	}
	v.point[j] += change
	col := c.columns[j]
	for k, i := range col.rows {
		v.image[i] += change * col.values[k]
	}
}

// set puts v at x, which must not be its own point; nil means the origin.
func (c *coordinates) set(v pointAndImage, x []float64) {
	clear(v.point)
	clear(v.image)
	for j, value := range x {
		c.move(v, j, value)
	}
}
