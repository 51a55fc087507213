package constrained_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/untuned-go/untuned/optim/constrained"
	"github.com/untuned-go/untuned/optim/prox"
)

// The point of smallest l1 norm within distance 1 of (3, 0.6).
func ExampleMinimize() {
	// |x - (3, 0.6)|²/2 <= 1/2, multiplied out.
	near, err := constrained.Quadratic(mat.NewDiagDense(2, []float64{1, 1}), []float64{-3, -0.6}, -4.18)
	if err != nil {
		log.Fatal(err)
	}
	problem := constrained.Problem{
		Objective:   prox.L1{Lambda: 1},
		Constraints: []constrained.Constraint{near},
		Feasible:    []float64{3, 0.6},
	}
	result, err := constrained.Minimize(context.Background(), problem, constrained.APDPro{}, constrained.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: x = %.3f, multipliers %.2f\n", result.Status, result.X, result.Multipliers)
	// Output: converged: x = [2.200 0.000], multipliers [1.25]
}

// On two triangles joined by an edge, only the seed's triangle gets a score.
func ExampleNewPageRank() {
	edges, err := constrained.ReadEdges(context.Background(), strings.NewReader("1 2\n2 3\n3 1\n3 4\n4 5\n5 6\n6 4\n"), "graph.txt")
	if err != nil {
		log.Fatal(err)
	}
	pageRank, err := constrained.NewPageRank(edges, constrained.PageRankConfig{Seeds: []int{1}, Fit: 0.8})
	if err != nil {
		log.Fatal(err)
	}
	result, err := constrained.Minimize(context.Background(), pageRank.Problem, nil, constrained.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	scores, err := pageRank.Scores(result.X)
	if err != nil {
		log.Fatal(err)
	}
	for _, score := range scores {
		fmt.Println("node", score.Node)
	}
	// Output:
	// node 1
	// node 2
	// node 3
}
