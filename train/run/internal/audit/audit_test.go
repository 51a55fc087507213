package audit

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/untuned-go/untuned/data"
)

// table draws rows whose last number is the target. With classes, it must be 0 or 1.
func table(rows int, classes bool, draw func(r *rand.Rand) []float64) *data.Set {
	random := rand.New(rand.NewPCG(uint64(rows), 1))
	x := &data.Dense{}
	set := &data.Set{X: x}
	for range rows {
		row := draw(random)
		x.Cols = len(row) - 1
		x.Values, set.Y = append(x.Values, row[:x.Cols]...), append(set.Y, row[x.Cols])
	}
	if classes {
		set.Classes = []string{"no", "yes"}
	}
	return set
}

func bit(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func normalRow(r *rand.Rand) []float64 {
	return []float64{r.NormFloat64(), r.NormFloat64(), float64(r.IntN(2))}
}

func threeTimes(set *data.Set) *data.Set {
	rows := make([]int, set.Len())
	data.Order(rows, 1, 0)
	return set.Subset(slices.Repeat(rows, 3))
}

func TestLeaksAreFoundAndGoodColumnsAreNot(t *testing.T) {
	for name, c := range map[string]struct {
		classes bool
		draw    func(r *rand.Rand) []float64
		want    []string
	}{
		"a refund for those who left": {true, func(r *rand.Rand) []float64 {
			left := bit(r.IntN(5) == 0)
			return []float64{r.Float64(), left * r.ExpFloat64(), left}
		}, []string{"2"}},
		"a copy with some mistakes": {true, func(r *rand.Rand) []float64 {
			y := r.IntN(2) == 0
			return []float64{bit(y != (r.IntN(60) == 0)), r.Float64(), bit(y)}
		}, []string{"1"}},
		"two that cover for each other": {false, func(r *rand.Rand) []float64 {
			y := math.Exp(2 * r.NormFloat64())
			return []float64{math.Log(y), r.Float64(), 1.2 * y, y}
		}, []string{"1", "3"}},
		"two good measurements": {true, func(r *rand.Rand) []float64 {
			y := float64(r.IntN(2))
			return []float64{3*y + r.NormFloat64(), 3*y + r.NormFloat64(), y}
		}, nil},
		"one strong cause": {false, func(r *rand.Rand) []float64 {
			a, b := r.NormFloat64(), r.NormFloat64()
			return []float64{a, b, 4*a + b}
		}, nil},
		"a rare class": {true, func(r *rand.Rand) []float64 { return []float64{r.Float64(), 1, bit(r.IntN(150) == 0)} }, nil},
		"noise":        {true, normalRow, nil},
	} {
		once := table(300, c.classes, c.draw)
		for _, set := range []*data.Set{once, threeTimes(once)} {
			if got := Leaks(set, Describe(set), Columns(set, nil)); !slices.Equal(got, c.want) {
				t.Errorf("%s, %d rows: the leaks are %q, want %q", name, set.Len(), got, c.want)
			}
		}
	}
}

func TestCopiesAreToldFromCoincidences(t *testing.T) {
	measured := table(100, true, normalRow)
	if got := Describe(threeTimes(measured)).Originals(measured); got != nil {
		t.Errorf("the rows %v are not seen as copies", got)
	}
	answers := func(r *rand.Rand) []float64 {
		a, b, c := float64(1+r.IntN(3)), float64(r.IntN(2)), float64(1+r.IntN(5))
		return []float64{a, b, c, bit(a+b > c)}
	}
	for name, draw := range map[string]func(*rand.Rand) []float64{"measurements": normalRow, "a survey": answers} {
		if got := Describe(table(500, true, draw)).Originals(table(100, true, draw)); len(got) != 100 {
			t.Errorf("%s: %d new rows are taken for copies", name, 100-len(got))
		}
	}
}

func TestARowHasOneHashInEitherForm(t *testing.T) {
	y := []float64{1, 1, 0}
	dense := Hashes(&data.Set{Y: y, X: &data.Dense{Cols: 2, Values: []float64{0, 3, 3, 0, math.Copysign(0, -1), 3}}})
	sparse := Hashes(&data.Set{Y: y, X: &data.Sparse{Cols: 2, Start: []int{0, 1, 2, 3}, Index: []int32{1, 0, 1}, Values: []float64{3, 3, 3}}})
	if !slices.Equal(dense, sparse) || len(Count(dense)) != 3 {
		t.Errorf("the hashes are %x and %x", dense, sparse)
	}
}
