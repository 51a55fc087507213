package optim_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/optim"
	"github.com/untuned-go/untuned/optim/prox"
)

// A transcription is a method written out plainly, one formula a line. It makes n
// calls of g, at the points that Step must leave in the nodes, and returns the answer.
//
// The formulas were restored from the authors' slides and programs, and from
// independent implementations; they are not checked against the papers' text.
// Some are altered as the solvers alter them: a step with H = 0 is a linear
// minimisation, UniXGrad takes its B as D/√2, AcceleGrad starts its sum at 0, and
// the polynomial mean, cosine decay and weight decay are added where a case asks
// for them. growingUSGM and growingUSFGM are this package's own rules.
type transcription func(x0 []float64, g oracle, n int) []float64

const paperDiameter = 3

// project is the projection on the ball round x0.
func project(x0, x []float64) []float64 {
	d := minus(x, x0)
	return combine(1, x0, min(1, paperDiameter/2.0/norm(d)), d)
}

// ballStep is argmin <g, u> + (h/2) |u - x|^2 over that ball.
func ballStep(x0, x, g []float64, h float64) []float64 {
	if h == 0 {
		return combine(1, x0, -paperDiameter/2.0/norm(g), g)
	}
	return project(x0, combine(1, x, -1/h, g))
}

type hRule func(h, d float64, dg, dx []float64) float64

func universal(h, d float64, dg, dx []float64) float64 {
	r := norm(dx)
	return h + max(0, floats.Dot(dg, dx)-h*r*r/2)/(d*d+r*r/2)
}

func adaGrad(h, d float64, dg, _ []float64) float64 {
	return math.Sqrt(h*h + floats.Dot(dg, dg)/(d*d))
}

func polynomialMean(mean, x []float64, k int) []float64 {
	w := 9 / (float64(k) + 8)
	return combine(1-w, mean, w, x)
}

func paperUSGM(rule hRule) transcription {
	return func(x0 []float64, oracle oracle, n int) []float64 {
		x, g, h, sum := x0, oracle(x0), 0.0, make([]float64, len(x0))
		for k := 1; ; k++ {
			next := ballStep(x0, x, g, h)
			floats.Add(sum, next)
			if k == n {
				return combine(1/float64(n), sum, 0, sum)
			}
			gNext := oracle(next)
			x, g, h = next, gNext, rule(h, paperDiameter, minus(gNext, g), minus(next, x))
		}
	}
}

// paperUSFGM has the weights a = scale (k + 1).
func paperUSFGM(rule hRule, scale float64) transcription {
	return func(x0 []float64, g oracle, n int) []float64 {
		x, v, h, total := x0, x0, 0.0, 0.0
		for k := range n / 2 {
			a := scale * float64(k+1)
			gy := g(combine(total/(total+a), x, a/(total+a), v))
			next := ballStep(x0, v, gy, h/a)
			x = combine(total/(total+a), x, a/(total+a), next)
			h = rule(h, paperDiameter, combine(a, g(x), -a, gy), minus(next, v))
			v, total = next, total+a
		}
		return x
	}
}

func growingUSGM(x0 []float64, oracle oracle, n int) []float64 {
	x, mean, g, d := x0, x0, oracle(x0), 1e-4*(1+norm(x0))
	h, q := norm(g)/d, floats.Dot(g, g)
	for k := 1; ; k++ {
		allowed := min(norm(g), 2*math.Sqrt(q))
		q += 0.02 * (allowed*allowed - q)
		next := combine(1, x, -allowed/norm(g)/h, g)
		mean = polynomialMean(mean, next, k)
		if k == n {
			return mean
		}
		gNext := oracle(next)
		x, g, h = next, gNext, universal(h, d, minus(gNext, g), minus(next, x))
		if distance := norm(minus(x, x0)); distance > d {
			h, d = h*d/distance, distance
		}
	}
}

func growingUSFGM(x0 []float64, g oracle, n int) []float64 {
	x, v, d, h, q, total := x0, x0, 1e-4*(1+norm(x0)), 0.0, 0.0, 0.0
	for k := range n / 2 {
		a := float64(k + 1)
		gy := g(combine(total/(total+a), x, a/(total+a), v))
		if k == 0 {
			h, q = norm(gy)/d, floats.Dot(gy, gy)
		}
		allowed := min(norm(gy), 2*math.Sqrt(q))
		q += 0.02 * (allowed*allowed - q)
		next := combine(1, v, -min(a/h*allowed, d)/norm(gy), gy)
		x = combine(total/(total+a), x, a/(total+a), next)
		gx := g(x)
		h = universal(h, d, combine(a, gx, -a, gy), minus(next, v))
		v, total = next, total+a
		if distance := norm(minus(x, x0)); distance > d {
			h, d = h*d/distance, distance
		}
		ahead, limit := minus(v, x), max(d, 0.1*(1+norm(x0)))
		if norm(ahead) > limit && -floats.Dot(gx, ahead) <= 0.9*norm(gx)*norm(ahead) {
			v = combine(1, x, limit/norm(ahead), ahead)
		}
	}
	return x
}

func paperAdaGradNorm(x0 []float64, oracle oracle, n int) []float64 {
	x, mean, s := x0, make([]float64, len(x0)), 0.0
	for range n {
		floats.AddScaled(mean, 1/float64(n), x)
		g := oracle(x)
		s += floats.Dot(g, g)
		x = project(x0, combine(1, x, -paperDiameter/math.Sqrt(s), g))
	}
	return mean
}

func paperUniXGrad(x0 []float64, g oracle, n int) (output []float64) {
	y, w, q := x0, make([]float64, len(x0)), 1.0
	for t := 1.0; t <= float64(n/2); t++ {
		total, eta := t*(t+1)/2, 2*paperDiameter/math.Sqrt2/math.Sqrt(q)
		m := g(combine(1/total, w, t/total, y))
		w = combine(1, w, t, project(x0, combine(1, y, -eta*t, m)))
		output = combine(1/total, w, 0, w)
		u := g(output)
		y = project(x0, combine(1, y, -eta*t, u))
		q += math.Pow(t*norm(minus(u, m)), 2)
	}
	return output
}

func paperAcceleGrad(x0 []float64, g oracle, n int) []float64 {
	y, z, sum, q, total := x0, x0, make([]float64, len(x0)), 0.0, 0.0
	for t := range n {
		a := max(1, float64(t+1)/4)
		x := combine(1/a, z, 1-1/a, y)
		u := g(x)
		q += a * a * floats.Dot(u, u)
		eta := 2 * paperDiameter / math.Sqrt(q)
		z, y = project(x0, combine(1, z, -a*eta, u)), combine(1, x, -eta, u)
		sum, total = combine(1, sum, a, y), total+a
	}
	return combine(1/total, sum, 0, sum)
}

func paperDoG(blocks int) transcription {
	return func(x0 []float64, oracle oracle, n int) []float64 {
		x, mean, size := slices.Clone(x0), x0, len(x0)/blocks
		r := each(blocks, func(b int) float64 { return 1e-6 * (1 + norm(x0[b*size:][:size])) })
		sum := each(blocks, func(int) float64 { return 1e-8 })
		for t := 1; t <= n; t++ {
			g := oracle(x)
			for b := range blocks {
				xb, gb := x[b*size:][:size], g[b*size:][:size]
				r[b] = max(r[b], norm(minus(xb, x0[b*size:])))
				sum[b] += floats.Dot(gb, gb)
				floats.AddScaled(xb, -r[b]/math.Sqrt(sum[b]), gb)
			}
			mean = polynomialMean(mean, x, t)
		}
		return mean
	}
}

func paperDoWG(x0 []float64, oracle oracle, n int) []float64 {
	x, r2, v := x0, 1e-4, 0.0
	for range n {
		g := oracle(x)
		r2 = max(r2, math.Pow(norm(minus(x, x0)), 2))
		v += r2 * floats.Dot(g, g)
		x = combine(1, x, -r2/(math.Sqrt(v)+1e-4), g)
	}
	return x
}

func cosine(t, n int) float64 { return (1 + math.Cos(math.Pi*float64(t)/float64(n))) / 2 }

func paperProdigy(x0 []float64, oracle oracle, n int) []float64 {
	x, d, numerator, b3 := slices.Clone(x0), 1e-6, 0.0, math.Sqrt(0.999)
	m, v, s := make([]float64, len(x)), make([]float64, len(x)), make([]float64, len(x))
	for t := range n {
		g, dlr := oracle(x), d*cosine(t, n)
		numerator = b3*numerator + d/1e-6*dlr*floats.Dot(g, minus(x0, x))
		for i := range x {
			m[i] = 0.9*m[i] + 0.1*d*g[i]
			v[i] = 0.999*v[i] + 0.001*d*d*g[i]*g[i]
			s[i] = b3*s[i] + d/1e-6*dlr*g[i]
		}
		d = max(d, numerator/floats.Norm(s, 1))
		for i := range x {
			x[i] = x[i] - 0.01*dlr*x[i] - dlr*m[i]/(math.Sqrt(v[i])+d*1e-8)
		}
	}
	return x
}

func paperDAdapt(x0 []float64, oracle oracle, n int) []float64 {
	x, d, numerator, q := slices.Clone(x0), 1e-6, 0.0, math.Sqrt(0.999)
	m, v, s := make([]float64, len(x)), make([]float64, len(x)), make([]float64, len(x))
	for t := range n {
		g, dlr := oracle(x), d*0.1*cosine(t, n)
		numerator = q*numerator + (1-q)*dlr*floats.Dot(g, each(len(x), func(i int) float64 { return s[i] / (math.Sqrt(v[i]) + 1e-8) }))
		m = combine(0.9, m, 0.1*dlr, g)
		v = each(len(x), func(i int) float64 { return 0.999*v[i] + 0.001*g[i]*g[i] })
		s = combine(q, s, (1-q)*dlr, g)
		d = max(d, numerator/((1-q)*floats.Norm(s, 1)))
		x = each(len(x), func(i int) float64 { return x[i]*(1-0.01*dlr) - m[i]/(math.Sqrt(v[i])+1e-8) })
	}
	return x
}

func paperMechanic(x0 []float64, oracle oracle, n int) []float64 {
	x, delta, first, second := x0, make([]float64, len(x0)), make([]float64, len(x0)), make([]float64, len(x0))
	m, v, r, s := slices.Repeat([]float64{1e-6}, 6), make([]float64, 6), make([]float64, 6), make([]float64, 6)
	for t := 1.0; t <= float64(n); t++ {
		g := oracle(x)
		u := each(len(x), func(i int) float64 {
			first[i] = 0.9*first[i] + 0.1*g[i]
			second[i] = 0.999*second[i] + 0.001*g[i]*g[i]
			return -cosine(int(t)-1, n) * first[i] / (1 - math.Pow(0.9, t)) / (math.Sqrt(second[i]/(1-math.Pow(0.999, t))) + 1e-8)
		})
		moved := combine(1, x, 1, u)
		h := floats.Dot(delta, combine(1, g, 0.01*floats.Sum(s)*norm(g)/(norm(moved)+1e-8), moved))
		floats.Add(delta, u)
		for i := range s {
			b := 1 - math.Pow(0.1, float64(i+1))
			m[i] = max(b*m[i], math.Abs(h))
			v[i] = b*b*v[i] + h*h
			r[i] = max(b*r[i]-s[i]*h, 0)
			s[i] = (1e-8/6*m[i] + r[i]) / (math.Sqrt(v[i]) + 1e-8)
		}
		x = combine(1, x0, floats.Sum(s), delta)
	}
	return x
}

func paperScheduleFree(adam bool) transcription {
	return func(x0 []float64, oracle oracle, n int) []float64 {
		const rate = 0.05
		x, y, z, v, total := x0, x0, x0, make([]float64, len(x0)), 0.0
		for t := 1.0; t <= float64(n); t++ {
			total += rate * rate
			u := oracle(y)
			for i := 0; adam && i < len(u); i++ {
				v[i] = 0.999*v[i] + 0.001*u[i]*u[i]
				u[i] /= math.Sqrt(v[i]/(1-math.Pow(0.999, t))) + 1e-8
			}
			z = combine(1, z, -rate, combine(1, u, 0.01, y))
			x = combine(1-rate*rate/total, x, rate*rate/total, z)
			y = combine(0.9, x, 0.1, z)
		}
		return x
	}
}

func paperCOCOB(x0 []float64, oracle oracle, n int) []float64 {
	x, l := slices.Clone(x0), each(len(x0), func(int) float64 { return 1e-8 })
	sum, r, theta := make([]float64, len(x)), make([]float64, len(x)), make([]float64, len(x))
	for range n {
		for i, g := range oracle(x) {
			l[i] = max(l[i], math.Abs(g))
			sum[i] += math.Abs(g)
			r[i] = max(r[i]-g*(x[i]-x0[i]), 0)
			theta[i] -= g
			x[i] = x0[i] + theta[i]*(l[i]+r[i])/(l[i]*max(sum[i]+l[i], 100*l[i]))
		}
	}
	return x
}

func paperAdamW(x0 []float64, oracle oracle, n int) []float64 {
	x, mean, m, v := slices.Clone(x0), x0, make([]float64, len(x0)), make([]float64, len(x0))
	for t := 1; t <= n; t++ {
		for i, g := range oracle(x) {
			m[i] = 0.9*m[i] + 0.1*g
			v[i] = 0.999*v[i] + 0.001*g*g
			mHat, vHat := m[i]/(1-math.Pow(0.9, float64(t))), v[i]/(1-math.Pow(0.999, float64(t)))
			x[i] -= 0.001 * cosine(t-1, n) * (mHat/(math.Sqrt(vHat)+1e-8) + 0.01*x[i])
		}
		mean = polynomialMean(mean, x, t)
	}
	return mean
}

func paperSGD(x []float64, oracle oracle, n int) []float64 {
	m := make([]float64, len(x))
	for t := range n {
		m = combine(0.5, m, 1, oracle(x))
		x = combine(1, x, -0.01*cosine(t, n), m)
	}
	return x
}

// wantPath runs the solver beside a transcription. Each gets the exact gradient
// at its own point, and both get the same noise.
func (r *rig) wantPath(t *testing.T, paper transcription, exact, withNoise oracle, steps int, tolerance float64) {
	t.Helper()
	want := paper(slices.Clone(r.x), func(x []float64) []float64 {
		wantClose(t, fmt.Sprint("after step ", r.solver.Stats().Steps), r.x, x, tolerance)
		g := withNoise(x)
		r.run(t, func(at []float64) []float64 { return combine(1, g, 1, minus(exact(at), exact(x))) }, 1)
		return g
	}, steps)
	wantClose(t, "answer", r.answer(t), want, tolerance)
}

func TestSolversFollowTheirPapers(t *testing.T) {
	const steps = 1100
	type options = []optim.Option
	ball, uniform, decay := optim.WithDiameter(paperDiameter), optim.WithAveraging(0), optim.WithCosineDecay(steps)
	free := options{optim.WithLearnRate(0.05), optim.WithWeightDecay(0.01)}
	x0 := randomPoint(12, 5)
	asSet := optim.WithSet(prox.InBall(nil, x0, paperDiameter/2.0))
	cases := []struct {
		name    string
		options options
		paper   transcription
	}{
		{"usgm", options{ball, uniform}, paperUSGM(universal)},
		{"usgm", options{asSet, uniform}, paperUSGM(universal)},
		{"usgm", options{ball, uniform, optim.WithPenalty(prox.L1{})}, paperUSGM(universal)},
		{"usfgm", options{ball}, paperUSFGM(universal, 1)},
		{"usfgm", options{asSet}, paperUSFGM(universal, 1)},
		{"usgm", nil, growingUSGM},
		{"usfgm", nil, growingUSFGM},
		{"unisgd", options{ball, uniform}, paperUSGM(adaGrad)},
		{"unifastsgd", options{ball}, paperUSFGM(adaGrad, 0.5)},
		{"adagrad-norm", options{ball, uniform}, paperAdaGradNorm},
		{"unixgrad", options{ball}, paperUniXGrad},
		{"accelegrad", options{ball}, paperAcceleGrad},
		{"dog", nil, paperDoG(1)},
		{"ldog", nil, paperDoG(2)},
		{"dowg", options{optim.WithLastIterate()}, paperDoWG},
		{"prodigy", options{decay, optim.WithWeightDecay(0.01)}, paperProdigy},
		{"dadapt", options{decay, optim.WithLearnRate(0.1), optim.WithWeightDecay(0.01)}, paperDAdapt},
		{"mechanic", options{decay}, paperMechanic},
		{"sf-sgd", free, paperScheduleFree(false)},
		{"sf-adamw", free, paperScheduleFree(true)},
		{"cocob", nil, paperCOCOB},
		{"adamw", options{decay, optim.WithAveraging(8)}, paperAdamW},
		{"sgd", options{decay, optim.WithMomentum(0.5)}, paperSGD},
	}
	for _, c := range cases {
		// The minimiser lies inside the ball, then outside.
		for _, reach := range []float64{0.4, 2} {
			t.Run(fmt.Sprint(c.name, " ", reach), func(t *testing.T) {
				target := combine(1, x0, reach, randomPoint(12, 6))
				newRig(named(t, c.name, c.options...), x0).wantPath(t, c.paper, bowl(target), noisy(bowl(target), 1, 7), steps, 1e-9)
			})
		}
	}
}

func TestAdamFollowsGorgonias(t *testing.T) {
	ours := newRig(named(t, "adam", optim.WithL1Reg(0.1), optim.WithL2Reg(0.2), optim.WithBatchSize(4), optim.WithClip(0.3)), commonStart)
	theirs := newRig(nil, commonStart)
	adam := gorgonia.NewAdamSolver(gorgonia.WithL1Reg(0.1), gorgonia.WithL2Reg(0.2), gorgonia.WithBatchSize(4), gorgonia.WithClip(0.3))
	for step := range 200 {
		copy(theirs.g, bowl(commonTarget)(theirs.x))
		must(t, adam.Step(theirs.model))
		wantClose(t, fmt.Sprint("step ", step), ours.run(t, bowl(commonTarget), 1).x, theirs.x, 1e-12)
	}
}

// The values are those of optax's doctests: |x|^2 from (1, 2, 3), after each step.
func TestPublishedValues(t *testing.T) {
	cases := []struct {
		name            string
		option          optim.Option
		want, tolerance []float64
	}{
		{"dowg", optim.WithLastIterate(), []float64{13.925367, 13.872763, 13.775433, 13.596172, 13.268837}, []float64{2e-6, 2e-6, 2e-6, 2e-6, 2e-6}},
		{"sf-sgd", optim.WithLearnRate(1), []float64{14.0, 0, 0.996, 0.806, 0.241}, []float64{5e-2, 1e-9, 5e-4, 5e-4, 5e-4}},
		{"sf-adamw", optim.WithLearnRate(1), []float64{5.00, 3.05, 1.73, 0.894, 0.413}, []float64{5e-3, 5e-3, 5e-3, 5e-4, 5e-4}},
	}
	for _, c := range cases {
		r := newRig(named(t, c.name, c.option), []float64{1, 2, 3})
		for step := range c.want {
			x := r.run(t, func(x []float64) []float64 { return combine(2, x, 0, x) }, 1).answer(t)
			wantClose(t, fmt.Sprint(c.name, " step ", step+1), []float64{floats.Dot(x, x)}, c.want[step:step+1], c.tolerance[step])
		}
	}
}
