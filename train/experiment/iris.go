package experiment

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/optim/convex"
	"github.com/untuned-go/untuned/optim/prox"
	"github.com/untuned-go/untuned/train/report"
)

var (
	irisFile = publicFile{"", []string{"iris.data"}, "https://archive.ics.uci.edu/ml/machine-learning-databases/iris/iris.data"}
	// irisTolerances are the stated one, and the one that the published counts imply.
	irisTolerances = []float64{1e-10, 6.4e-14}
	irisEstimates  = []float64{1, 0.1, 0.01, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8}
)

// irisRow is a row of the table of Fercoq and Qu, with its published counts.
type irisRow struct {
	name, published string
	method          func(mu float64) convex.Method
	// fitted, if not nil, has the period that was fitted to the published counts.
	fitted func(mu float64) convex.Method
}

func irisRows() []irisRow {
	fista := func(r convex.Restart) convex.Method { return convex.FISTA{Restart: r} }
	apg := func(r convex.Restart) convex.Method { return convex.APG{Restart: r} }
	atX := func(name, published string, with func(convex.Restart) convex.Method) irisRow {
		return irisRow{name + ", restart at x", published,
			func(mu float64) convex.Method { return with(convex.PeriodicRestart{Mu: mu}) },
			func(mu float64) convex.Method {
				return with(convex.PeriodicRestart{Period: int(math.Sqrt(2*(1+mu)/mu)) - 1})
			}}
	}
	mixed := func(name, published string, with func(convex.Restart) convex.Method) irisRow {
		return irisRow{name + ", mixed restart", published,
			func(mu float64) convex.Method { return with(convex.MixedRestart{Mu: mu}) },
			func(mu float64) convex.Method {
				return with(convex.MixedRestart{Mu: mu, Period: int(3.96 / math.Sqrt(mu))})
			}}
	}
	return []irisRow{
		{"dual APG", "447 398 265 156 162 163 163 163", func(mu float64) convex.Method { return convex.DualAPG{Mu: mu} }, nil},
		{"FISTA-mu", "751 352 170 173 264 291 277 277", func(mu float64) convex.Method { return convex.FISTA{Mu: mu} }, nil},
		{"APG-mu", "751 351 340 882 2580 7453 - -", func(mu float64) convex.Method { return convex.APG{Mu: mu} }, nil},
		atX("FISTA", "751 687 297 160 198 278 278 278", fista),
		atX("APG", "751 684 297 189 311 894 1471 4488", apg),
		mixed("FISTA", "633 274 168 211 278 278 278 278", fista),
		mixed("APG", "632 275 173 281 794 1310 3977 -", apg),
	}
}

func restartIris(rn *runner) error {
	problem, err := rn.irisLasso()
	if err != nil {
		return err
	}
	plain := report.Section{Title: "Methods that need no estimate", Text: []string{
		"Iterations until the gap of the iris lasso (setosa against the rest, unit columns, lambda = |A'b|_inf/10) is within the tolerance, from zero with the exact L; \"-\" means more than 10,000. " +
			"The published tolerance is 1e-10, but the published counts are those of 6.4e-14, a value that was fitted to them.",
	}}
	plain.Table.Header = []string{"method", "ours at 1e-10", "ours at 6.4e-14", "published"}
	chart := report.Chart{Title: "iris lasso", X: report.Axis{Label: "iterations"}, Y: report.Axis{Label: "F - F*", Log: true}}
	for _, m := range []struct {
		name, published string
		method          convex.Method
	}{
		{"proximal gradient", "751", convex.ProximalGradient{}},
		{"FISTA", "278", convex.FISTA{Restart: convex.NoRestart{}}},
		{"FISTA, function restart", "121", convex.FISTA{Restart: convex.FunctionRestart{}}},
		{"FISTA, gradient restart", "", convex.FISTA{Restart: convex.GradientRestart{}}},
		{"APG", "-", convex.APG{Restart: convex.NoRestart{}}},
		{"APG, restart if F rises", "", convex.APG{Restart: convex.FunctionRestart{}}},
	} {
		counts, gaps, err := rn.irisCounts(problem, m.method)
		if err != nil {
			return err
		}
		plain.Table.Rows = append(plain.Table.Rows, []string{m.name, counts[0], counts[1], m.published})
		gaps.Name = m.name
		chart.Series = append(chart.Series, gaps.Series)
	}
	plain.Charts = []report.Chart{chart}
	rn.add(plain)
	return rn.irisEstimateSection(problem)
}

func (rn *runner) irisEstimateSection(problem convex.Problem) error {
	section := report.Section{Title: "Methods that take an estimate of mu", Text: []string{
		"Our rows use the periods of the theory: 2e/sqrt(mu) - 1 at x, and 4/sqrt(mu) for the mixed restart. " +
			"The fitted rows use sqrt(2(1+mu)/mu) - 1 and 3.96/sqrt(mu), and 1e-7 for the last mu.",
	}}
	section.Table.Header = []string{"method", "source"}
	for _, mu := range irisEstimates {
		section.Table.Header = append(section.Table.Header, fmt.Sprint(mu))
	}
	for _, row := range irisRows() {
		stated := []string{row.name, "ours at 1e-10"}
		implied := []string{"", "ours at 6.4e-14"}
		fitted := []string{"", "fitted, at 6.4e-14"}
		for _, mu := range irisEstimates {
			counts, _, err := rn.irisCounts(problem, row.method(mu))
			if err != nil {
				return err
			}
			stated = append(stated, counts[0])
			implied = append(implied, counts[1])
			if row.fitted == nil {
				continue
			}
			counts, _, err = rn.irisCounts(problem, row.fitted(max(mu, 1e-7)))
			if err != nil {
				return err
			}
			fitted = append(fitted, counts[1])
		}
		section.Table.Rows = append(section.Table.Rows, stated, implied)
		if row.fitted != nil {
			section.Table.Rows = append(section.Table.Rows, fitted)
		}
		section.Table.Rows = append(section.Table.Rows, append([]string{"", "published"}, strings.Fields(row.published)...))
	}
	rn.add(section)
	return nil
}

// irisCounts returns the iterations for each tolerance, and the first gaps.
func (rn *runner) irisCounts(p convex.Problem, m convex.Method) ([]string, *curve, error) {
	counts, gaps := firstBelow{levels: irisTolerances}, newCurve("")
	_, err := convex.Minimize(rn.ctx, p, m, convex.Settings{Tolerance: -1, CheckEvery: 1, MaxIterations: 10_000, Record: func(r convex.Result) bool {
		done := counts.observe(r.Iterations, r.Certificate)
		if r.Iterations <= 800 && (r.Iterations%4 == 0 || done) {
			gaps.add(float64(r.Iterations), r.Certificate)
		}
		return done
	}})
	return counts.cells(), gaps, err
}

// irisLasso returns the problem, whose Gap is the true one.
func (rn *runner) irisLasso() (convex.Problem, error) {
	set, err := rn.load(irisFile, data.Classify)
	if err != nil {
		return convex.Problem{}, err
	}
	a, b := matrixOf(set), slices.Repeat([]float64{-1}, set.Len())
	for j := range set.Width() {
		column := mat.Col(nil, j, a)
		a.SetCol(j, floats.ScaleTo(column, 1/floats.Norm(column, 2), column))
	}
	for i, class := range set.Y {
		if class == 0 {
			b[i] = 1
		}
	}
	f, err := newLeastSquares(a, b, 1)
	if err != nil {
		return convex.Problem{}, fmt.Errorf("%s: %w", set.Name, err)
	}
	penalty := prox.L1{Lambda: floats.Norm(product(a.T(), b), math.Inf(1)) / 10}
	problem := convex.Problem{Objective: f, Penalty: penalty, Lipschitz: squaredNorm(a)}
	best, err := convex.Minimize(rn.ctx, problem, convex.FISTA{}, convex.Settings{Tolerance: -1, MaxIterations: 5000})
	if err != nil {
		return convex.Problem{}, err
	}

	// The tolerances are a few units in the last place of F, so the gap is expanded round the solution.
	slopes, offset := make([]float64, f.Dim()), make([]float64, f.Dim())
	f.Gradient(slopes, best.X)
	problem.Gap = func(x []float64) (objective, gap float64) {
		for j, e := range floats.SubTo(offset, x, best.X) {
			gap += e*(slopes[j]+floats.Dot(f.hessian.RawRowView(j), offset)/2) + penalty.Lambda*(math.Abs(x[j])-math.Abs(best.X[j]))
		}
		return best.Objective + gap, gap
	}
	return problem, nil
}
