package optim

import (
	"math"
	"strings"

	"github.com/untuned-go/untuned/internal/binding"
	"github.com/untuned-go/untuned/internal/gemm"
)

// muon is the method of Jordan et al. (2024), scaled as by Liu et al.
// (arXiv:2502.16982) so that one learning rate serves all parameters. For each
// hidden matrix W with gradient G:
//
//	M += (1 - beta) (G - M);   X = G + beta (M - G);   X /= |X|_F + 1e-7
//	five times:  A = X X';   X = (3.4445 I - 4.7750 A + 2.0315 A A) X
//	W -= lr (decay W + 0.2 sqrt(the longer side) X)
//
// The other parameters take AdamW's step, with b1 = 0.9; see hiddenMatrices. Its b2
// is Adam's 0.999 by default, where the authors have 0.95.
type muon[T float] struct {
	*mean[T]
	sp       *space[T]
	settings *settings
	hidden   []bool
	m, v     vector[T]

	x                       vector[T]
	spare, gram, polynomial []T
	multiplier              *multiplier[T]
}

func newMuon[T float](sp *space[T], s *settings) method[T] {
	m := &muon[T]{
		mean: newMean(sp, s.gamma), sp: sp, settings: s, hidden: hiddenMatrices(sp.layout),
		m: sp.keepVector(), v: sp.keepVector(), x: sp.newVector(), multiplier: newMultiplier[T](sp.size),
	}
	var size, side int
	for i, slot := range sp.layout {
		if m.hidden[i] {
			rows, columns, _ := slot.Sides()
			size, side = max(size, rows*columns), max(side, min(rows, columns))
		}
	}
	m.spare, m.gram, m.polynomial = make([]T, size), make([]T, side*side), make([]T, side*side)
	return m
}

// hiddenMatrices marks the matrices that Muon is meant for. It leaves out the
// last one as the output layer, a filter that comes first in the list, and
// those with "embed" in their names.
func hiddenMatrices(l binding.Layout) []bool {
	hidden, output := make([]bool, len(l)), 0
	for i, slot := range l {
		rows, columns, isMatrix := slot.Sides()
		if !isMatrix || rows == 1 {
			continue
		}
		firstFilter := i == 0 && len(slot.Shape) > 2
		hidden[i] = columns > 1 && !firstFilter && !strings.Contains(strings.ToLower(slot.Name), "embed")
		output = i
	}
	hidden[output] = false
	return hidden
}

func (m *muon[T]) step() error {
	sp, s := m.sp, m.settings
	if err := sp.checkSquares(1); err != nil {
		return err
	}
	rate := s.rateAt(sp.stats.Steps)
	for i, hidden := range m.hidden {
		if hidden {
			m.moveMatrix(i, rate)
		} else {
			sp.adamStep(sp.part(sp.x, i), sp.part(sp.g, i), sp.part(m.m, i), sp.part(m.v, i), 0.9, s.beta2, rate, s.weightDecay)
		}
	}
	m.include()
	sp.stats.StepSize, sp.stats.Distance = rate, sp.distance()
	return nil
}

func (m *muon[T]) moveMatrix(i int, rate float64) {
	sp := m.sp
	rows, columns, _ := sp.layout[i].Sides()
	squares := sp.nesterovMomentum(sp.part(m.x, i), sp.part(m.m, i), sp.part(sp.g, i), m.settings.momentum)
	x, next := gemm.Dense(sp.whole(m.x, i), rows, columns), gemm.Dense(m.spare, rows, columns)
	scale := 1 / (math.Sqrt(squares) + 1e-7)
	for range 4 {
		m.newtonSchulz(next, x, scale, 1, 0)
		x, next, scale = next, x, 1
	}
	weights := gemm.Dense(sp.whole(sp.x, i), rows, columns)
	m.newtonSchulz(weights, x, 1, -rate*0.2*math.Sqrt(float64(max(rows, columns))), 1-rate*m.settings.weightDecay)
}

// newtonSchulz sets dst = alpha N + beta dst, where N is one iteration from
// scale X. For a tall X it works with X' X, which is smaller and gives the same.
func (m *muon[T]) newtonSchulz(dst, x gemm.Matrix[T], scale, alpha, beta float64) {
	wide, side := x, min(x.Rows, x.Cols)
	if x.Rows > x.Cols {
		wide = x.T()
	}
	gram, polynomial := gemm.Dense(m.gram, side, side), gemm.Dense(m.polynomial, side, side)
	m.multiplier.mul(gram, wide, wide.T(), scale*scale, 0)
	copy(polynomial.Data, gram.Data[:side*side])
	m.multiplier.mul(polynomial, gram, gram, 2.0315, -4.7750)
	for j := range side {
		polynomial.Data[j*side+j] += 3.4445
	}
	if x.Rows > x.Cols {
		m.multiplier.mul(dst, x, polynomial, alpha*scale, beta)
	} else {
		m.multiplier.mul(dst, polynomial, x, alpha*scale, beta)
	}
}

//optim:pass
func nesterovMomentum[T float](x, m, g []T, beta T) (squares float64) {
	for i := range x {
		m[i] = g[i] + beta*(m[i]-g[i])
		x[i] = g[i] + beta*(m[i]-g[i])
		squares += float64(x[i]) * float64(x[i])
	}
	return squares
}

// A multiplier is gemm.Mul without its allocation: each thread takes some rows.
type multiplier[T float] struct {
	workers     *workers
	job         job
	c, a, b     gemm.Matrix[T]
	alpha, beta T
	height      int
}

func newMultiplier[T float](size int) *multiplier[T] {
	p := &multiplier[T]{workers: newWorkers(size)}
	p.job = func(i int, work *gemm.Workspace) {
		first := i * p.height
		gemm.MulIn(work, p.c.Block(first, 0, p.height, p.c.Cols), p.a.Block(first, 0, p.height, p.a.Cols), p.b, p.alpha, p.beta)
	}
	return p
}

// mul sets c = alpha a b + beta c.
func (p *multiplier[T]) mul(c, a, b gemm.Matrix[T], alpha, beta float64) {
	p.c, p.a, p.b, p.alpha, p.beta = c, a, b, T(alpha), T(beta)
	p.height = ceilDiv(c.Rows, p.workers.threads())
	p.workers.each(ceilDiv(c.Rows, p.height), p.job)
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
