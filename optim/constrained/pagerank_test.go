package constrained

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// barbell is two cliques of five nodes, 0 to 4 and 10 to 14, joined by one light edge.
func barbell() []Edge {
	edges := []Edge{{4, 10, 0.5}}
	for i := range 5 {
		for j := range i {
			edges = append(edges, Edge{From: i, To: j}, Edge{From: 10 + i, To: 10 + j})
		}
	}
	return edges
}

func rank(t *testing.T, edges []Edge, config PageRankConfig, m Method) []Score {
	t.Helper()
	p, err := NewPageRank(edges, config)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := p.Scores(nil); err == nil {
		t.Error("a point of the wrong length was scored")
	}
	scores, err := p.Scores(mustConverge(t, p.Problem, m, Settings{}).X)
	if err != nil {
		t.Fatal(err)
	}
	return scores
}

func TestFeasiblePointIsTheLazyWalksPageRank(t *testing.T) {
	const teleport = 0.2
	var degree, walk [15]float64
	edges := barbell()
	for i := range edges {
		if edges[i].Weight == 0 {
			edges[i].Weight = 1
		}
		degree[edges[i].From] += edges[i].Weight
		degree[edges[i].To] += edges[i].Weight
	}
	for range 300 {
		next := [15]float64{1: teleport / 2, 12: teleport / 2}
		for _, e := range edges {
			leaving := (1 - teleport) * e.Weight * (walk[e.From]/degree[e.From] + walk[e.To]/degree[e.To]) / 2
			next[e.From] += leaving
			next[e.To] += leaving
		}
		walk = next
	}
	p, err := NewPageRank(barbell(), PageRankConfig{Seeds: []int{1, 12}, Teleport: teleport})
	if err != nil {
		t.Fatal(err)
	}
	scores, err := p.Scores(p.Problem.Feasible)
	if err != nil {
		t.Fatal(err)
	}
	if len(scores) != 10 {
		t.Fatalf("%d scores, want 10", len(scores))
	}
	for _, s := range scores {
		if math.Abs(s.Value-walk[s.Node]) > 1e-12 {
			t.Errorf("node %d has %g, want %g", s.Node, s.Value, walk[s.Node])
		}
	}
}

func TestPageRankStaysInTheSeedsClique(t *testing.T) {
	eachMethod(t, func(t *testing.T, m Method) {
		config := PageRankConfig{Seeds: []int{12}, Fit: 0.9}
		scores := rank(t, barbell(), config, m)
		if len(scores) != 5 || scores[0].Node != 12 || slices.ContainsFunc(scores, func(s Score) bool { return s.Node < 10 }) {
			t.Errorf("scores %v", scores)
		}
		untidy := append(barbell(), Edge{10, 4, 0.25}, Edge{From: 12, To: 12}, Edge{From: 99, To: 99}, Edge{From: 0, To: 1})
		if again := rank(t, untidy, config, m); !slices.Equal(again, scores) {
			t.Errorf("repeats and self-loops changed the scores to %v", again)
		}
	})
}

func TestPageRankOnARealGraph(t *testing.T) {
	dir := os.Getenv("UNTUNED_DATA")
	if dir == "" {
		t.Skip("set UNTUNED_DATA to a folder with graph/email-Eu-core.txt")
	}
	text, err := os.ReadFile(filepath.Join(dir, "graph", "email-Eu-core.txt"))
	if err != nil {
		t.Fatal(err)
	}
	edges, err := ReadEdges(t.Context(), strings.NewReader(string(text)), "email")
	if err != nil || len(edges) != 25571 {
		t.Fatalf("%d edges, %v", len(edges), err)
	}
	want := rank(t, edges, PageRankConfig{Seeds: []int{0}}, nil)
	eachMethod(t, func(t *testing.T, m Method) {
		got := rank(t, edges, PageRankConfig{Seeds: []int{0}}, m)
		if len(got) > 100 || !slices.EqualFunc(got, want, func(a, b Score) bool { return a.Node == b.Node && math.Abs(a.Value-b.Value) < 1e-6 }) {
			t.Errorf("scores %v, want %v", got, want)
		}
	})
}

func TestBadPageRanks(t *testing.T) {
	seed := []int{0}
	for want, c := range map[string]struct {
		edges  []Edge
		config PageRankConfig
	}{
		"Seeds is empty":     {barbell(), PageRankConfig{}},
		"seed 7 has no edge": {barbell(), PageRankConfig{Seeds: []int{7}}},
		"Teleport is 2":      {barbell(), PageRankConfig{Seeds: seed, Teleport: 2}},
		"Fit is 1":           {barbell(), PageRankConfig{Seeds: seed, Fit: 1}},
		"no edge between":    {[]Edge{{}}, PageRankConfig{Seeds: seed}},
		"weight -1":          {[]Edge{{0, 1, -1}}, PageRankConfig{Seeds: seed}},
		"overflow":           {[]Edge{{0, 1, 1e308}, {0, 2, 1e308}}, PageRankConfig{Seeds: seed}},
	} {
		if _, err := NewPageRank(c.edges, c.config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
}
