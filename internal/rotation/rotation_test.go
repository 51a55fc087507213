package rotation_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/internal/gemm"
	"github.com/untuned-go/untuned/internal/rotation"
)

// A rig rotates matrices of one shape, in bands of 7 rows taken last to first.
type rig struct {
	*rotation.Basis[float64]
	rows, columns int
	work          gemm.Workspace
	random        *rand.Rand
}

const height = 7

func newRig(rows, columns int) *rig {
	return &rig{Basis: rotation.New[float64](rows, columns, height), rows: rows, columns: columns, random: rand.New(rand.NewPCG(1, 2))}
}

func (r *rig) rotated(g []float64, d rotation.Direction) []float64 {
	g = slices.Clone(g)
	bands := slices.Collect(slices.Chunk(g, height*r.columns))
	for i, band := range slices.Backward(bands) {
		r.Begin(&r.work, i, band, d)
	}
	r.Gather(&r.work, d)
	for i, band := range slices.Backward(bands) {
		r.End(&r.work, i, band)
	}
	return g
}

func (r *rig) normal(n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = r.random.NormFloat64()
	}
	return v
}

func (r *rig) learn(g []float64) {
	r.Sketch(0.9)
	r.rotated(r.rotated(g, rotation.Forward), rotation.Inverse)
	r.Refresh(&r.work, make([]float64, len(g)))
}

func TestATurnKeepsTheNormAndCanBeUndone(t *testing.T) {
	for _, shape := range [][2]int{{2, 2}, {1, 30}, {30, 1}, {16, 17}, {40, 23}, {3, 9000}, {9000, 3}} {
		r := newRig(shape[0], shape[1])
		g := r.normal(r.rows * r.columns)
		if !slices.Equal(r.rotated(g, rotation.Forward), g) {
			t.Errorf("%v: a new basis is not the identity", shape)
		}
		for range 3 {
			r.learn(r.normal(len(g)))
		}
		forward := r.rotated(g, rotation.Forward)
		if floats.EqualApprox(forward, g, 1e-3) || math.Abs(floats.Norm(forward, 2)/floats.Norm(g, 2)-1) > 1e-12 {
			t.Errorf("%v: that is no rotation", shape)
		}
		if !floats.EqualApprox(r.rotated(forward, rotation.Inverse), g, 1e-12) {
			t.Errorf("%v: Inverse does not undo Forward", shape)
		}
		r.Forget(make([]float64, len(g)))
		if !slices.Equal(r.rotated(g, rotation.Forward), g) {
			t.Errorf("%v: Forget does not leave the identity", shape)
		}
	}
}

func TestTheLeadingDirectionBecomesTheFirstCoordinate(t *testing.T) {
	r := newRig(40, 23)
	left, right := r.normal(r.rows), r.normal(r.columns)
	var outer []float64
	for _, factor := range left {
		outer = append(outer, floats.ScaleTo(make([]float64, r.columns), factor, right)...)
	}
	for range 30 {
		r.learn(floats.AddScaledTo(make([]float64, len(outer)), outer, 0.01, r.normal(len(outer))))
	}
	share := math.Abs(r.rotated(outer, rotation.Forward)[0]) / floats.Norm(outer, 2)
	if !(share > 0.9999) {
		t.Errorf("the first coordinate has %v of the norm", share)
	}
}

func TestNothingTurnsANumberOrALongVector(t *testing.T) {
	if rotation.New[float32](1, 1, height) != nil || rotation.New[float32](9000, 1, height) != nil {
		t.Error("got a basis")
	}
}
