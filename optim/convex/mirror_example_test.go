package convex_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/untuned-go/untuned/optim/convex"
	"github.com/untuned-go/untuned/optim/prox"
)

// weighted is the geometry of the norm √(Σ w_i x_i²), with R half its square.
type weighted []float64

func (w weighted) Norm(x []float64) (norm float64) {
	for i, v := range x {
		norm = math.Hypot(norm, math.Sqrt(w[i])*v)
	}
	return norm
}

func (w weighted) ToDual(dual, x []float64, psi prox.Penalty) error {
	if psi != nil {
		return fmt.Errorf("the weighted geometry cannot handle %T", psi)
	}
	for i, v := range x {
		dual[i] = w[i] * v
	}
	return nil
}

func (w weighted) FromDual(x, dual []float64, _ prox.Penalty, _ float64) {
	for i, v := range dual {
		x[i] = v / w[i]
	}
}

// ravine is (x-1)²/2 + 1e8 (y-2)²/2.
type ravine struct{}

func (ravine) Dim() int                    { return 2 }
func (r ravine) Value(x []float64) float64 { return r.Gradient(make([]float64, 2), x) }
func (ravine) Gradient(grad, x []float64) float64 {
	grad[0], grad[1] = x[0]-1, 1e8*(x[1]-2)
	return (grad[0]*(x[0]-1) + grad[1]*(x[1]-2)) / 2
}

// A geometry of your own that fits the problem removes its ill conditioning.
func ExampleGeometry() {
	for _, geometry := range []convex.Geometry{convex.Euclidean{}, weighted{1, 1e8}} {
		result, err := convex.Minimize(context.Background(), convex.Problem{Objective: ravine{}},
			convex.Mirror{Geometry: geometry}, convex.Settings{MaxIterations: 200})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%.2f\n", result.X)
	}
	// Output:
	// [0.00 2.00]
	// [1.00 2.00]
}
