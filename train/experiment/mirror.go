package experiment

import (
	"fmt"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/untuned-go/untuned/optim/convex"
	"github.com/untuned-go/untuned/optim/prox"
	"github.com/untuned-go/untuned/train/report"
)

func mirrorGeometry(rn *runner) error {
	const reduction = 1e-4
	rows, limit := rn.size(100, 10), 10_000
	section := report.Section{Title: "Gradients to divide the gap by 10,000", Text: []string{
		fmt.Sprintf("Least squares on the simplex, from its centre, with %d rows of standard normal entries and targets that an equal mixture of five columns fits exactly. "+
			"Each geometry runs with its exact L and with backtracking; restarted FISTA is the package's usual method. This experiment is our own, so nothing is published to compare.", rows),
	}}
	section.Table.Header = []string{"variables", "L, l1 norm", "L, l2 norm"}
	labels := []string{"entropy", "Euclidean", "entropy, backtracking", "Euclidean, backtracking", "restarted FISTA"}
	section.Table.Header = append(section.Table.Header, labels...)
	chart := logChart("simplex regression", "variables", "gradients")
	for _, label := range labels {
		chart.Series = append(chart.Series, report.Series{Name: label})
	}
	for _, n := range []int{30, 100, 300, 1000, 3000, 10_000, 30_000}[:rn.size(7, 2)] {
		rn.progress("%d variables", n)
		f, l1, l2 := simplexRegression(rows, n)
		row := []string{fmt.Sprint(n), fmt.Sprintf("%.2f", l1), fmt.Sprintf("%.2f", l2)}
		entropy := convex.Mirror{Geometry: convex.Entropy{}}
		euclidean := convex.Mirror{Geometry: convex.Euclidean{}}
		for i, method := range []convex.Method{entropy, euclidean, entropy, euclidean, convex.FISTA{}} {
			problem := convex.Problem{Objective: f, Penalty: prox.Simplex{}, Lipschitz: []float64{l1, l2, 0, 0, 0}[i]}
			problem.Gap = func(x []float64) (objective, gap float64) {
				objective = f.Value(x)
				return objective, objective // The minimum is zero.
			}
			var first float64
			counts := firstBelow{levels: []float64{reduction}}
			_, err := convex.Minimize(rn.ctx, problem, method, convex.Settings{Tolerance: -1, CheckEvery: 1, MaxIterations: limit, Record: func(r convex.Result) bool {
				if r.Iterations == 0 {
					first = r.Objective
				}
				return counts.observe(int(r.Gradients), r.Objective/first)
			}})
			if err != nil {
				return err
			}
			row = append(row, counts.cells()...)
			if len(counts.costs) > 0 {
				s := &chart.Series[i]
				s.X = append(s.X, float64(n))
				s.Y = append(s.Y, float64(counts.costs[0]))
			}
		}
		section.Table.Rows = append(section.Table.Rows, row)
	}
	section.Charts = []report.Chart{chart}
	rn.add(section)
	return nil
}

// simplexRegression returns an objective whose minimum on the simplex is zero,
// and its Lipschitz constants in the l1 and the l2 norm.
func simplexRegression(rows, n int) (f rowLoss, l1, l2 float64) {
	a := mat.NewDense(rows, n, normalVector(rand.New(rand.NewPCG(1, 3)), rows*n))
	solution := make([]float64, n)
	floats.AddConst(0.2, solution[:5])
	for j := range n {
		l1 = max(l1, mat.Dot(a.ColView(j), a.ColView(j))/float64(rows))
	}
	square := func(r float64) (value, slope float64) { return r * r / 2, r }
	return rowLoss{a: a, b: product(a, solution), all: firstRows(rows), loss: square}, l1, squaredNorm(a) / float64(rows)
}
