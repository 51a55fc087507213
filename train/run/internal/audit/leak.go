package audit

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/data"
)

// These are shares of the target that one column explains. The best measurement of
// an iris explains 0.9 of its species, but so does the second best.
const (
	certainLeak = 0.98
	loneLeak    = 0.85
	ordinary    = 0.5
)

// Leaks names the columns that each predict the target almost perfectly by themselves.
//
// No model is asked, since two such columns would cover for each other when one is
// shuffled. The rows are sorted by the column instead: in a leak, neighbours then have
// the same target.
func Leaks(set *data.Set, described Rows, columns []Column) (names []string) {
	const mostRows = 1000
	if len(columns) < 2 {
		return nil
	}
	rows := described.sample(mostRows)
	targets := newTargets(set, rows)
	x := set.X.(*data.Dense)
	shares := make([]float64, len(columns))
	for k, c := range columns {
		for _, key := range c.sortKeys(x, rows) {
			shares[k] = max(shares[k], targets.explainedBy(key))
		}
	}
	limit := certainLeak
	if runnerUp := slices.Sorted(slices.Values(shares))[len(shares)-2]; set.Classes != nil && runnerUp < ordinary {
		limit = loneLeak
	}
	for k, share := range shares {
		if share >= limit {
			names = append(names, columns[k].Name)
		}
	}
	return names
}

// sortKeys returns the ways to sort rows by the column. A date gives none, as it is
// always known beforehand, but whether it is missing does.
func (c Column) sortKeys(x *data.Dense, rows []int) (keys [][]float64) {
	keyOf := func(cell func(row []float64) float64) []float64 {
		key := make([]float64, len(rows))
		for k, i := range rows {
			key[k] = cell(x.Row(i))
		}
		return key
	}
	if c.OneHot {
		return append(keys, keyOf(func(row []float64) float64 { return float64(floats.MaxIdx(row[c.First:c.End])) }))
	}
	for j := c.First + c.DateParts; j < c.End; j++ {
		keys = append(keys, keyOf(func(row []float64) float64 { return row[j] }))
	}
	return keys
}

// targets holds the classes of some rows, or the ranks of their values.
type targets struct {
	values     []float64
	classifies bool
	// byChance is the sum of the differences between neighbours in a random order, and
	// least is that in the best order.
	byChance, least float64
}

func newTargets(set *data.Set, rows []int) targets {
	t := targets{classifies: set.Classes != nil}
	for _, i := range rows {
		t.values = append(t.values, set.Y[i])
	}
	if !t.classifies {
		sorted := slices.Sorted(slices.Values(t.values))
		for k, y := range t.values {
			rank, _ := slices.BinarySearch(sorted, y)
			t.values[k] = float64(rank)
		}
	}
	for k, a := range t.values {
		for _, b := range t.values[:k] {
			t.byChance += 2 * t.difference(a, b) / float64(len(rows))
		}
	}
	t.least = t.differencesAlong(t.values)
	return t
}

func (t targets) difference(a, b float64) float64 {
	if t.classifies && a != b {
		return 1
	}
	return (a - b) * (a - b)
}

// differencesAlong sums the differences between neighbours in the order of the key.
// Ties keep their order, which is random.
func (t targets) differencesAlong(key []float64) (sum float64) {
	order := make([]int, len(key))
	for k := range order {
		order[k] = k
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(key[a], key[b]), a-b) })
	for k := 1; k < len(order); k++ {
		sum += t.difference(t.values[order[k-1]], t.values[order[k]])
	}
	return sum
}

// explainedBy is 1 for a key that sorts the targets, and about 0 for one that has no
// bearing on them. It is 0 too if the rows are so few that luck could sort them.
func (t targets) explainedBy(key []float64) float64 {
	const leastDifferences, leastRows = 10, 20
	if len(key) < leastRows || t.byChance-t.least < leastDifferences {
		return 0
	}
	return 1 - (t.differencesAlong(key)-t.least)/(t.byChance-t.least)
}
