package prox_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/untuned-go/untuned/optim/convex"
)

// barrier is the penalty -weight Σ ln x_i, which keeps every variable positive.
type barrier struct{ weight float64 }

func (b barrier) Value(x []float64) (sum float64) {
	for _, v := range x {
		if v <= 0 {
			return math.Inf(1)
		}
		sum -= b.weight * math.Log(v)
	}
	return sum
}

// Prox solves u - v = t weight/u for each variable.
func (b barrier) Prox(x []float64, t float64) {
	for i, v := range x {
		x[i] = (v + math.Sqrt(v*v+4*t*b.weight)) / 2
	}
}

// nearness is the objective |x - target|²/2.
type nearness []float64

func (target nearness) Dim() int { return len(target) }

func (target nearness) Value(x []float64) float64 {
	return target.Gradient(make([]float64, len(x)), x)
}

func (target nearness) Gradient(grad, x []float64) (value float64) {
	for i := range x {
		grad[i] = x[i] - target[i]
		value += grad[i] * grad[i] / 2
	}
	return value
}

// A penalty of your own needs two methods. It then works with the methods of
// package convex, and with optim.WithPenalty.
func ExamplePenalty() {
	problem := convex.Problem{Objective: nearness{-1, 1}, Penalty: barrier{weight: 2}, Start: []float64{5, 5}}
	result, err := convex.Minimize(context.Background(), problem, convex.FISTA{}, convex.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v at %.4f\n", result.Status, result.X)
	// Output: converged at [1.0000 2.0000]
}
