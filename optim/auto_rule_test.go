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

// A plainParameter is one parameter of documentedAuto, with the letters of docs/auto.md.
type plainParameter struct {
	from, to      int // its part of the weights
	rows, columns int // zero for a vector
	left, right   *denseSide

	k, r0, h, d, f, sum, sketched, r, rate float64
	s, m, old, dz                          []float64
	meanN2, descent, change, overshoot     float64
}

func (p *plainParameter) of(v []float64) []float64 { return v[p.from:p.to] }

func (p *plainParameter) matrix(v []float64) *mat.Dense { return mat.NewDense(p.rows, p.columns, v) }

func (p *plainParameter) size() float64 { return float64(p.to - p.from) }

func (p *plainParameter) distance(x, x0 []float64) float64 {
	return math.Sqrt(max(0, floats.Dot(p.m, minus(p.of(x), p.of(x0)))))
}

// precondition returns the direction of the step for the gradient g, and its length n.
func (p *plainParameter) precondition(g []float64) (direction []float64, n float64) {
	t := slices.Clone(g)
	if p.rows > 0 {
		if p.k >= 2 && p.k <= 9 || int(p.k)%20 == 0 {
			p.matrix(p.s).Copy(p.left.refresh(p.matrix(p.s)))
			p.matrix(p.s).Copy(p.right.refresh(p.matrix(p.s).T()).T())
		}
		if p.k < 20 || int(p.k)%4 == 0 {
			p.left.add(p.matrix(g), math.Pow(0.99, p.k-p.sketched))
			p.right.add(p.matrix(g).T(), math.Pow(0.99, p.k-p.sketched))
			p.sketched = p.k
		}
		p.matrix(t).Copy(product(p.left.q.T(), p.matrix(g), p.right.q))
	}
	p.sum = 0.995*p.sum + floats.Dot(g, g)/p.size()
	p.s = each(len(g), func(i int) float64 { return 0.995*p.s[i] + t[i]*t[i] })
	u := each(len(g), func(i int) float64 { return math.Sqrt(p.s[i] / p.sum) })
	direction = each(len(g), func(i int) float64 { return t[i] / (u[i] + p.f) })
	n = math.Sqrt(floats.Dot(t, direction))
	roots := each(len(g), func(i int) float64 { return math.Pow(u[i], 0.25) })
	p.f = max(1e-8, 0.1*math.Pow(floats.Sum(roots)/p.size(), 4))
	if p.rows > 0 {
		p.matrix(direction).Copy(product(p.left.q, p.matrix(direction), p.right.q.T()))
	}
	return direction, n
}

// adapt updates H and D after the first step. For a linear model common is NaN.
func (p *plainParameter) adapt(g, gap []float64, n, distance, common float64) {
	k, weight := p.k, max(9/(p.k+7), 0.02)
	change := floats.Dot(minus(g, p.old), p.dz)
	p.meanN2 += weight * (n*n - p.meanN2)
	p.descent += weight * (-floats.Dot(p.old, p.dz) - p.descent)
	p.change += weight * (change - p.change)
	p.overshoot += weight * (floats.Dot(g, gap) - p.overshoot)
	q := min(1, 2*p.overshoot/p.descent)
	drift := max(0, -q/math.Sqrt(weight*(k+7)/9/p.size())-3)

	if k <= 1000 {
		p.h *= math.Sqrt((k - 1) / k)
	}
	if math.Sqrt(p.meanN2)/p.h < 0.5*p.d/math.Sqrt(min(k, 1000)) {
		if p.change > 1.5*p.descent {
			p.h *= 1.004
		} else if drift > 0 {
			p.h *= 0.996
		}
	}
	p.h += max(0, change-p.h*p.r*p.r/2) / (p.d*p.d + p.r*p.r/2)

	wanted, level := min(0.5*max(distance, common*p.r0), (1+2/min(k, 1000))*p.d), 0.6
	if math.IsNaN(common) {
		wanted, level = min(4.0/3, 0.5+0.5*drift)*distance, 0.2
	}
	d := p.d
	if q > level {
		d *= 1 - 5*(q-level)/(k+8)
	} else if k <= 150 {
		d = max(d, min(d+p.r0, k*p.r0))
	}
	d = max(d, wanted, min(k, 10)*p.r0)
	p.h, p.d = p.h*p.d/d, d
}

func plainParameters(x0 []float64, shapes []tensor.Shape, sides [][2]int) (parameters []*plainParameter, matrices int) {
	var logs, entries float64
	for i, shape := range shapes {
		from, size := sizeOf(shapes[:i]), shape.TotalSize()
		p := &plainParameter{from: from, to: from + size, rows: sides[i][0], columns: sides[i][1], f: 0.1}
		p.s, p.m, p.dz = make([]float64, size), make([]float64, size), make([]float64, size)
		p.r0 = norm(p.of(x0)) / math.Sqrt(p.size())
		if p.rows > 0 {
			matrices++
			p.left, p.right = newDenseSide(p.rows), newDenseSide(p.columns)
			p.r0 = max(p.r0, min(math.Sqrt(2/float64(p.rows+p.columns)), 3*p.r0))
			logs, entries = logs+p.size()*math.Log(p.r0), entries+p.size()
		}
		parameters = append(parameters, p)
	}
	typical := 1 / math.Sqrt(float64(len(x0)))
	if matrices > 0 {
		typical = math.Exp(logs / entries)
	}
	for _, p := range parameters {
		if p.rows == 0 {
			p.r0 = max(typical, min(p.r0, 3*typical))
		}
		p.r0 *= 0.0025 * math.Sqrt(p.size())
	}
	return parameters, matrices
}

// documentedAuto is the whole rule that docs/auto.md outlines, with dense matrices.
func documentedAuto(shapes []tensor.Shape, sides [][2]int, weightDecay float64) transcription {
	return func(x0 []float64, oracle oracle, steps int) []float64 {
		parameters, matrices := plainParameters(x0, shapes, sides)
		x, y, z := slices.Clone(x0), x0, slices.Clone(x0)
		c, stride, clipSum := 0.5, 0.0, 0.0
		for step := 1.0; step <= float64(steps); step++ {
			g := oracle(y)
			if step > 1 {
				limit := math.Sqrt(float64(len(g)) * max(9/(step-1), 0.2) * clipSum)
				g = combine(min(1, limit/norm(g)), g, 0, g)
			}
			clipSum = 0.999*clipSum + floats.Dot(g, g)/float64(len(g))

			var started []*plainParameter
			var common, entries, lastStep float64
			for _, p := range parameters {
				if p.k > 0 || norm(p.of(g)) > 0 {
					started = append(started, p)
					common, entries = common+math.Sqrt(p.size())*p.distance(x, x0)/p.r0, entries+math.Sqrt(p.size())
					lastStep += floats.Dot(p.dz, p.dz)
				}
			}
			if matrices <= 1 {
				common = math.NaN()
			}
			stride += 0.05 * (lastStep - stride)
			wanted, gap := 0.5, minus(z, x)
			if step > 100 {
				rho := floats.Dot(gap, gap) / (stride * (step + 8) / 18)
				wanted = max(0.1, min(4*rho*rho, 0.5))
			}
			c += 0.02 * (wanted - c)

			for _, p := range started {
				p.k++
				direction, n := p.precondition(p.of(g))
				noise := 0.0
				if p.k == 1 {
					p.d, p.meanN2 = p.r0, n*n
				} else {
					p.adapt(p.of(g), p.of(gap), n, p.distance(x, x0), common/entries*p.k/step)
					noise = p.meanN2 * max(0, min(p.change/p.descent, 1))
				}
				p.h = max(p.h, n/p.d)
				p.rate = 1 / p.h
				if matrices > 1 {
					age := min(p.k, 150)
					if 2*p.overshoot/p.descent > 0.3 {
						age = p.k
					}
					p.rate = min(p.rate, 1.1*p.d/math.Sqrt(age*noise))
				}
				p.r, p.old, p.dz = n*p.rate, p.of(g), combine(-p.rate, direction, 0, direction)

				decay := weightDecay * math.Sqrt(p.sum*0.005/(1-math.Pow(0.995, p.k))) * p.rate
				p.m = combine(1-decay, p.m, -p.rate, p.of(g))
				floats.Add(p.of(z), combine(1, p.dz, -decay, p.of(y)))
				copy(p.of(x), polynomialMean(p.of(x), p.of(z), int(p.k)))
			}
			y = combine(1, x, c, minus(z, x))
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
			size := sizeOf(c.shapes)
			calls := 0
			frozenAtFirst := func(g []float64) []float64 {
				if calls < 30 {
					clear(g[c.shapes[0].TotalSize():])
				}
				return g
			}
			whole := correlated(randomPoint(size, 2))
			exact := func(x []float64) []float64 { return frozenAtFirst(whole(x)) }
			withNoise := noisy(exact, math.Sqrt(float64(size))/3, 3)
			// It has outliers, a parameter that starts late, and then a smaller loss.
			troubled := func(x []float64) []float64 {
				calls++
				g := withNoise(x)
				switch {
				case calls > 600:
					floats.Scale(0.02, g)
					floats.AddConst(0.01, g)
				case calls%150 == 15:
					floats.Scale(100, g)
				}
				return frozenAtFirst(g)
			}
			r := newShapedRig(optim.NewAuto(optim.WithWeightDecay(c.weightDecay)), randomPoint(size, 1), c.shapes...)
			r.wantPath(t, documentedAuto(c.shapes, c.sides, c.weightDecay), exact, troubled, c.steps, 1e-7)
		})
	}
}
