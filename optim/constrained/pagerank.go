package constrained

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/optim/prox"
)

// PageRankConfig says whose neighbourhood a PageRank looks for, and how closely.
type PageRankConfig struct {
	// Seeds are the nodes to which the walk jumps back, with equal chances.
	// There must be at least one.
	Seeds []int

	// Teleport is the chance of that jump at each step, in (0, 1]. Zero means 0.15.
	Teleport float64

	// Fit, in (0, 1), trades sparsity for accuracy: the bound b is this fraction
	// of the quadratic's minimum. Near 1 the scores approach the exact PageRank;
	// lower values leave fewer nodes. Zero means 0.99.
	Fit float64
}

// PageRank is sparse personalised PageRank on an undirected graph with adjacency
// matrix A and degree matrix D, for teleport probability a and seed distribution s:
//
//	minimise |D^(1/2) x|_1  subject to  x'Qx/2 - a s'D^(-1/2) x <= b
//	Q = D^(-1/2) (D - (1-a)(D+A)/2) D^(-1/2)
//
// The quadratic's minimiser gives the exact PageRank of the lazy random walk.
type PageRank struct {
	// Problem is ready for Minimize. It has one variable for each node.
	Problem Problem

	graph *graph
}

// NewPageRank builds the problem on the graph with the given edges. Direction is
// ignored, a pair listed more than once keeps its largest weight, and self-loops
// are dropped, as are nodes that have no other edge.
func NewPageRank(edges []Edge, config PageRankConfig) (*PageRank, error) {
	teleport, fit := cmp.Or(config.Teleport, 0.15), cmp.Or(config.Fit, 0.99)
	switch {
	case !(teleport > 0 && teleport <= 1):
		return nil, fmt.Errorf("constrained: PageRankConfig.Teleport is %g; it must be in (0, 1]", teleport)
	case !(fit > 0 && fit < 1):
		return nil, fmt.Errorf("constrained: PageRankConfig.Fit is %g; it must be in (0, 1)", fit)
	case len(config.Seeds) == 0:
		return nil, errors.New("constrained: PageRankConfig.Seeds is empty; name at least one node")
	}
	g, err := newGraph(edges)
	if err != nil {
		return nil, err
	}
	source := make([]float64, len(g.nodes))
	for _, seed := range config.Seeds {
		i, ok := slices.BinarySearch(g.nodes, seed)
		if !ok {
			return nil, fmt.Errorf("constrained: seed %d has no edge to another node; choose a node of the graph", seed)
		}
		source[i] += teleport / float64(len(config.Seeds)) / g.rootDegrees[i]
	}

	multiply := func(dst, x []float64) {
		g.multiply(dst, x)
		for i, v := range x {
			dst[i] = (1+teleport)/2*v - (1-teleport)/2*dst[i]
		}
	}
	exact := conjugateGradient(multiply, source)
	bound := -fit * floats.Dot(source, exact) / 2
	// The constraint is divided by -b, so that its violation is relative.
	eval := func(grad, x []float64) float64 {
		multiply(grad, x)
		floats.Sub(grad, source)
		value := (floats.Dot(grad, x) - floats.Dot(source, x)) / 2
		floats.Scale(-1/bound, grad)
		return 1 - value/bound
	}
	return &PageRank{graph: g, Problem: Problem{
		Objective:   prox.L1{Lambda: 1, Weights: slices.Clone(g.rootDegrees)},
		Constraints: []Constraint{{Eval: eval, StrongConvexity: -teleport / bound, Lipschitz: -1 / bound, dim: len(exact)}},
		Feasible:    exact,
		MinSlope:    floats.Min(g.rootDegrees),
	}}, nil
}

// Score is a node's PageRank.
type Score struct {
	Node  int
	Value float64
}

// Scores turns a solution x of p.Problem into the non-zero entries of D^(1/2) x,
// largest first.
func (p *PageRank) Scores(x []float64) ([]Score, error) {
	if len(x) != len(p.graph.nodes) {
		return nil, fmt.Errorf("constrained: the point has %d entries for %d nodes; pass the X of a result", len(x), len(p.graph.nodes))
	}
	var scores []Score
	for i, v := range x {
		if v != 0 {
			scores = append(scores, Score{p.graph.nodes[i], v * p.graph.rootDegrees[i]})
		}
	}
	slices.SortStableFunc(scores, func(a, b Score) int { return cmp.Compare(b.Value, a.Value) })
	return scores, nil
}

// graph holds the normalised adjacency matrix D^(-1/2) A D^(-1/2).
type graph struct {
	nodes       []int // sorted; a node's variable is its position here
	rootDegrees []float64
	links       []Edge // between positions, each pair once
}

func newGraph(edges []Edge) (*graph, error) {
	g := &graph{links: make([]Edge, 0, len(edges))}
	for _, e := range edges {
		if e.Weight < 0 || !allFinite(e.Weight) {
			return nil, fmt.Errorf("constrained: the edge from %d to %d has weight %g; weights must be positive and finite", e.From, e.To, e.Weight)
		}
		if e.From != e.To {
			g.links = append(g.links, Edge{min(e.From, e.To), max(e.From, e.To), cmp.Or(e.Weight, 1)})
			g.nodes = append(g.nodes, e.From, e.To)
		}
	}
	if len(g.links) == 0 {
		return nil, errors.New("constrained: the graph has no edge between two different nodes")
	}
	slices.Sort(g.nodes)
	g.nodes = slices.Clone(slices.Compact(g.nodes))
	slices.SortFunc(g.links, func(a, b Edge) int {
		return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To), cmp.Compare(b.Weight, a.Weight))
	})
	g.links = slices.CompactFunc(g.links, func(a, b Edge) bool { return a.From == b.From && a.To == b.To })

	g.rootDegrees = make([]float64, len(g.nodes))
	for i := range g.links {
		e := &g.links[i]
		e.From, _ = slices.BinarySearch(g.nodes, e.From)
		e.To, _ = slices.BinarySearch(g.nodes, e.To)
		g.rootDegrees[e.From] += e.Weight
		g.rootDegrees[e.To] += e.Weight
	}
	for i, degree := range g.rootDegrees {
		if !allFinite(degree) {
			return nil, fmt.Errorf("constrained: the weights at node %d overflow; scale them down", g.nodes[i])
		}
		g.rootDegrees[i] = math.Sqrt(degree)
	}
	for i, e := range g.links {
		g.links[i].Weight /= g.rootDegrees[e.From] * g.rootDegrees[e.To]
	}
	return g, nil
}

// multiply sets dst to the normalised adjacency matrix times x.
func (g *graph) multiply(dst, x []float64) {
	clear(dst)
	for _, e := range g.links {
		dst[e.From] += e.Weight * x[e.To]
		dst[e.To] += e.Weight * x[e.From]
	}
}

// conjugateGradient solves Qx = b for a positive definite Q, given as a product.
func conjugateGradient(multiply func(dst, x []float64), b []float64) []float64 {
	x, product := make([]float64, len(b)), make([]float64, len(b))
	residual, direction := slices.Clone(b), slices.Clone(b)
	size := floats.Dot(b, b)
	target := 1e-28 * size
	// n steps are enough in exact arithmetic; rounding can call for a few times that.
	for k := 0; size > target && k < 10*len(b); k++ {
		multiply(product, direction)
		step := size / floats.Dot(direction, product)
		floats.AddScaled(x, step, direction)
		floats.AddScaled(residual, -step, product)
		next := floats.Dot(residual, residual)
		floats.AddScaledTo(direction, residual, next/size, direction)
		size = next
	}
	return x
}
