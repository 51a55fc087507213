package experiment

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models/linear"
	"github.com/untuned-go/untuned/optim/convex"
	"github.com/untuned-go/untuned/train/report"
)

var rcv1File = publicFile{"libsvm", []string{"rcv1_train.binary", "rcv1_small"}, libsvmFile("binary", "rcv1_train.binary.bz2").address}

func restartCoordinate(rn *runner) error {
	set, err := rn.load(rcv1File, data.Classify)
	if err != nil {
		return err
	}
	set = withoutEmptyColumns(set)
	problem, mu, err := elasticLogistic(set)
	if err != nil {
		return err
	}
	type entry struct {
		name, estimate string
		method         convex.Method
	}
	groups := map[string][]entry{}
	for _, factor := range []float64{1, 10, 100, 1000} {
		estimate, guess := fmt.Sprintf("%g mu", factor), min(1, factor*mu)
		groups["APCG"] = append(groups["APCG"], entry{"APCG", estimate, convex.APCG{Mu: guess}})
		groups["APPROX"] = append(groups["APPROX"], entry{"restarted APPROX", estimate, convex.APPROX{Restart: convex.PeriodicRestart{Mu: guess}}})
	}
	groups["APPROX"] = append(groups["APPROX"], entry{"restarted APPROX", "none (doubling)", convex.APPROX{}})
	groups["descent"] = []entry{{"coordinate descent", "", convex.CoordinateDescent{}}}

	limit := rn.size(1500, 5)
	section := report.Section{Title: "Passes over the coordinates to reach a duality gap", Text: []string{
		fmt.Sprintf("Logistic regression on %s (%d x %d, without its empty columns): minimise c sum_j ln(1 + exp(-b_j <a_j,x>)) + |x|_1 + (r/2)|x|^2, with c = 1e4/(2|A'b|_inf). "+
			"The ridge r guarantees a relative strong convexity of mu = 1/(10 n) = %.2g. The gap is relative to F(0), and \"-\" means more than %d passes.", set.Name, set.Len(), set.Width(), mu, limit),
	}}
	section.Table.Header = []string{"method", "estimate", "1e-4", "1e-7"}
	var baseline report.Series
	for _, group := range []string{"descent", "APCG", "APPROX"} {
		chart := report.Chart{X: report.Axis{Label: "passes"}, Y: report.Axis{Label: "duality gap / F(0)", Log: true}, Series: []report.Series{baseline}}
		for _, e := range groups[group] {
			rn.progress("%s %s", e.name, e.estimate)
			counts := firstBelow{levels: []float64{1e-4, 1e-7}}
			gaps := newCurve(e.estimate)
			first := problem.Objective.Value(make([]float64, set.Width()))
			_, err := convex.Minimize(rn.ctx, problem, e.method, convex.Settings{Tolerance: -1, CheckEvery: 5, MaxIterations: limit, Record: func(r convex.Result) bool {
				counts.observe(r.Iterations, r.Certificate/first)
				if r.Iterations%25 == 0 {
					gaps.add(float64(r.Iterations), r.Certificate/first)
				}
				return false
			}})
			if err != nil {
				return err
			}
			section.Table.Rows = append(section.Table.Rows, append([]string{e.name, e.estimate}, counts.cells()...))
			chart.Title = e.name
			chart.Series = append(chart.Series, gaps.Series)
			if group == "descent" {
				baseline, baseline.Name = gaps.Series, e.name
			}
		}
		if group != "descent" {
			section.Charts = append(section.Charts, chart)
		}
	}
	rn.add(section)
	return nil
}

// elasticLogistic returns the published problem, divided by c times the number of
// rows to make its loss a mean, and the relative strong convexity of its ridge.
func elasticLogistic(set *data.Set) (problem convex.Problem, mu float64, err error) {
	unpenalized, err := linear.New(set.X, set.Y, linear.Config{Loss: linear.Logistic})
	if err != nil {
		return problem, 0, err
	}
	loss := unpenalized.Problem().Objective.(convex.LinearModel)
	// At zero the mean loss has the gradient -A'b/(2m).
	grad := make([]float64, loss.Dim())
	loss.Gradient(grad, make([]float64, loss.Dim()))
	l1 := 4 * max(floats.Max(grad), -floats.Min(grad)) / 1e4

	var curvature float64
	for j := range loss.Dim() {
		_, column := loss.Column(j)
		curvature = max(curvature, loss.MaxCurvature()*floats.Dot(column, column)/float64(loss.Terms()))
	}
	mu = 1 / (10 * float64(loss.Dim()))
	model, err := linear.New(set.X, set.Y, linear.Config{Loss: linear.Logistic, L1: l1, L2: mu * curvature})
	if err != nil {
		return problem, 0, err
	}
	return model.Problem(), mu, nil
}

// withoutEmptyColumns drops the words that no document of a sparse set has. In a
// sample of rcv1 they are most of the columns, and would take most of the steps.
func withoutEmptyColumns(set *data.Set) *data.Set {
	x, ok := set.X.(*data.Sparse)
	if !ok {
		return set
	}
	used := slices.Compact(slices.Sorted(slices.Values(x.Index)))
	narrow := &data.Sparse{Cols: len(used), Start: x.Start, Index: make([]int32, len(x.Index)), Values: x.Values}
	for k, column := range x.Index {
		position, _ := slices.BinarySearch(used, column)
		narrow.Index[k] = int32(position)
	}
	return &data.Set{Name: set.Name, X: narrow, Y: set.Y, Classes: set.Classes}
}
