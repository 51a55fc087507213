package run_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/train/run"
)

// This is "train --data customers.csv --target bought".
func ExampleFit() {
	ctx := context.Background()
	job := run.Job{
		Source:   data.Source{Data: "testdata/customers.csv", Target: "bought", HoldOut: 0.2},
		Settings: run.Settings{Seed: 1},
	}
	if err := job.Prepare(ctx); err != nil {
		log.Fatal(err)
	}
	result, err := run.Fit(ctx, job)
	if err != nil {
		log.Fatal(err)
	}
	for _, warning := range result.Warnings {
		fmt.Println("warning:", warning)
	}
	fmt.Printf("%d folds with %s\n", result.Settings.Folds, result.Settings.Solver)
	fmt.Println("test AUC above 0.8:", *result.Scores.AUC > 0.8)
	fmt.Println("most important:", result.Importances[0].Column)
	// Output:
	// 5 folds with auto
	// test AUC above 0.8: true
	// most important: visits
}

// Without Prepare, Fit chooses nothing by the data.
func ExampleFit_ownSettings() {
	ctx := context.Background()
	loaded, err := data.Load(ctx, data.Source{Data: "testdata/fruit.csv", HoldOut: 0.25})
	if err != nil {
		log.Fatal(err)
	}
	result, err := run.Fit(ctx, run.Job{
		Settings: run.Settings{Model: models.Logistic, Epochs: 200},
		Train:    loaded.Train,
		Test:     loaded.Test,
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("test accuracy %.0f%%\n", 100*result.Test.Accuracy)
	// Output: test accuracy 100%
}

// The folder was written by "train --data fruit.csv", whose features are grams and
// length.
func ExampleLoad() {
	model, err := run.Load("testdata/version1")
	if err != nil {
		log.Fatal(err)
	}
	predictions, err := model.Predict(context.Background(), &data.Dense{Cols: 2, Values: []float64{
		170, 7.5,
		120, 19,
	}})
	if err != nil {
		log.Fatal(err)
	}
	for _, p := range predictions {
		fmt.Println(p.Label)
	}
	// Output:
	// apple
	// banana
}

// The folder was written by "train --model gpt" on a text that repeats one line.
func ExamplePredictor_Sample() {
	model, err := run.Load("testdata/text")
	if err != nil {
		log.Fatal(err)
	}
	if err := model.Sample(context.Background(), os.Stdout, run.Sampling{Prompt: "Once", Length: 12}); err != nil {
		log.Fatal(err)
	}
	// Output: Once upon a time
}
