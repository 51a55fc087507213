package pointwise

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/untuned-go/untuned/internal/gemm"
)

// onEachSet runs a test with each instruction set, and with none.
func onEachSet(t *testing.T, single, double func(*testing.T)) {
	defer func(best *instructionSet) { assembly = best }(assembly)
	for _, assembly = range append(available(), new(instructionSet)) {
		t.Run("float32", single)
		t.Run("float64", double)
	}
}

func TestApplyAgreesWithPackageMath(t *testing.T) {
	onEachSet(t, testApply[float32], testApply[float64])
}

func testApply[T gemm.Float](t *testing.T) {
	epsilon, tiny := 0x1p-52, 0x1p-1022
	if sizeOf[T]() == 4 {
		epsilon, tiny = 0x1p-23, 0x1p-126
	}
	random := rand.New(rand.NewPCG(1, 2))
	var x, y []T
	special := []float64{0, 1, -1, 88.5, 89, -87, -100, -105, 709, 711, -740, -750, 1e30, -1e30, 1e-40, math.Inf(1), math.Inf(-1), math.NaN()}
	for _, a := range special {
		for _, b := range special {
			x, y = append(x, T(a)), append(y, T(b))
		}
	}
	for range 5001 {
		x = append(x, T(random.NormFloat64()*math.Exp(3*random.NormFloat64())))
		y = append(y, T(random.NormFloat64()))
	}
	for op := range opCount {
		got := make([]T, len(x)+1)
		for lo, length := 0, 1; lo < len(x); lo, length = lo+length, length+1 {
			hi := min(lo+length, len(x))
			Apply(op, got[lo:hi], x[lo:], y[lo:])
			if got[hi] != 0 {
				t.Fatalf("operation %d wrote past %d elements", op, hi-lo)
			}
		}
		for i := range x {
			have, want := float64(got[i]), float64(T(functions[op](float64(x[i]), float64(y[i]))))
			isClose := !math.IsInf(want, 0) && math.Abs(have-want) <= 4*epsilon*math.Abs(want)+tiny
			if have != want && !isClose && (!math.IsNaN(have) || !math.IsNaN(want)) {
				t.Errorf("operation %d of %v and %v is %v, want %v", op, x[i], y[i], have, want)
				break
			}
		}
	}
}

func TestRows(t *testing.T) { onEachSet(t, testRows[float32], testRows[float64]) }

func testRows[T gemm.Float](t *testing.T) {
	const rows = 3
	random := rand.New(rand.NewPCG(1, 2))
	for cols := 1; cols < 100; cols++ {
		x, y := Rows[T]{make([]T, rows*(cols+2)), cols + 2}, Rows[T]{make([]T, cols), 0}
		for i := range x.Data {
			x.Data[i], y.Data[i%cols] = T(-1-random.IntN(99)), T(random.IntN(9))
		}
		sums, tops, dots := make([]T, rows), make([]T, rows), make([]T, rows)
		SumRows(sums, x, cols)
		MaxRows(tops, x, cols)
		DotRows(dots, x, y, cols)
		added, filled := Rows[T]{make([]T, rows*(cols+1)), cols + 1}, Rows[T]{make([]T, rows*(cols+1)), cols + 1}
		CopyRows(added, x, rows, cols)
		AddRows(added, y, rows, cols)
		FillRows(filled, x, rows, cols)
		for i := range rows {
			var sum, dot T
			row, wantAdded, wantFilled := x.row(i, cols), make([]T, cols+1), make([]T, cols+1)
			for j, element := range row {
				sum += element
				dot += element * y.Data[j]
				wantAdded[j], wantFilled[j] = element+y.Data[j], row[0]
			}
			if sums[i] != sum || dots[i] != dot || tops[i] != slices.Max(row) {
				t.Fatalf("%d columns: sum %v, product %v and maximum %v of %v", cols, sums[i], dots[i], tops[i], row)
			}
			if !slices.Equal(added.row(i, cols+1), wantAdded) || !slices.Equal(filled.row(i, cols+1), wantFilled) {
				t.Fatalf("%d columns: added %v, filled %v", cols, added.Data, filled.Data)
			}
		}
		x.Data[random.IntN(cols)] = T(math.NaN())
		MaxRows(tops, x, cols)
		if !math.IsNaN(float64(tops[0])) {
			t.Fatalf("%d columns: the maximum hides NaN", cols)
		}
	}
}
