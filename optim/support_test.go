package optim_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/optim"
)

// pair is a ValueGrad that is no node.
type pair struct {
	name            string
	value, gradient gorgonia.Value
}

func (p *pair) Name() string                  { return p.name }
func (p *pair) Value() gorgonia.Value         { return p.value }
func (p *pair) Grad() (gorgonia.Value, error) { return p.gradient, nil }

// An oracle returns a gradient at x.
type oracle func(x []float64) []float64

// A rig runs a solver on a plain slice, split into two parameters.
type rig struct {
	solver *optim.Solver
	x, g   []float64
	model  []gorgonia.ValueGrad
}

func newRig(solver *optim.Solver, start []float64) *rig {
	r := &rig{solver: solver, x: slices.Clone(start), g: make([]float64, len(start))}
	half := len(start) / 2
	r.model = []gorgonia.ValueGrad{
		&pair{"head", vectorOf(r.x[:half]), vectorOf(r.g[:half])},
		&pair{"tail", vectorOf(r.x[half:]), vectorOf(r.g[half:])},
	}
	return r
}

// newShapedRig splits the slice into parameters of the given shapes.
func newShapedRig(solver *optim.Solver, start []float64, shapes ...tensor.Shape) *rig {
	r := &rig{solver: solver, x: slices.Clone(start), g: make([]float64, len(start))}
	r.model = shaped(r.x, r.g, shapes...)
	return r
}

func shaped[T float32 | float64](x, g []T, shapes ...tensor.Shape) (model []gorgonia.ValueGrad) {
	for _, shape := range shapes {
		n := shape.TotalSize()
		model = append(model, &pair{"", tensor.New(tensor.WithShape(shape...), tensor.WithBacking(x[:n])), tensor.New(tensor.WithShape(shape...), tensor.WithBacking(g[:n]))})
		x, g = x[n:], g[n:]
	}
	return model
}

func sizeOf(shapes []tensor.Shape) (n int) {
	for _, shape := range shapes {
		n += shape.TotalSize()
	}
	return n
}

func vectorOf[T float32 | float64](backing []T) *tensor.Dense {
	return tensor.New(tensor.WithShape(len(backing)), tensor.WithBacking(backing))
}

func (r *rig) run(t testing.TB, gradient oracle, steps int) *rig {
	t.Helper()
	for range steps {
		copy(r.g, gradient(r.x))
		must(t, r.solver.Step(r.model))
	}
	return r
}

func (r *rig) answer(t testing.TB) (answer []float64) {
	t.Helper()
	must(t, r.solver.AtAnswer(r.model, func() error {
		answer = slices.Clone(r.x)
		return nil
	}))
	return answer
}

func (r *rig) state(t testing.TB) []byte {
	t.Helper()
	state, err := r.solver.MarshalBinary()
	must(t, err)
	return state
}

func named(t testing.TB, name string, options ...optim.Option) *optim.Solver {
	t.Helper()
	solver, err := optim.New(name, options...)
	must(t, err)
	return solver
}

// forEverySolver runs a test on each row of the table, and again with a
// diameter where that is a choice.
func forEverySolver(t *testing.T, test func(t *testing.T, build func(...optim.Option) *optim.Solver)) {
	run := func(title, name string, options ...optim.Option) {
		t.Run(title, func(t *testing.T) {
			test(t, func(more ...optim.Option) *optim.Solver { return named(t, name, slices.Concat(options, more)...) })
		})
	}
	for _, m := range optim.Methods() {
		switch {
		case strings.HasPrefix(m.Name, "adam") || strings.HasPrefix(m.Name, "sf-") || m.Name == "muon":
			run(m.Name, m.Name, optim.WithLearnRate(0.03))
		case m.Name == "prodigy" || m.Name == "dadapt": // At a constant rate they circle the minimiser.
			run(m.Name, m.Name, optim.WithAveraging(8))
		case !m.NeedsDiameter:
			run(m.Name, m.Name)
		}
		if slices.Contains(m.Settings, "diameter") {
			run(m.Name+" in a ball", m.Name, optim.WithDiameter(12))
		}
	}
}

// bowl is the gradient of sum_i c_i (x_i - target_i)^2 / 2, with c from 0.5 to 1.5.
func bowl(target []float64) oracle {
	return func(x []float64) []float64 {
		return each(len(x), func(i int) float64 { return bowlCurvature(i) * (x[i] - target[i]) })
	}
}

func bowlCurvature(i int) float64 { return 0.5 + float64(i%5)/4 }

// noisy adds seeded Gaussian noise of total variance sigma^2.
func noisy(gradient oracle, sigma float64, seed uint64) oracle {
	random := rand.New(rand.NewPCG(seed, 0))
	return func(x []float64) []float64 {
		g := gradient(x)
		return each(len(g), func(i int) float64 { return g[i] + sigma/math.Sqrt(float64(len(g)))*random.NormFloat64() })
	}
}

func randomPoint(n int, seed uint64) []float64 {
	random := rand.New(rand.NewPCG(seed, 1))
	return each(n, func(int) float64 { return 2*random.Float64() - 1 })
}

func each(n int, f func(i int) float64) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = f(i)
	}
	return v
}

// combine returns a x + b y.
func combine(a float64, x []float64, b float64, y []float64) []float64 {
	return each(len(x), func(i int) float64 { return a*x[i] + b*y[i] })
}

func minus(x, y []float64) []float64 { return combine(1, x, -1, y) }

func norm(x []float64) float64 { return math.Sqrt(floats.Dot(x, x)) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantClose(t testing.TB, what string, got, want []float64, tolerance float64) {
	t.Helper()
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= tolerance) {
			t.Fatalf("%s: element %d is %v, want %v within %g", what, i, got[i], want[i], tolerance)
		}
	}
}

func wantError(t testing.TB, err error, words ...string) {
	t.Helper()
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			t.Fatalf("got error %v, want one with %q", err, word)
		}
	}
}

// descend runs a solver on values of any layout, which it reaches by their
// coordinates alone, and returns the weights.
func descend(t testing.TB, solver *optim.Solver, model []gorgonia.ValueGrad, start []float64, gradient oracle, steps int) []float64 {
	t.Helper()
	var weights, gradients []gorgonia.Value
	for _, p := range model {
		g, err := p.Grad()
		must(t, err)
		weights, gradients = append(weights, p.Value()), append(gradients, g)
	}
	write(t, weights, start)
	for range steps {
		write(t, gradients, gradient(read(t, weights...)))
		must(t, solver.Step(model))
		wantClose(t, "gradient after Step", read(t, gradients...), make([]float64, len(start)), 0)
	}
	return read(t, weights...)
}

func elements(v gorgonia.Value) int { return max(1, v.Shape().TotalSize()) }

func coordinates(shape tensor.Shape, i int) []int {
	at := make([]int, len(shape))
	for axis := len(shape) - 1; axis >= 0; axis-- {
		at[axis], i = i%shape[axis], i/shape[axis]
	}
	return at
}

func read(t testing.TB, values ...gorgonia.Value) (all []float64) {
	t.Helper()
	for _, v := range values {
		for i := range elements(v) {
			x := v.Data()
			if !v.Shape().IsScalar() {
				var err error
				x, err = v.(tensor.Tensor).At(coordinates(v.Shape(), i)...)
				must(t, err)
			}
			if narrow, ok := x.(float32); ok {
				x = float64(narrow)
			}
			all = append(all, x.(float64))
		}
	}
	return all
}

func write(t testing.TB, values []gorgonia.Value, all []float64) {
	t.Helper()
	for _, v := range values {
		for i, x := range all[:elements(v)] {
			dense, isDense := v.(*tensor.Dense)
			switch {
			case !isDense:
				*v.(*gorgonia.F64) = gorgonia.F64(x)
			case dense.IsScalar():
				dense.Float64s()[0] = x
			case dense.Dtype() == tensor.Float32:
				must(t, dense.SetAt(float32(x), coordinates(v.Shape(), i)...))
			default:
				must(t, dense.SetAt(x, coordinates(v.Shape(), i)...))
			}
		}
		all = all[elements(v):]
	}
}

// allocationsOf counts the allocations in two calls of step, as some methods
// alternate. The count is that of the whole process, and the runtime adds to it
// now and then, so it is the least of several attempts.
func allocationsOf(step func()) float64 {
	least := math.Inf(1)
	for attempt := 0; attempt < 10 && least > 0; attempt++ {
		least = min(least, testing.AllocsPerRun(1, func() { step(); step() }))
	}
	return least
}
