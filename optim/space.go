package optim

import (
	"math"

	"github.com/untuned-go/untuned/internal/binding"
)

// A space is what a method works in: the weights and gradient as vectors of one
// float type, the passes over them, and a record of the method's state.
type space[T float] struct {
	precision[T]
	runner runner[T]
	layout binding.Layout
	size   int   // the number of weights
	first  []int // parameter i has the chunks first[i]:first[i+1]

	x     vector[T] // the weights in the nodes
	g     vector[T] // the gradient at x; read only
	gg    float64   // |g|^2
	ggOf  []float64 // |g|^2 of each parameter
	start vector[T] // x at the first Step
	stats Stats

	// The state that is saved, in the order in which the method declared it.
	vectors []vector[T]
	scalars []*float64
	arrays  [][]T // of any length
	// early has those of the vectors that a step changes before it can fail.
	early []vector[T]
}

// A precision holds what differs between float32 and float64.
type precision[T float] struct {
	largest, epsilon float64
	numbers          func(*binding.Array) []T // nil for an array of the other type
	assembly         func(pass, *piece[T]) int
}

var (
	single = precision[float32]{math.MaxFloat32, 0x1p-23, func(a *binding.Array) []float32 { return a.Float32s }, vectorize}
	double = precision[float64]{math.MaxFloat64, 0x1p-52, func(a *binding.Array) []float64 { return a.Float64s }, func(pass, *piece[float64]) int { return 0 }}
)

func newSpace[T float](p precision[T], l binding.Layout) *space[T] {
	sp := &space[T]{precision: p, layout: l, first: make([]int, len(l)+1), ggOf: make([]float64, len(l))}
	for i, s := range l {
		size := s.Size()
		sp.size += size
		sp.first[i+1] = sp.first[i] + (size+chunkSize-1)/chunkSize
	}
	chunks := sp.first[len(l)]
	sp.runner = runner[T]{pieces: make([]piece[T], chunks), vectorize: p.assembly}
	sp.x, sp.g = make(vector[T], chunks), make(vector[T], chunks)
	sp.start = sp.keepVector()
	sp.keep(&sp.stats.H, &sp.stats.Diameter, &sp.stats.Distance, &sp.stats.StepSize)
	return sp
}

// newVector returns a zero vector for use within one Step.
func (sp *space[T]) newVector() vector[T] {
	v := make(vector[T], 0, len(sp.x))
	for _, s := range sp.layout {
		numbers := make([]T, s.Size())
		for i := 0; i < len(numbers); i += chunkSize {
			v = append(v, numbers[i:min(i+chunkSize, len(numbers))])
		}
	}
	return v
}

// keepVector returns a zero vector that is part of the saved state.
func (sp *space[T]) keepVector() vector[T] {
	v := sp.newVector()
	sp.vectors = append(sp.vectors, v)
	return v
}

// keep makes scalars part of the saved state.
func (sp *space[T]) keep(scalars ...*float64) { sp.scalars = append(sp.scalars, scalars...) }

// keepArray makes numbers part of the saved state.
func (sp *space[T]) keepArray(numbers []T) { sp.arrays = append(sp.arrays, numbers) }

// changesEarly names the vectors that a step changes before it calls a user's
// penalty or set. If that fails they are put back, and so are all scalars.
func (sp *space[T]) changesEarly(vectors ...vector[T]) { sp.early = append(sp.early, vectors...) }

// part returns the chunks of v that belong to parameter i.
func (sp *space[T]) part(v vector[T], i int) vector[T] { return v[sp.first[i]:sp.first[i+1]] }

// whole returns parameter i's part of v as one slice. Its chunks are adjacent.
func (sp *space[T]) whole(v vector[T], i int) []T {
	return v[sp.first[i]][:sp.layout[i].Size()]
}

// isFirst reports whether the Step under way is the first.
func (sp *space[T]) isFirst() bool { return sp.stats.Steps == 0 }

// measureGradient sets gg and ggOf, in one pass.
func (sp *space[T]) measureGradient() {
	sp.gg = sp.squaredNorm(sp.g)
	for i := range sp.ggOf {
		sp.ggOf[i] = 0
		for chunk := sp.first[i]; chunk < sp.first[i+1]; chunk++ {
			sp.ggOf[i] += sp.runner.pieces[chunk].sums[0]
		}
	}
}

// distance returns |x - x_0|.
func (sp *space[T]) distance() float64 { return math.Sqrt(sp.squaredDistance(sp.x, sp.start)) }

// initialDistance returns relative (1 + |x|), a first guess at the distance from
// x to a solution that is safely too small.
func (sp *space[T]) initialDistance(x vector[T], relative float64) float64 {
	return relative * (1 + math.Sqrt(sp.squaredNorm(x)))
}

func (v vector[T]) copyFrom(src vector[T]) {
	for c := range v {
		copy(v[c], src[c])
	}
}

func (v vector[T]) clear() {
	for _, chunk := range v {
		clear(chunk)
	}
}

// flatten copies v into one slice, in the order of the parameter list.
func (v vector[T]) flatten(dst []float64) {
	for _, chunk := range v {
		for i, x := range chunk {
			dst[i] = float64(x)
		}
		dst = dst[len(chunk):]
	}
}

// flattenStep is flatten of v - rate g.
func (v vector[T]) flattenStep(dst []float64, rate float64, g vector[T]) {
	for c, chunk := range v {
		out, slopes := dst[:len(chunk)], g[c][:len(chunk)]
		for i, x := range chunk {
			out[i] = float64(x) - rate*float64(slopes[i])
		}
		dst = dst[len(chunk):]
	}
}

// fill undoes flatten.
func (v vector[T]) fill(src []float64) {
	for _, chunk := range v {
		for i := range chunk {
			chunk[i] = T(src[i])
		}
		src = src[len(chunk):]
	}
}
