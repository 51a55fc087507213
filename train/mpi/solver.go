package mpi

import (
	"errors"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/train/internal/values"
)

// Solver averages the gradients of all ranks and then steps the solver it wraps.
// Every rank thus takes the step that one process would take on the whole batch,
// and all keep the same weights and solver state. Stepping first and averaging
// the weights would be another method, since adaptive step sizes are not linear
// in the gradient.
//
// Read statistics and the answer from the wrapped solver, and save it on rank 0.
type Solver struct {
	// Examples is how many examples this rank's next gradient is the mean of. It
	// is the rank's weight in the average, and starts at 1. With 0 the rank adds
	// nothing, but must still hold gradients, which receive the average.
	Examples int

	world     *World
	solver    gorgonia.Solver
	gradients []gorgonia.Value
	buffer32  []float32
	buffer64  []float64
}

var _ gorgonia.Solver = (*Solver)(nil)

// NewSolver wraps solver and gives model rank 0's weights on every rank. All ranks
// must call it, before they compute their first gradient.
func NewSolver(world *World, solver gorgonia.Solver, model []gorgonia.ValueGrad) (*Solver, error) {
	if !world.isSingle() {
		if err := broadcastWeights(world, model); err != nil {
			return nil, err
		}
	}
	return &Solver{Examples: 1, world: world, solver: solver}, nil
}

func broadcastWeights(world *World, model []gorgonia.ValueGrad) error {
	var layout []byte
	for i, parameter := range model {
		if err := values.Check(parameter.Value()); err != nil {
			return fmt.Errorf("parameter %d %w", i, err)
		}
		layout = fmt.Appendf(layout, " %v%v", parameter.Value().Dtype(), parameter.Value().Shape())
	}
	first := world.Broadcast(layout)
	if !slices.Equal(first, layout) {
		return fmt.Errorf("rank %d has the parameters%s, but rank 0 has%s", world.rank, layout, first)
	}
	for _, parameter := range model {
		values.SetBytes(parameter.Value(), world.Broadcast(values.Bytes(parameter.Value())))
	}
	return nil
}

// Step replaces each gradient by its weighted mean over the ranks, and steps. All
// ranks must call it.
func (s *Solver) Step(model []gorgonia.ValueGrad) error {
	if s.world.isSingle() {
		return s.solver.Step(model)
	}
	if s.Examples < 0 {
		return fmt.Errorf("a rank cannot have %d examples", s.Examples)
	}
	s.gradients = s.gradients[:0]
	for i, parameter := range model {
		gradient, err := parameter.Grad()
		if err == nil {
			err = values.Check(gradient)
		}
		if err != nil {
			return fmt.Errorf("the gradient of parameter %d: %w", i, err)
		}
		s.gradients = append(s.gradients, gradient)
	}
	if !average(s.gradients, s.Examples, &s.buffer32, s.world.transport.sum32) ||
		!average(s.gradients, s.Examples, &s.buffer64, s.world.transport.sum64) {
		return errors.New("no rank has any examples for this step")
	}
	return s.solver.Step(model)
}

// average handles the gradients of type T, in one message that ends with the
// number of examples. It reports false if these sum to zero.
//
// All gradients are read before any is written, because two parameters can share
// one. The sum is divided, not multiplied by a reciprocal, so that a gradient of 1
// stays exactly 1: on a tape it can be Gorgonia's package-wide constant.
func average[T values.Float](gradients []gorgonia.Value, examples int, buffer *[]T, sum func([]T)) bool {
	message, weight := (*buffer)[:0], T(examples)
	for _, gradient := range gradients {
		values.Runs(gradient, func(_ int, run []T) {
			message = slices.Grow(message, len(run)+1)[:len(message)+len(run)]
			weighted := message[len(message)-len(run):][:len(run)]
			for i, g := range run {
				weighted[i] = weight * g
			}
		})
	}
	if len(message) == 0 {
		return true
	}
	if examples == 0 {
		clear(message) // 0 * NaN is not 0
	}
	message = append(message, weight)
	*buffer = message
	sum(message)
	total := message[len(message)-1]
	if total == 0 {
		return false
	}
	for _, gradient := range gradients {
		values.Runs(gradient, func(_ int, run []T) {
			for i, g := range message[:len(run)] {
				run[i] = g / total
			}
			message = message[len(run):]
		})
	}
	return true
}
