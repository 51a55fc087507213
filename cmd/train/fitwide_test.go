package main

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// wideTable has 60 rows of 120 normal columns, which target may change.
func wideTable(target func(x []float64, noise float64) float64) string {
	normal := rand.New(rand.NewPCG(1, 2)).NormFloat64
	x := make([]float64, 120)
	var text strings.Builder
	for range 60 {
		for j := range x {
			x[j] = normal()
		}
		y := target(x, normal())
		for _, value := range x {
			fmt.Fprintf(&text, "%.3f,", value)
		}
		fmt.Fprintf(&text, "%.3f\n", y)
	}
	return text.String()
}

func TestABareFitOnAWideTableIsAsGoodAsSolve(t *testing.T) {
	t.Chdir(t.TempDir())
	for penalty, target := range map[string]func([]float64, float64) float64{
		"l1": func(x []float64, noise float64) float64 { return 3*x[0] - 2*x[1] + x[2] + 0.3*noise },
		"l2": func(x []float64, y float64) float64 {
			floats.AddConst(0.4*y, x)
			return y
		},
	} {
		putFile(t, "wide.csv", wideTable(target))
		fitted := parseFit(t, mustRun(t, "--data wide.csv --json").stdout)
		solved := decodeSolve(t, mustRun(t, "solve --data wide.csv --hold-out 0.2 --folds 3 --json --"+penalty+" auto"))
		if *solved.R2 < 0.8 || *fitted.R2 < *solved.R2-0.02 {
			t.Errorf("fit has R² %v, and solve with --%s auto %v", *fitted.R2, penalty, *solved.R2)
		}
	}
}
