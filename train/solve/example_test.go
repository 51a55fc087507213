package solve_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"strings"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models/linear"
	"github.com/untuned-go/untuned/optim/convex"
	"github.com/untuned-go/untuned/train/run"
	"github.com/untuned-go/untuned/train/solve"
)

// Cross-validation finds the two columns of twenty that the targets follow.
func ExampleProblem_SolvePath() {
	const rows, cols = 200, 20
	rng := rand.New(rand.NewPCG(1, 2))
	x, targets := &data.Dense{Cols: cols, Values: make([]float64, rows*cols)}, make([]float64, rows)
	for k := range x.Values {
		x.Values[k] = rng.NormFloat64()
	}
	for i := range targets {
		targets[i] = 3*x.Row(i)[4] - 2*x.Row(i)[11] + rng.NormFloat64()
	}

	problem, err := solve.NewProblem(&data.Set{X: x, Y: targets}, linear.Config{Intercept: true, Standardize: true})
	check(err)
	result, err := problem.SolvePath(context.Background(), solve.Path{OneStandardError: true})
	check(err)
	fmt.Println(result.Status, "with the columns", result.Influential())
	// Output: converged with the columns [4 11]
}

// A saved model predicts in any later program, and with train predict.
func ExampleProblem_Save() {
	ctx := context.Background()
	source := data.Source{
		Data: "-", Stdin: strings.NewReader("area,price\n50,110\n60,130\n80,170\n"),
		Task: solve.Task(linear.Square), Scale: data.Unscaled,
	}
	loaded, err := data.Load(ctx, source)
	check(err)
	problem, err := solve.NewProblem(loaded.Train, linear.Config{Intercept: true})
	check(err)
	result, err := problem.Solve(ctx, solve.Method{}, convex.Settings{})
	check(err)

	dir, err := os.MkdirTemp("", "houses")
	check(err)
	defer func() { check(os.RemoveAll(dir)) }()
	folder, err := run.Create(dir)
	check(err)
	defer folder.Close()
	check(problem.Save(folder, result, solve.Input{Source: source, Schema: loaded.Schema}))

	model, err := run.Load(dir)
	check(err)
	predictions, err := model.Predict(ctx, &data.Dense{Cols: 1, Values: []float64{100}})
	check(err)
	fmt.Printf("an area of 100 costs %.0f\n", predictions[0].Value)
	// Output: an area of 100 costs 210
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
