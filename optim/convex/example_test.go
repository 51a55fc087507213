package convex_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/untuned-go/untuned/optim/convex"
	"github.com/untuned-go/untuned/optim/prox"
)

// poisson is Σ exp(x_i) - count_i x_i, whose gradient has no Lipschitz constant.
type poisson []float64

func (counts poisson) Dim() int { return len(counts) }

func (counts poisson) Value(x []float64) float64 { return counts.Gradient(make([]float64, len(x)), x) }

func (counts poisson) Gradient(grad, x []float64) (value float64) {
	for i, count := range counts {
		grad[i] = math.Exp(x[i]) - count
		value += math.Exp(x[i]) - count*x[i]
	}
	return value
}

func ExampleMinimize() {
	problem := convex.Problem{Objective: poisson{1.5, 3, 101}, Penalty: prox.L1{Lambda: 1}}
	result, err := convex.Minimize(context.Background(), problem, convex.FISTA{}, convex.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v at %.6f\n", result.Status, result.X)
	// Output: converged at [0.000000 0.693147 4.605170]
}
