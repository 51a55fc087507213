package experiment

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/untuned-go/untuned/optim/constrained"
	"github.com/untuned-go/untuned/optim/convex"
	"github.com/untuned-go/untuned/optim/prox"
	"github.com/untuned-go/untuned/train/report"
)

var emailGraph = publicFile{"graph", []string{"email-Eu-core.txt"}, "https://snap.stanford.edu/data/email-Eu-core.txt.gz"}

func functionConstraints(rn *runner) error {
	pageRank, err := rn.emailPageRank()
	if err != nil {
		return err
	}
	rn.add(report.Section{Text: []string{
		"The error is the larger of the objective's relative error and the violation. The tables give the iterations from which it stays within each tolerance, and from which the zeros are exactly the solution's; " +
			"\"-\" means not by the end. The exponent is p in a fit of error = iterations^-p to the last factor of ten. An iteration evaluates the constraints once for APD's last iterate, and twice otherwise. " +
			"Restarts, or stages, are counted while the error is at least 1e-11.",
	}})
	title := fmt.Sprintf("PageRank on email-Eu-core (%d nodes, teleport 0.4, fit 0.999)", len(pageRank.Feasible))
	if err := rn.constrainedSection(title, "PageRank", pageRank, rn.size(30_000, 30)); err != nil {
		return err
	}
	variables := rn.size(40, 4)
	for _, c := range []struct {
		norm, under, chart      string
		objective               prox.Penalty
		constraints, iterations int
	}{
		{"l1", "one quadratic", "one quadratic", prox.L1{Lambda: 1}, 1, 300_000},
		{"l1", "ten quadratics", "ten quadratics", prox.L1{Lambda: 1}, 10, 300_000},
		// MinSlope is exact for the l2 norm, so the epochs of restarted APDPro are short.
		{"l2", "one quadratic", "l2 norm, one quadratic", prox.GroupL2{Lambda: 1}, 1, 30_000},
		{"l2", "ten quadratics", "l2 norm, ten quadratics", prox.GroupL2{Lambda: 1}, 10, 30_000},
	} {
		problem, err := quadraticConstraints(c.objective, variables, c.constraints)
		if err != nil {
			return err
		}
		title := fmt.Sprintf("The %s norm of %d variables under %s", c.norm, variables, c.under)
		if err := rn.constrainedSection(title, c.chart, problem, rn.size(c.iterations, 30)); err != nil {
			return err
		}
	}
	return nil
}

func (rn *runner) constrainedSection(title, chartTitle string, p constrained.Problem, iterations int) error {
	best, err := constrained.Minimize(rn.ctx, p, nil, constrained.Settings{Tolerance: 1e-13})
	if err != nil {
		return err
	}
	if best.Status != convex.Converged {
		return fmt.Errorf("%s: the reference run left a gap of %g", title, best.Gap)
	}
	nonZeros := floats.Count(func(v float64) bool { return v != 0 }, best.X)
	section := report.Section{Title: title, Text: []string{fmt.Sprintf("The optimum is %.9g, with %d non-zeros.", best.Objective, nonZeros)}}
	section.Table.Header = []string{"method", "answer", "1e-3", "1e-6", "zeros", fmt.Sprintf("error at %d", iterations), "exponent", "restarts"}
	chart := logChart(chartTitle, "iterations", "error")
	for _, m := range []struct {
		name, answer string
		method       constrained.Method
	}{
		{"APD", "mean", constrained.APD{Average: true}},
		{"APDPro", "mean", constrained.APDPro{Average: true}},
		{"msAPD", "mean", constrained.MultistageAPD{Average: true}},
		{"APD", "last", constrained.APD{}},
		{"APDPro", "last", constrained.APDPro{}},
		{"restarted APDPro", "last", constrained.RestartedAPDPro{}},
	} {
		rn.progress("%s: %s, %s", chartTitle, m.name, m.answer)
		const floor = 1e-11
		errs, since, restarts := newCurve(m.name+", "+m.answer), [3]int{}, 0
		last, err := constrained.Minimize(rn.ctx, p, m.method, constrained.Settings{Tolerance: 1e-13, MaxIterations: iterations, Record: func(r constrained.Result) bool {
			e := max(math.Abs(r.Objective/best.Objective-1), r.Violation)
			sameZeros := slices.EqualFunc(r.X, best.X, func(a, b float64) bool { return (a == 0) == (b == 0) })
			for i, holds := range []bool{e <= 1e-3, e <= 1e-6, sameZeros} {
				if !holds {
					since[i] = r.Iterations + 1
				}
			}
			if e >= floor {
				restarts = r.Restarts
			}
			if errs.due(float64(r.Iterations)) || r.Status != convex.Running {
				errs.add(float64(r.Iterations), e)
			}
			return false
		}})
		if err != nil {
			return err
		}
		row := []string{m.name, m.answer, "-", "-", "-", fmt.Sprintf("< %g", floor), "", fmt.Sprint(restarts)}
		for i, k := range since {
			if k <= last.Iterations {
				row[2+i] = fmt.Sprint(k)
			}
		}
		if errs.last() >= floor {
			row[5], row[6] = twoDigits(errs.last()), errs.exponent()
		}
		section.Table.Rows = append(section.Table.Rows, row)
		chart.Series = append(chart.Series, cutAtFloor(errs, floor))
	}
	section.Charts = []report.Chart{chart}
	rn.add(section)
	return nil
}

// emailPageRank seeds the walk at the first node of the file.
func (rn *runner) emailPageRank() (constrained.Problem, error) {
	path, err := rn.find(emailGraph)
	if err != nil {
		return constrained.Problem{}, err
	}
	file, err := os.Open(path)
	if err != nil {
		return constrained.Problem{}, err
	}
	edges, err := constrained.ReadEdges(rn.ctx, file, path)
	if err := errors.Join(err, file.Close()); err != nil {
		return constrained.Problem{}, err
	}
	pageRank, err := constrained.NewPageRank(edges, constrained.PageRankConfig{Seeds: []int{edges[0].From}, Teleport: 0.4, Fit: 0.999})
	if err != nil {
		return constrained.Problem{}, err
	}
	return pageRank.Problem, nil
}

// quadraticConstraints asks for the smallest norm in random ellipsoids round a
// common point. Their matrices are I + BB'/n, for a B of standard normal entries.
func quadraticConstraints(norm prox.Penalty, n, count int) (constrained.Problem, error) {
	rng := rand.New(rand.NewPCG(1, 2))
	p := constrained.Problem{Objective: norm, Feasible: normalVector(rng, n), MinSlope: 1}
	for range count {
		var q mat.SymDense
		q.SymOuterK(1/float64(n), mat.NewDense(n, n, normalVector(rng, n*n)))
		for i := range n {
			q.SetSym(i, i, q.At(i, i)+1)
		}
		minusCenter := normalVector(rng, n)
		floats.Scale(0.3, minusCenter)
		floats.Sub(minusCenter, p.Feasible)
		c := product(&q, minusCenter)
		atFeasible := floats.Dot(product(&q, p.Feasible), p.Feasible)/2 + floats.Dot(c, p.Feasible)
		// This bound leaves the origin outside, as MinSlope requires.
		constraint, err := constrained.Quadratic(&q, c, atFeasible*0.6)
		if err != nil {
			return p, err
		}
		p.Constraints = append(p.Constraints, constraint)
	}
	return p, nil
}
