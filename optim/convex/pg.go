package convex

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// ProximalGradient repeats x = prox(x - ∇f(x)/L, 1/L). After k steps from a
// distance d, the gap is at most L d²/(2k). It is a baseline: [FISTA] costs the
// same per step and needs far fewer.
type ProximalGradient struct {
	// Best makes the answer the iterate with the smallest gradient mapping
	// (option II of Liu and Yang, 2017) instead of the last one (option I).
	Best bool
}

// Start implements [Method].
func (m ProximalGradient) Start(o *Oracle, x []float64) (Iterator, error) {
	p := &proximalGradient{search: newLineSearch(o, x), x: x, previous: slices.Clone(x), grad: slices.Clone(x)}
	if m.Best {
		p.best, p.bestNorm = slices.Clone(x), math.Inf(1)
	}
	return p, nil
}

type proximalGradient struct {
	search                  *lineSearch
	x, previous, grad, best []float64
	bestNorm                float64
}

func (p *proximalGradient) Step() ([]float64, bool) {
	p.x, p.previous = p.previous, p.x
	p.search.lower(lipschitzDecay)
	p.search.proximalStep(p.x, p.previous, p.grad, 0)
	if p.best == nil {
		return p.x, true
	}
	// The step just taken measures the gradient mapping at the point it left.
	if norm := p.search.lipschitz * floats.Distance(p.x, p.previous, 2); !(norm > p.bestNorm) {
		p.bestNorm = norm
		copy(p.best, p.previous)
	}
	return p.best, true
}
