package optim

import "github.com/untuned-go/untuned/internal/binding"

// A method is state plus one step. Its constructor declares the state with
// space.keep and space.keepVector, and must not read the weights: a saved state
// is loaded without them.
type method[T float] interface {
	// step uses the gradient at x to move x to where the next one is wanted,
	// and sets the statistics. If it fails it has not yet changed x; see
	// space.changesEarly for the state.
	step() error
	// answer returns the method's output.
	answer() vector[T]
}

// An engine runs a method on Gorgonia's values, whatever its float type.
type engine interface {
	step([]binding.Parameter) error
	showAnswer([]binding.Parameter)
	restore([]binding.Parameter)
	statistics() *Stats
	appendState([]byte) []byte
	readState(d *decoder, version uint64)
}

type typedEngine[T float] struct {
	*space[T]
	method   method[T]
	settings *settings

	// Copies for the parameters that the passes cannot use where they lie:
	// those with strides or of the other float type.
	weightCopies, gradientCopies [][]T

	hidden vector[T] // the weights, while the nodes show the answer

	// The state before the Step under way, if that can fail.
	earlierScalars []float64
	earlierVectors []vector[T]
}

// A constructor builds a method in one precision.
type constructor[T float] func(*space[T], *settings) method[T]

// inBothPrecisions takes the two instances of a generic constructor.
func inBothPrecisions(for32 constructor[float32], for64 constructor[float64]) func(binding.Layout, *settings) engine {
	return func(l binding.Layout, s *settings) engine {
		if l.AnyDouble() {
			return newEngine(newSpace(double, l), s, for64)
		}
		return newEngine(newSpace(single, l), s, for32)
	}
}

func newEngine[T float](sp *space[T], s *settings, build constructor[T]) engine {
	e := &typedEngine[T]{space: sp, method: build(sp, s), settings: s}
	e.weightCopies, e.gradientCopies = make([][]T, len(sp.layout)), make([][]T, len(sp.layout))
	if s.hasPsi() {
		e.earlierScalars = make([]float64, len(sp.scalars))
		for range sp.early {
			e.earlierVectors = append(e.earlierVectors, sp.newVector())
		}
	}
	return e
}

func (e *typedEngine[T]) statistics() *Stats { return &e.stats }

func (e *typedEngine[T]) step(parameters []binding.Parameter) error {
	e.loadWeights(parameters)
	if err := e.loadGradients(parameters); err != nil {
		return err
	}
	if e.isFirst() {
		if !isFinite(e.squaredNorm(e.x)) {
			return e.notFinite(e.x, "value", "check its initialisation")
		}
		e.start.copyFrom(e.x)
	}
	if err := e.stepOrUndo(); err != nil {
		return err
	}
	e.stats.Steps++
	e.storeWeights(parameters)
	return nil
}

func (e *typedEngine[T]) stepOrUndo() error {
	for i := range e.earlierScalars {
		e.earlierScalars[i] = *e.scalars[i]
	}
	for i, v := range e.earlierVectors {
		v.copyFrom(e.early[i])
	}
	err := e.method.step()
	if err != nil {
		for i, x := range e.earlierScalars {
			*e.scalars[i] = x
		}
		for i, v := range e.earlierVectors {
			e.early[i].copyFrom(v)
		}
	}
	return err
}

func (e *typedEngine[T]) showAnswer(parameters []binding.Parameter) {
	e.loadWeights(parameters)
	if e.hidden == nil {
		e.hidden = e.newVector()
	}
	e.hidden.copyFrom(e.x)
	e.x.copyFrom(e.method.answer())
	e.storeWeights(parameters)
}

func (e *typedEngine[T]) restore(parameters []binding.Parameter) {
	e.loadWeights(parameters)
	e.x.copyFrom(e.hidden)
	e.storeWeights(parameters)
}

func (e *typedEngine[T]) loadWeights(parameters []binding.Parameter) {
	for i := range parameters {
		e.load(e.part(e.x, i), &parameters[i].Weights, &e.weightCopies[i], false)
	}
}

func (e *typedEngine[T]) storeWeights(parameters []binding.Parameter) {
	for i := range parameters {
		if weights := &parameters[i].Weights; !e.usableInPlace(weights) {
			for j, x := range e.weightCopies[i] {
				weights.Set(j, float64(x))
			}
		}
	}
}

func (e *typedEngine[T]) loadGradients(parameters []binding.Parameter) error {
	adjust := e.settings.adjustsGradient()
	for i := range parameters {
		p := &parameters[i]
		e.load(e.part(e.g, i), &p.Gradient, &e.gradientCopies[i], adjust || p.Gradient.Address() == p.Weights.Address())
	}
	// The check comes first, as clipping would hide an infinity.
	e.measureGradient()
	if adjust && isFinite(e.gg) {
		e.adjustGradient()
		e.measureGradient()
	}
	if !isFinite(e.gg) {
		return e.gradientNotFinite()
	}
	return nil
}

// adjustGradient sets g = clip((g + l1 sign(x) + l2 x)/batch), as Gorgonia does.
func (e *typedEngine[T]) adjustGradient() {
	l1, l2, batch, clip := T(e.settings.l1), T(e.settings.l2), T(max(1, e.settings.batch)), T(e.settings.clip)
	for c, g := range e.g {
		for i, x := range e.x[c] {
			if x > 0 {
				g[i] += l1
			} else if x < 0 {
				g[i] -= l1
			}
			g[i] = (g[i] + l2*x) / batch
			if clip > 0 {
				g[i] = max(-clip, min(g[i], clip))
			}
		}
	}
}

func (e *typedEngine[T]) usableInPlace(a *binding.Array) bool {
	return a.Strides == nil && e.numbers(a) != nil
}

// load points the chunks at the numbers of a, or at a copy of them in buffer.
func (e *typedEngine[T]) load(chunks vector[T], a *binding.Array, buffer *[]T, mustCopy bool) {
	numbers := e.numbers(a)
	if inPlace := e.usableInPlace(a); mustCopy || !inPlace {
		if *buffer == nil {
			*buffer = make([]T, a.Size)
		}
		if inPlace {
			copy(*buffer, numbers)
		} else {
			for i := range *buffer {
				(*buffer)[i] = T(a.At(i))
			}
		}
		numbers = *buffer
	}
	for c := range chunks {
		chunks[c] = numbers[c*chunkSize : min((c+1)*chunkSize, a.Size)]
	}
}
