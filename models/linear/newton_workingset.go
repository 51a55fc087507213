package linear

import (
	"math"
	"slices"
)

// workingSet is the columns that a Newton step may change. Its slices have one
// entry for each.
type workingSet struct {
	columns     []int // rising, so the intercepts are last
	penalized   int   // how many come before the intercepts
	start, grad []float64
	x           []float64 // the model's minimiser, as far as it has been found
	entries     int       // stored in these columns
	complete    bool      // no column outside violates the optimality conditions

	candidates []int
	scores     []float64
}

// choose takes the columns in use and as many again of the others, those with
// the steepest slopes. Convergence does not depend on the choice, since the
// worst violator is always in.
func (s *workingSet) choose(m *Model, e *evaluation, separable bool) {
	const (
		few  = 32  // so few columns are all worth taking
		room = 100 // for newcomers, at least
		near = 0.9 // a slope this close to the l1 penalty may pass it during the step
	)
	l1 := m.config.L1
	all := l1 == 0 || !separable || m.penalized <= few
	s.candidates, s.scores = s.candidates[:0], s.scores[:0]
	for j, v := range e.x[:m.penalized] {
		switch score := math.Abs(e.grad[j]); {
		case v != 0 || all && m.meanSquare[j] > 0:
			s.candidates = append(s.candidates, j)
		case score > near*l1:
			s.candidates, s.scores = append(s.candidates, j), append(s.scores, score)
		}
	}
	threshold := 0.0
	if newcomers := max(room, len(s.candidates)-len(s.scores)); len(s.scores) > newcomers {
		threshold = kthSmallest(s.scores, len(s.scores)-newcomers)
	}
	s.complete = threshold <= l1
	s.candidates = slices.DeleteFunc(s.candidates, func(j int) bool { return e.x[j] == 0 && math.Abs(e.grad[j]) < threshold })
	for j := m.penalized; j < len(e.x); j++ {
		s.candidates = append(s.candidates, j)
	}
	s.adopt(m, s.candidates)

	s.start, s.grad = resize(s.start, len(s.columns)), resize(s.grad, len(s.columns))
	for k, j := range s.columns {
		s.start[k], s.grad[k] = e.x[j], e.grad[j]
	}
	s.x = append(s.x[:0], s.start...)
}

// kthSmallest returns what v[k] would be if v were sorted, and reorders v (Hoare's quickselect).
func kthSmallest(v []float64, k int) float64 {
	for low, high := 0, len(v)-1; low < high; {
		pivot, i, j := v[k], low, high
		for i <= j {
			for v[i] < pivot {
				i++
			}
			for v[j] > pivot {
				j--
			}
			if i <= j {
				v[i], v[j] = v[j], v[i]
				i, j = i+1, j-1
			}
		}
		if j < k {
			low = i
		}
		if k < i {
			high = j
		}
	}
	return v[k]
}

// adopt makes the wanted columns the set, unless it has them all and few
// besides: the Hessian of an unchanged set is cheaper.
func (s *workingSet) adopt(m *Model, wanted []int) {
	var entries int
	for _, j := range wanted {
		entries += m.columns.count(j)
	}
	if len(wanted) > 0 && 5*s.entries <= 6*entries && s.covers(wanted) {
		return
	}
	s.columns, s.entries = append(s.columns[:0], wanted...), entries
	s.penalized, _ = slices.BinarySearch(wanted, m.penalized)
}

func (s *workingSet) covers(wanted []int) bool {
	for _, j := range wanted {
		if _, found := slices.BinarySearch(s.columns, j); !found {
			return false
		}
	}
	return true
}

// share returns the part of the matrix that is in the set.
func (s *workingSet) share(m *Model) float64 {
	return float64(s.entries) / float64(max(1, m.outputs*len(m.columns.block.values)))
}

// dense reports whether a matrix product beats sparse rows at forming the Hessian.
func (s *workingSet) dense(m *Model) bool { return 4*s.entries > len(s.columns)*len(m.targets) }

// hessianCost estimates the time to form the Hessian, in sweeps of coordinate descent.
func (s *workingSet) hessianCost(m *Model) float64 {
	if s.dense(m) {
		return 2 + float64(len(s.columns))/16
	}
	return 4 + float64(s.entries)/float64(len(m.targets))/2
}

// exactCost adds the time to factorise it.
func (s *workingSet) exactCost(m *Model) float64 {
	k := float64(len(s.columns))
	return s.hessianCost(m) + k*k*(k/16+20)/float64(2*s.entries+1)
}

// curvatureFloor returns what, times a column's mean square, stands in for the
// curvature of a column whose rows have none.
func (d *design) curvatureFloor(weights []float64) float64 {
	var mean float64
	for _, w := range weights {
		mean += w
	}
	if mean == 0 {
		return 1e-6
	}
	return 1e-14 * mean / float64(d.outputs)
}
