package experiment

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/untuned-go/untuned/optim/prox"
	"github.com/untuned-go/untuned/train/report"
)

const holderRadius = 1e6

func universalHolder(rn *runner) error {
	rn.add(report.Section{Text: []string{
		"Minimise the mean of max(0, <a_i,x> - b_i)^q over |x| <= 1e6. The entries of a_i are uniform on [-1,1] and b_i = <a_i,x*> for a random x* of norm 0.95e6, so F* = 0. " +
			"The gradient is Hölder with exponent q - 1. The measured exponent is p in a fit of gap = calls^-p to the last factor of ten in calls, or \"-\" if the gap is down to rounding; the theorem's is a worst case over all problems.",
	}})
	if err := rn.holderSection(rn.size(1000, 40), rn.size(100, 4), 0, rn.size(10_000, 40)); err != nil {
		return err
	}
	return rn.holderSection(rn.size(10_000, 40), rn.size(1000, 4), rn.size(256, 8), rn.size(10_000, 40))
}

func (rn *runner) holderSection(rows, cols, batch, calls int) error {
	sum := feasibilityProblem(rows, cols)
	oracle := "exact gradients"
	if batch > 0 {
		oracle = fmt.Sprintf("minibatches of %d", batch)
	}
	section := report.Section{
		Title: fmt.Sprintf("%d x %d, %s, %d calls", rows, cols, oracle, calls),
		Table: report.Table{Header: []string{"method", "q", "gap / first gap", "measured exponent", "theorem's exponent"}},
	}
	for _, c := range []namedSolver{usgm, usfgm} {
		chart := logChart(c.label+", "+oracle, "oracle calls", "gap / first gap")
		for _, q := range []float64{1, 1.3, 1.6, 2} {
			rn.progress("%s, %s, q = %g", c.label, oracle, q)
			sum.loss = hingePower(q)
			gaps, err := rn.solverGaps(ballTask{sum: sum, ball: prox.Ball{Radius: holderRadius}, batch: batch, calls: calls}, c, 1)
			if err != nil {
				return err
			}
			floats.Scale(1/sum.Value(make([]float64, cols)), gaps.Y)
			theorem := q / 2
			if batch > 0 {
				theorem = 0.5
			} else if c.name == usfgm.name {
				theorem = (3*q - 2) / 2
			}
			measured := gaps.exponent()
			if gaps.last() < math.Pow(1e-14, q) { // the residuals are down to rounding, which no power law fits
				measured = "-"
			}
			section.Table.Rows = append(section.Table.Rows, []string{c.label, fmt.Sprint(q), twoDigits(gaps.last()), measured, fmt.Sprintf("%.2f", theorem)})
			gaps.Name = fmt.Sprintf("q = %g", q)
			chart.Series = append(chart.Series, gaps.Series)
		}
		section.Charts = append(section.Charts, chart)
	}
	rn.add(section)
	return nil
}

// feasibilityProblem returns the data of the problem, without its loss.
func feasibilityProblem(rows, cols int) rowLoss {
	rng := rand.New(rand.NewPCG(1, 1))
	solution := normalVector(rng, cols)
	floats.Scale(0.95*holderRadius/math.Sqrt(floats.Dot(solution, solution)), solution)
	a := mat.NewDense(rows, cols, nil)
	a.Apply(func(_, _ int, _ float64) float64 { return 2*rng.Float64() - 1 }, a)
	return rowLoss{a: a, b: product(a, solution), all: firstRows(rows)}
}

func normalVector(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	return v
}

func product(a mat.Matrix, x []float64) []float64 {
	var ax mat.VecDense
	ax.MulVec(a, mat.NewVecDense(len(x), x))
	return ax.RawVector().Data
}
