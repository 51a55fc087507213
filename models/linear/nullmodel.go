package linear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/internal/root"
)

// withoutWeights returns the evaluation, gradient included, of the best point
// whose weights are all zero.
func (m *Model) withoutWeights() *evaluation {
	x := make([]float64, m.columns.lines())
	if m.config.Intercept {
		m.fitIntercepts(x[m.penalized:])
	}
	e := m.newEvaluation()
	m.evaluate(e, x)
	m.differentiate(e)
	return e
}

// fitIntercepts finds the best constant outputs. A class without rows counts as
// a tiny share of a row, to keep them finite.
func (m *Model) fitIntercepts(intercepts []float64) {
	const absent = 1e-20
	n, sum := float64(len(m.targets)), floats.Sum(m.targets)
	switch {
	case m.outputs > 1:
		for _, class := range m.targets {
			intercepts[int(class)]++
		}
		for k, rows := range intercepts {
			intercepts[k] = math.Log(max(rows, absent))
		}
		center(intercepts)
	case m.config.Loss == Logistic:
		intercepts[0] = math.Log(max(n+sum, absent) / max(n-sum, absent))
	case m.config.Loss == Huber || m.config.Loss == Power:
		slope := func(z float64) (sum float64) {
			for _, b := range m.targets {
				_, u, _ := m.loss.at(z, b)
				sum += u
			}
			return sum
		}
		low, high := slices.Min(m.targets), slices.Max(m.targets)
		intercepts[0] = low
		if low < high {
			intercepts[0] = root.Find(slope, root.Point{X: low, F: slope(low)}, root.Point{X: high, F: slope(high)}, 0)
		}
	default:
		intercepts[0] = sum / n
	}
}

// Thresholds returns the values of L1 and of LInf below which the solution has
// a weight that is not zero, if the rest of the Config stays as it is. A
// threshold is zero if no value gives one.
func (m *Model) Thresholds() (l1, lInf float64) {
	grad := m.withoutWeights().grad[:m.penalized]
	beyond := func(l1 float64) (sum float64) {
		for _, g := range grad {
			sum += max(0, math.Abs(g)-l1)
		}
		return sum
	}
	excess := func(l1 float64) float64 { return beyond(l1) - m.config.LInf }
	switch largest := maxAbs(grad); {
	case m.config.LInf == 0:
		l1 = largest
	case excess(0) > 0:
		l1 = root.Find(excess, root.Point{X: largest, F: excess(largest)}, root.Point{F: excess(0)}, 1e-12*largest)
	}
	return l1, beyond(m.config.L1)
}
