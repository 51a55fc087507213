package report_test

import (
	"context"
	"fmt"
	"log"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/train/report"
	"github.com/untuned-go/untuned/train/run"
)

func ExampleFit() {
	ctx := context.Background()
	loaded, err := data.Load(ctx, data.Source{Data: "synthetic"})
	if err != nil {
		log.Fatal(err)
	}
	result, err := run.Fit(ctx, run.Job{Settings: run.Settings{Hidden: []int{8}, Steps: 10}, Train: loaded.Train, Test: loaded.Test})
	if err != nil {
		log.Fatal(err)
	}
	page := report.Fit(result, loaded.Train) // page.Save("report.html") writes it.
	fmt.Println(page.Title)
	// Output: Predicting the class in synthetic
}

func ExampleChart_Save() {
	chart := report.Chart{
		Title: "Two rates of convergence",
		X:     report.Axis{Label: "iterations", Log: true},
		Y:     report.Axis{Label: "error", Log: true},
		Series: []report.Series{
			{Name: "1/k", X: []float64{1, 10, 100}, Y: []float64{1, 1e-1, 1e-2}},
			{Name: "1/k²", X: []float64{1, 10, 100}, Y: []float64{1, 1e-2, 1e-4}},
		},
	}
	if err := chart.Save("rates.svg"); err != nil {
		log.Fatal(err)
	}
}

func ExampleTable_String() {
	fmt.Print(report.Table{
		Header: []string{"Method", "Iterations"},
		Rows:   [][]string{{"proximal gradient", "681"}, {"FISTA", "-"}},
	})
	// Output:
	// Method             Iterations
	// proximal gradient         681
	// FISTA                       -
}
