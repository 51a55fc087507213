package compare_test

import (
	"context"
	"fmt"
	"log"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/train/compare"
	"github.com/untuned-go/untuned/train/run"
)

func ExampleSolvers_Run() {
	ctx := context.Background()
	sets, err := data.Load(ctx, data.Source{Data: "synthetic"})
	if err != nil {
		log.Fatal(err)
	}
	result, err := compare.Solvers{
		Specs:    []string{"adam:lr=1e-5/1e-4", "usgm"},
		Settings: run.Settings{Model: models.Logistic, Epochs: 5},
	}.Run(ctx, sets.Train, sets.Test, compare.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, row := range result.Rows {
		fmt.Println(row.Chosen, "took", row.Runs, "runs")
	}
	// Output:
	// usgm took 3 runs
	// adam:lr=1e-4 took 5 runs
}
