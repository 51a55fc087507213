package experiment

import (
	"fmt"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models/linear"
	"github.com/untuned-go/untuned/optim/convex"
	"github.com/untuned-go/untuned/optim/prox"
	"github.com/untuned-go/untuned/train/report"
	"github.com/untuned-go/untuned/train/solve"
)

// gapFloor is the smallest gap that the reference optimum can resolve.
const gapFloor = 1e-14

func universalConvex(rn *runner) error {
	const batch = 32
	calls, seeds := rn.size(10_000, 200), rn.size(5, 2)
	table := report.Table{Header: []string{"method"}}
	var charts []report.Chart
	for _, p := range []struct {
		name string
		loss linear.Loss
	}{{"diabetes_scale", linear.Square}, {"ionosphere_scale", linear.Logistic}} {
		set, err := rn.load(libsvmFile("binary", p.name), solve.Task(p.loss))
		if err != nil {
			return err
		}
		task, err := rn.unitBallTask(set, p.loss)
		if err != nil {
			return err
		}
		task.calls = calls
		for _, oracle := range []struct {
			name         string
			batch, seeds int
		}{{"exact", 0, 1}, {"stochastic", batch, seeds}} {
			title := fmt.Sprintf("%s loss, %s", p.loss, oracle.name)
			rn.progress("%s: F* = %.12f", title, task.optimum)
			task.batch = oracle.batch
			curves, err := rn.allGaps(task, oracle.seeds)
			if err != nil {
				return err
			}
			table.Header = append(table.Header, title)
			chart := logChart(title, "oracle calls", "F - F*")
			for i, c := range curves {
				if i == len(table.Rows) {
					table.Rows = append(table.Rows, []string{c.Name})
				}
				table.Rows[i] = append(table.Rows[i], gapCell(c))
				if len(c.X) > 0 {
					chart.Series = append(chart.Series, cutAtFloor(c, gapFloor))
				}
			}
			charts = append(charts, chart)
		}
	}
	rn.add(report.Section{Title: fmt.Sprintf("The gap after %d oracle calls", calls), Table: table, Charts: charts, Text: []string{
		"Least squares on diabetes_scale and logistic regression on ionosphere_scale, in the unit ball (D = 2), from zero. F* is FISTA's, to a duality gap of 1e-14. " +
			"USGM and AdaGrad (one step size for all weights) answer with the uniform mean, as in their theorems; their \"default mean\" is the polynomial one.",
		fmt.Sprintf("A stochastic call is a minibatch of %d, and those gaps are means of %d seeds. UniSvrg and UniFastSvrg are charged for their full gradients and snapshots.", batch, seeds),
	}})
	return nil
}

func (rn *runner) unitBallTask(set *data.Set, loss linear.Loss) (ballTask, error) {
	model, err := linear.New(set.X, set.Y, linear.Config{Loss: loss, Ball: 1})
	if err != nil {
		return ballTask{}, err
	}
	problem := model.Problem()
	best, err := convex.Minimize(rn.ctx, problem, convex.FISTA{}, convex.Settings{Tolerance: gapFloor})
	if err == nil && best.Status != convex.Converged {
		err = fmt.Errorf("FISTA left a gap of %g on %s, so there is no optimum to compare with", best.Certificate, set.Name)
	}
	return ballTask{sum: problem.Objective.(convex.FiniteSum), ball: prox.Ball{Radius: 1}, optimum: best.Objective}, err
}

// allGaps returns the mean curve of each method. With exact gradients, those of
// the variance-reduced methods are empty.
func (rn *runner) allGaps(t ballTask, seeds int) ([]*curve, error) {
	var curves []*curve
	for _, c := range []namedSolver{
		usgm, {"USGM, default mean", "usgm", nil}, usfgm, adaGradNorm, {"AdaGrad, default mean", "adagrad-norm", nil},
		{"UniXGrad", "unixgrad", nil}, {"AcceleGrad", "accelegrad", nil},
	} {
		mean, err := meanCurve(seeds, func(seed uint64) (*curve, error) { return rn.solverGaps(t, c, seed) })
		if err != nil {
			return nil, err
		}
		curves = append(curves, mean)
	}
	for _, label := range []string{"UniSvrg", "UniFastSvrg"} {
		mean, err := meanCurve(seeds, func(seed uint64) (*curve, error) {
			switch options := (convex.UniSvrg{Batch: t.batch, Seed: seed}); {
			case t.batch == 0:
				return newCurve(label), nil
			case label == "UniSvrg":
				return rn.varianceReducedGaps(t, label, options)
			default:
				return rn.varianceReducedGaps(t, label, convex.UniFastSvrg(options))
			}
		})
		if err != nil {
			return nil, err
		}
		curves = append(curves, mean)
	}
	return curves, nil
}

func gapCell(c *curve) string {
	switch {
	case len(c.Y) == 0:
		return ""
	case c.last() < gapFloor:
		return fmt.Sprintf("< %g", gapFloor)
	}
	return twoDigits(c.last())
}

// cutAtFloor returns the curve up to its first point at the floor, below which it is noise.
func cutAtFloor(c *curve, floor float64) report.Series {
	cut := newCurve(c.Name)
	for i, y := range c.Y {
		cut.add(c.X[i], max(y, floor))
		if y <= floor {
			break
		}
	}
	return cut.Series
}
