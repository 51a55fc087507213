package optim_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/internal/rotation"
	"github.com/untuned-go/untuned/optim"
)

// A denseSide is one side's basis with Q written out, as gonum's QR gives it.
type denseSide struct {
	u, sketch, q *mat.Dense
	refreshed    bool
}

func newDenseSide(length int) *denseSide {
	rank := min(length, 16)
	q := mat.NewDense(length, length, nil)
	for i := range length {
		q.Set(i, i, 1)
	}
	// Only the random start is the solver's own.
	start := rotation.New[float64](length, 1, length).State()[:length*rank]
	return &denseSide{u: mat.NewDense(length, rank, start), sketch: mat.NewDense(length, rank, nil), q: q}
}

func product(factors ...mat.Matrix) *mat.Dense {
	var p mat.Dense
	p.Product(factors...)
	return &p
}

// add takes a gradient with a row for each index of the side.
func (s *denseSide) add(g mat.Matrix, fade float64) {
	s.sketch.Scale(fade, s.sketch)
	s.sketch.Add(s.sketch, product(g, g.T(), s.u))
}

// refresh is one step of subspace iteration. It returns the variances, which have
// a row for each index, in the new coordinates.
func (s *denseSide) refresh(variances mat.Matrix) *mat.Dense {
	length, rank := s.u.Dims()
	strength := product(s.u.T(), s.sketch)
	order := make([]int, rank)
	for j := range order {
		order[j] = j
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(strength.At(j, j), strength.At(i, i)) })

	sorted := mat.NewDense(length, rank, nil)
	sorted.Apply(func(i, j int, _ float64) float64 {
		return s.sketch.At(i, order[j]) + 1e-7*mat.Norm(s.sketch, 2)*s.u.At(i, order[j])
	}, sorted)
	var qr mat.QR
	qr.Factorize(sorted)
	qr.QTo(s.q)
	u := mat.DenseCopyOf(s.q.Slice(0, length, 0, rank))
	s.sketch, s.u = product(s.sketch, s.u.T(), u), u

	moved := mat.DenseCopyOf(variances)
	var squares mat.Dense
	squares.MulElem(u, u)
	for j := range rank {
		if s.refreshed {
			moved.SetRow(j, mat.Row(nil, order[j], variances))
		} else {
			moved.SetRow(j, product(squares.T(), variances).RawRowView(j))
		}
	}
	s.refreshed = true
	return moved
}

// A denseBasis rotates the matrix that starts at an offset in the weights.
type denseBasis struct {
	offset, rows, columns int
	left, right           *denseSide
}

func (b denseBasis) of(v []float64) *mat.Dense {
	return mat.NewDense(b.rows, b.columns, v[b.offset:][:b.rows*b.columns])
}

// documentedAuto is the rule in the comments of NewAuto, autoLead and package
// turn, with dense matrices.
func documentedAuto(bases []denseBasis, weightDecay float64) transcription {
	return func(x0 []float64, oracle oracle, steps int) []float64 {
		size, r0 := len(x0), 0.002*(1+norm(x0))
		x, y, z := x0, x0, x0
		s, m, old, dz := make([]float64, size), make([]float64, size), x0, make([]float64, size)
		h, d, r, f, sum := 0.0, r0, 0.0, 0.2, 0.0
		c, stride, sketched := 0.5, 0.0, 0
		for step := 1; step <= steps; step++ {
			k, g := float64(step), oracle(y)
			if step > 1 {
				limit := math.Sqrt(float64(size) * max(9/(k-1), 0.2) * sum)
				g = combine(min(1, limit/norm(g)), g, 0, g)
			}
			sum = 0.999*sum + floats.Dot(g, g)/float64(size)

			rotated := slices.Clone(g)
			for _, b := range bases {
				if step >= 2 && step <= 9 || step%20 == 0 {
					b.of(s).Copy(b.left.refresh(b.of(s)))
					b.of(s).Copy(b.right.refresh(b.of(s).T()).T())
				}
				if step < 20 || step%4 == 0 {
					fade := math.Pow(0.99, float64(step-sketched))
					b.left.add(b.of(g), fade)
					b.right.add(b.of(g).T(), fade)
				}
				b.of(rotated).Copy(product(b.left.q.T(), b.of(g), b.right.q))
			}
			if step < 20 || step%4 == 0 {
				sketched = step
			}
			s = each(size, func(i int) float64 { return 0.999*s[i] + rotated[i]*rotated[i] })
			u := each(size, func(i int) float64 { return math.Sqrt(s[i] / sum) })
			direction := each(size, func(i int) float64 { return rotated[i] / (u[i] + f) })
			n := math.Sqrt(floats.Dot(rotated, direction))
			f = max(1e-8, 0.2*math.Pow(floats.Sum(each(size, func(i int) float64 { return math.Pow(u[i], 0.25) }))/float64(size), 4))
			for _, b := range bases {
				b.of(direction).Copy(product(b.left.q, b.of(direction), b.right.q.T()))
			}

			if step > 1 {
				if step <= 1000 {
					h *= math.Sqrt((k - 1) / k)
				}
				h += max(0, floats.Dot(minus(g, old), dz)-h*r*r/2) / (d*d + r*r/2)
				grown := max(d, 0.5*math.Sqrt(max(0, floats.Dot(m, minus(x, x0)))), min(k, 125)*r0)
				h, d = h*d/grown, grown
			}
			h = max(h, n/d)
			r = n / h

			stride += 0.05 * (floats.Dot(dz, dz) - stride)
			wanted := 0.5
			if step > 100 {
				rho := math.Pow(norm(minus(z, x)), 2) / (stride * (k + 8) / 18)
				wanted = max(0.1, min(4*rho*rho, 0.5))
			}
			c += 0.02 * (wanted - c)

			decay := weightDecay * math.Sqrt(sum*0.001/(1-math.Pow(0.999, k))) / h
			dz, old = combine(-1/h, direction, 0, g), g
			m = combine(1-decay, m, -1/h, g)
			z = combine(1, z, 1, combine(1, dz, -decay, y))
			x = polynomialMean(x, z, step)
			y = combine(1-c, x, c, z)
		}
		return x
	}
}

// correlated is the gradient of a bowl in which neighbours pull on one another.
func correlated(target []float64) oracle {
	return func(x []float64) []float64 {
		e := bowl(target)(x)
		return each(len(e), func(i int) float64 {
			return e[i] + 0.3*bowlCurvature(i)*(e[(i+1)%len(e)]+e[(i+len(e)-1)%len(e)])
		})
	}
}

func TestAutoFollowsItsRule(t *testing.T) {
	cases := []struct {
		shapes      []tensor.Shape
		sides       [][2]int // of each parameter; zero for one that is not rotated
		weightDecay float64
		steps       int
	}{
		{[]tensor.Shape{{7}, {5}}, [][2]int{{}, {}}, 0, 1100}, // past the end of H's fading
		{[]tensor.Shape{{21, 18}, {18}, {6, 4}}, [][2]int{{21, 18}, {}, {6, 4}}, 0, 1100},
		{[]tensor.Shape{{19, 2, 3, 3}, {3, 2, 4, 5}}, [][2]int{{19, 18}, {6, 20}}, 0.1, 300},
		{[]tensor.Shape{{260, 130}}, [][2]int{{260, 130}}, 0, 24}, // in two bands
	}
	for _, c := range cases {
		t.Run(fmt.Sprint(c.shapes), func(t *testing.T) {
			var bases []denseBasis
			for i, sides := range c.sides {
				if sides[0] > 0 {
					bases = append(bases, denseBasis{sizeOf(c.shapes[:i]), sides[0], sides[1], newDenseSide(sides[0]), newDenseSide(sides[1])})
				}
			}
			size := sizeOf(c.shapes)
			exact := correlated(randomPoint(size, 2))
			withNoise, calls := noisy(exact, math.Sqrt(float64(size))/3, 3), 0
			withOutliers := func(x []float64) []float64 {
				calls++
				if calls%150 == 15 {
					return combine(100, withNoise(x), 0, x)
				}
				return withNoise(x)
			}
			r := newShapedRig(optim.NewAuto(optim.WithWeightDecay(c.weightDecay)), randomPoint(size, 1), c.shapes...)
			r.wantPath(t, documentedAuto(bases, c.weightDecay), exact, withOutliers, c.steps, 1e-7)
		})
	}
}
