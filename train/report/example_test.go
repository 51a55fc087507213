package report_test

import (
	"fmt"
	"log"

	"github.com/untuned-go/untuned/train/report"
)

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
