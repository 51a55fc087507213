package linear

import (
	"context"
	"slices"

	"github.com/untuned-go/untuned/optim/convex"
)

// A margin is the score of a row's own class less that of one other class. The
// logistic loss has no minimum exactly if some direction raises a margin and
// lowers none (Albert and Anderson, 1984). This file looks for such a direction.
// It reports only one that it has found and checked.

// lacksMinimum takes x, the end of a run, as its guide. If the run ended by its
// own test, which may have been loose, it takes x further first.
func (m *Model) lacksMinimum(ctx context.Context, x []float64, ended bool) bool {
	if m.config.Loss != Logistic {
		return false
	}
	free := 0 // the first variable that nothing holds back
	if m.config.penalized() || m.config.Simplex {
		free = m.penalized
	}
	for v := free; v < len(x); v++ {
		if m.separates(v) {
			return true
		}
	}
	if free > 0 {
		return false
	}
	if ended {
		x = m.refine(ctx, x, convex.Settings{})
	}
	return m.separatesAlongPartOf(ctx, x)
}

// separates reports whether variable v alone is such a direction, as is that of a
// category whose rows all have one class.
func (m *Model) separates(v int) bool {
	var raises, lowers bool
	rows, values := m.columns.line(v)
	for k, i := range rows {
		change := values[k] * m.targets[i]
		if m.outputs > 1 {
			change = -values[k]
			if int(m.targets[i]) == v%m.outputs {
				change = values[k]
			}
		}
		raises, lowers = raises || change > 0, lowers || change < 0
	}
	return raises != lowers
}

// separatesAlongPartOf holds fixed the margins that x leaves small, which cannot
// be on their way to infinity, and tries the part of x that changes none of them.
// If that lowers other margins, it holds those fixed too and tries again.
func (m *Model) separatesAlongPartOf(ctx context.Context, x []float64) bool {
	const (
		large      = 5 // as a margin: a probability of over 99%
		rounds     = 20
		maxEntries = 1 << 25 // of the fixed margins' matrix, which is held twice
	)
	margins := m.margins(x)
	if slices.Min(margins) > 0 {
		return true
	}
	var fixed []int
	isFixed := make([]bool, len(margins))
	for limit, round := float64(large), 0; round < rounds; round++ {
		before := len(fixed)
		for at, margin := range margins {
			if margin < limit && !isFixed[at] {
				fixed, isFixed[at] = append(fixed, at), true
			}
		}
		if len(fixed) == before || len(fixed) == len(margins) || m.outputs > 1 && 2*m.outputs*len(m.columns.block.values) > maxEntries {
			return false
		}
		direction, ok := newNullSpace(ctx, m.marginMatrix(fixed)).part(ctx, x, len(x))
		if !ok {
			return false
		}
		margins = m.margins(direction)
		largest := slices.Max(margins)
		if largest < 1e-3 {
			return false
		}
		limit = -1e-9 * largest
		if slices.Min(margins) >= limit {
			return true
		}
	}
	return false
}

// rival returns the row of a margin, and of a multinomial model the other class.
func (m *Model) rival(margin int) (row, class int) {
	row, class = margin%len(m.targets), margin/len(m.targets)
	if class >= int(m.targets[row]) {
		class++
	}
	return row, class
}

// margins returns those of the point x: one for each row, and so on for each further rival.
func (m *Model) margins(x []float64) []float64 {
	n, e := len(m.targets), m.newEvaluation()
	m.evaluate(e, x)
	margins := make([]float64, n*max(1, m.outputs-1))
	for at := range margins {
		if m.outputs == 1 {
			margins[at] = m.targets[at] * e.output[at]
			continue
		}
		i, class := m.rival(at)
		margins[at] = e.output[int(m.targets[i])*n+i] - e.output[class*n+i]
	}
	return margins
}

// marginMatrix returns the columns of the matrix that maps a point to the chosen
// margins, up to their signs.
func (m *Model) marginMatrix(chosen []int) *compressed {
	var rows, columns compressed
	rows.transposeOf(m.columns.block, sequence[int](m.columns.block.lines()))
	if m.outputs == 1 {
		columns.transposeOf(&rows, chosen)
		return &columns
	}
	differences := compressed{length: m.columns.lines(), start: []int{0}}
	for _, at := range chosen {
		i, class := m.rival(at)
		own, classes := int(m.targets[i]), int32(m.outputs)
		index, values := rows.line(i)
		for k, j := range index {
			differences.index = append(differences.index, j*classes+int32(min(own, class)), j*classes+int32(max(own, class)))
			differences.values = append(differences.values, values[k], -values[k])
		}
		differences.start = append(differences.start, len(differences.values))
	}
	columns.transposeOf(&differences, sequence[int](len(chosen)))
	return &columns
}
