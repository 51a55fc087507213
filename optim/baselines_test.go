package optim_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/optim"
)

func TestWarmupLeadsIntoTheSchedule(t *testing.T) {
	for _, name := range []string{"sgd", "adam", "adamw", "muon"} {
		r := newRig(named(t, name, optim.WithLearnRate(0.4), optim.WithWarmup(4), optim.WithCosineDecay(7)), commonStart)
		var rates []float64
		for range 8 {
			rates = append(rates, r.run(t, bowl(commonTarget), 1).solver.Stats().StepSize)
		}
		wantClose(t, name, rates, []float64{0.1, 0.2, 0.3, 0.4, 0.4, 0.3, 0.1, 0}, 1e-15)
	}
	_, err := optim.New("adam", optim.WithWarmup(7), optim.WithCosineDecay(7))
	if _, ok := errors.AsType[*optim.OptionError](err); !ok {
		t.Errorf("a warm-up as long as the schedule gave %v", err)
	}
}

func TestScheduleFreeWeighsAWarmupByItsRates(t *testing.T) {
	x, y, z, total := commonStart, commonStart, commonStart, 0.0
	for k := 1.0; k <= 30; k++ {
		rate := 0.3 * min(1, k/10)
		total += rate * rate
		z = combine(1, z, -rate, bowl(commonTarget)(y))
		x = combine(1-rate*rate/total, x, rate*rate/total, z)
		y = combine(0.9, x, 0.1, z)
	}
	r := newRig(named(t, "sf-sgd", optim.WithLearnRate(0.3), optim.WithWarmup(10)), commonStart)
	wantClose(t, "answer", r.run(t, bowl(commonTarget), 30).answer(t), x, 1e-12)
}

// The two branches of the authors' program that its defaults leave out.
func TestProdigyWithoutMomentumAndWithAWarmup(t *testing.T) {
	const steps, warmup = 60, 20
	x, d, numerator, b3 := slices.Clone(commonStart), 1e-6, 0.0, math.Sqrt(0.999)
	v, s := make([]float64, len(x)), make([]float64, len(x))
	for k := 1.0; k <= steps; k++ {
		g, dlr := bowl(commonTarget)(x), d*0.1*min(1, k/warmup)
		numerator = b3*numerator + d/1e-6*dlr*floats.Dot(g, minus(commonStart, x))
		v = each(len(x), func(i int) float64 { return 0.999*v[i] + 0.001*d*d*g[i]*g[i] })
		s = combine(b3, s, d/1e-6*d, g)
		d = max(d, numerator/floats.Norm(s, 1))
		x = each(len(x), func(i int) float64 { return x[i] - 0.01*dlr*x[i] - dlr*d*g[i]/(math.Sqrt(v[i])+d*1e-8) })
	}
	if d == 1e-6 {
		t.Fatal("d never grew, so the test shows nothing")
	}
	r := newRig(named(t, "prodigy", optim.WithLearnRate(0.1), optim.WithMomentum(0), optim.WithWarmup(warmup), optim.WithWeightDecay(0.01)), commonStart)
	wantClose(t, "weights", r.run(t, bowl(commonTarget), steps).x, x, 1e-8*norm(minus(x, commonStart)))
}

// orthogonalized is the Newton-Schulz iteration as Muon's authors write it.
func orthogonalized(g []float64, rows, columns int) []float64 {
	x := mat.NewDense(rows, columns, combine(1/(norm(g)+1e-7), g, 0, g))
	if rows > columns {
		x = mat.DenseCopyOf(x.T())
	}
	for range 5 {
		var a, b, bx mat.Dense
		a.Mul(x, x.T())
		b.Mul(&a, &a)
		b.Apply(func(i, j int, aa float64) float64 { return -4.7750*a.At(i, j) + 2.0315*aa }, &b)
		bx.Mul(&b, x)
		x.Apply(func(i, j int, v float64) float64 { return 3.4445*v + bx.At(i, j) }, x)
	}
	if rows > columns {
		x = mat.DenseCopyOf(x.T())
	}
	return x.RawMatrix().Data
}

func TestMuonFollowsItsRule(t *testing.T) {
	checkMuon(t, 0.999, optim.Option{})
	checkMuon(t, 0.95, optim.WithBeta2(0.95))
}

func checkMuon(t *testing.T, beta2 float64, option optim.Option) {
	const rate, decay = 0.02, 0.1
	// The first filter, a tall and a wide hidden matrix, a hidden filter, the output layer and its bias.
	shapes := []tensor.Shape{{2, 2, 1, 3}, {7, 4}, {3, 5}, {2, 2, 2, 6}, {6, 2}, {1, 2}}
	hidden := map[int][2]int{1: {7, 4}, 2: {3, 5}, 3: {8, 6}}
	n := sizeOf(shapes)
	x, m, v := randomPoint(n, 1), make([]float64, n), make([]float64, n)
	r := newShapedRig(named(t, "muon", option, optim.WithLearnRate(rate), optim.WithWeightDecay(decay)), x, shapes...)
	gradient := noisy(bowl(randomPoint(n, 2)), 1, 3)
	for k := 1.0; k <= 40; k++ {
		g := gradient(x)
		r.run(t, func([]float64) []float64 { return g }, 1)
		var update []float64
		for p, shape := range shapes {
			first, size := len(update), shape.TotalSize()
			g, m, v := g[first:][:size], m[first:][:size], v[first:][:size]
			if sides, ok := hidden[p]; ok {
				copy(m, combine(0.95, m, 0.05, g))
				o := orthogonalized(combine(0.05, g, 0.95, m), sides[0], sides[1])
				update = append(update, combine(0.2*math.Sqrt(float64(max(sides[0], sides[1]))), o, 0, o)...)
				continue
			}
			for i := range g {
				m[i], v[i] = 0.9*m[i]+0.1*g[i], beta2*v[i]+(1-beta2)*g[i]*g[i]
				update = append(update, m[i]/(1-math.Pow(0.9, k))/(math.Sqrt(v[i]/(1-math.Pow(beta2, k)))+1e-8))
			}
		}
		x = combine(1-rate*decay, x, -rate, update)
		wantClose(t, "weights", r.x, x, 1e-11)
	}
}
