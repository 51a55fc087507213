package experiment

import (
	"fmt"
	"strings"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models/linear"
	"github.com/untuned-go/untuned/optim/convex"
	"github.com/untuned-go/untuned/train/report"
	"github.com/untuned-go/untuned/train/solve"
)

// errorBoundCase is half of one of Liu and Yang's tables 2 to 4.
type errorBoundCase struct {
	title  string
	file   publicFile
	config linear.Config // its L1 and LInf are still to be divided by the rows
	// published holds the counts of PG, FISTA, urFISTA and adaAGC.
	published [4]string
}

const l1Radius = 100

var (
	splice   = libsvmFile("binary", "splice")
	cpusmall = libsvmFile("regression", "cpusmall_scale")
	bodyfat  = libsvmFile("regression", "bodyfat")

	errorBoundCases = []errorBoundCase{
		{"Table 2: splice, squared hinge, l1", splice, linear.Config{Loss: linear.SquaredHinge, L1: 1},
			[4]string{"2040 2040 2040 2040", "1289 1289 1289 1289", "1666 2371 2601 3480", "1410 1410 1410 1410"}},
		{"Table 2: splice, squared hinge, l-infinity", splice, linear.Config{Loss: linear.SquaredHinge, LInf: 1},
			[4]string{"3514 3724 3724 3724", "5526 5526 5526 5526", "1674 2379 2605 3488", "2382 2382 2382 2382"}},
		{"Table 3: cpusmall, square loss, l1", cpusmall, linear.Config{Loss: linear.Power, Exponent: 2, L1: 1},
			[4]string{"109298 159908 170915 170915", "6781 16387 23779 23779", "18278 26706 35173 43603", "9571 12623 13575 13575"}},
		{"Table 3: cpusmall, square loss, l-infinity", cpusmall, linear.Config{Loss: linear.Power, Exponent: 2, LInf: 1},
			[4]string{"139505 204120 210874 210874", "6610 16418 20082 20082", "18276 26704 35169 43601", "9881 13033 13632 13632"}},
		{"Table 4: bodyfat, Huber loss, l1", bodyfat, linear.Config{Loss: linear.Huber, L1: 1},
			[4]string{"258723 423181 602043 681488", "6630 25020 74416 124261", "6855 12662 17994 23933", "16976 16980 23844 25697"}},
		{"Table 4: bodyfat, square loss, l1 ball", bodyfat, linear.Config{Loss: linear.Power, Exponent: 2, L1Ball: l1Radius},
			[4]string{"1006880 1768482 2530085 2632578", "15805 66319 180977 181176", "138359 235081 331203 426341", "23054 33818 44582 48127"}},
	}
)

func errorBound(rn *runner) error {
	sets := make([]*data.Set, len(errorBoundCases))
	for i, c := range errorBoundCases {
		var err error
		sets[i], err = rn.load(c.file, solve.Task(c.config.Loss))
		if err != nil {
			return err
		}
	}
	rn.add(report.Section{Text: []string{
		"Proximal maps until the gradient mapping's norm is at most each tolerance, from zero; a cell is ours / published, and \"-\" means more than 5 million. " +
			"urFISTA is FISTA with the mixed restart, from the same guess c of the error-bound constant as adaAGC.",
	}})
	for i, c := range errorBoundCases {
		if err := rn.errorBoundTable(c, sets[i]); err != nil {
			return err
		}
	}
	return rn.powerTable(sets[len(sets)-1])
}

func (rn *runner) errorBoundTable(c errorBoundCase, set *data.Set) error {
	rn.progress("%s", c.title)
	problem, err := errorBoundProblem(set, c.config)
	if err != nil {
		return err
	}
	problem.Lipschitz = problem.Objective.(convex.LinearModel).MaxCurvature() * squaredNorm(matrixOf(set)) / float64(set.Len())
	if c.config.Loss == linear.Power {
		problem.Objective, err = newLeastSquares(matrixOf(set), set.Y, 2/float64(set.Len()))
		if err != nil {
			return fmt.Errorf("%s: %w", set.Name, err)
		}
	}
	guess := 10.0
	if c.config.L1Ball > 0 {
		guess = 2
	}
	section := report.Section{Title: c.title, Table: report.Table{Header: []string{"method", "1e-4", "1e-5", "1e-6", "1e-7"}}}
	chart := logChart(c.title, "proximal maps", "smallest |G| so far")
	for i, method := range []convex.Method{
		convex.ProximalGradient{},
		convex.FISTA{Restart: convex.NoRestart{}},
		convex.FISTA{Restart: convex.MixedRestart{Mu: min(1, 2/(guess*guess*problem.Lipschitz))}},
		convex.AdaAGC{Bound: convex.ErrorBound{C: guess}},
	} {
		row := []string{[]string{"PG", "FISTA", "urFISTA", "adaAGC"}[i]}
		counts, norms, err := rn.countProxes(problem, method, 1e-4, 1e-5, 1e-6, 1e-7)
		if err != nil {
			return err
		}
		for j, published := range strings.Fields(c.published[i]) {
			row = append(row, counts[j]+" / "+published)
		}
		norms.Name = row[0]
		section.Table.Rows = append(section.Table.Rows, row)
		chart.Series = append(chart.Series, norms.Series)
	}
	section.Charts = []report.Chart{chart}
	rn.add(section)
	return nil
}

func (rn *runner) powerTable(set *data.Set) error {
	table := report.Table{Header: []string{"method"}, Rows: [][]string{{"PG"}, {"adaAGC"}}}
	for i, published := range [][2]string{{"250869", "8710"}, {"979401", "17494"}, {"1559753", "22481"}, {"4015665", "33081"}} {
		p := 2 * (i + 1)
		rn.progress("Table 5: p = %d", p)
		problem, err := errorBoundProblem(set, linear.Config{Loss: linear.Power, Exponent: p, L1Ball: l1Radius})
		if err != nil {
			return err
		}
		table.Header = append(table.Header, fmt.Sprintf("p = %d", p))
		for row, method := range []convex.Method{convex.ProximalGradient{Best: true}, convex.AdaAGC{Bound: convex.ErrorBound{C: 2, Theta: 1 / float64(p)}}} {
			counts, _, err := rn.countProxes(problem, method, 1e-3)
			if err != nil {
				return err
			}
			table.Rows[row] = append(table.Rows[row], counts[0]+" / "+published[row])
		}
	}
	rn.add(report.Section{Title: "Table 5: bodyfat, power p, l1 ball, tolerance 1e-3", Table: table})
	return nil
}

// errorBoundProblem returns a problem whose certificate is the gradient mapping's norm.
func errorBoundProblem(set *data.Set, c linear.Config) (convex.Problem, error) {
	c.L1, c.LInf = c.L1/float64(set.Len()), c.LInf/float64(set.Len())
	model, err := linear.New(set.X, set.Y, c)
	if err != nil {
		return convex.Problem{}, err
	}
	problem := model.Problem()
	problem.Gap = nil
	return problem, nil
}

func (rn *runner) countProxes(p convex.Problem, m convex.Method, tolerances ...float64) ([]string, *curve, error) {
	limit, counts, norms := rn.size(5_000_000, 300), firstBelow{levels: tolerances}, newCurve("")
	var smallest float64
	_, err := convex.Minimize(rn.ctx, p, m, convex.Settings{Tolerance: -1, CheckEvery: 1, MaxIterations: limit, Record: func(r convex.Result) bool {
		if r.Iterations == 0 || r.Certificate < smallest {
			smallest = r.Certificate
		}
		done := counts.observe(r.Proxes, smallest) || r.Proxes >= limit
		if norms.due(float64(r.Proxes)) || done {
			norms.add(float64(r.Proxes), smallest)
		}
		return done
	}})
	return counts.cells(), norms, err
}
