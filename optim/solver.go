package optim

import (
	"encoding"
	"errors"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/internal/binding"
)

// A Solver is a gorgonia.Solver that runs one of this package's methods. Make
// one with [NewAuto], [NewUSGM], [NewUSFGM] or [New]. It serves one list of
// parameters and one goroutine at a time.
type Solver struct {
	row      *row
	settings settings
	err      error // from the options

	parameters []binding.Parameter
	layout     binding.Layout // nil, like engine, until the first Step
	engine     engine
	atAnswer   bool
	finished   bool
}

var (
	_ gorgonia.Solver            = (*Solver)(nil)
	_ encoding.BinaryMarshaler   = (*Solver)(nil)
	_ encoding.BinaryUnmarshaler = (*Solver)(nil)
)

// Stats describes a solver after its latest Step. A figure that a method does
// not have is zero. Auto has an H, a D and a step size for each parameter. It gives
// the geometric means of H and of the step size over the weights, and the root of
// the sum of the squares of D.
type Stats struct {
	// Steps counts the calls of Step that succeeded, one gradient each.
	Steps int
	// H is the curvature estimate of the universal methods.
	H float64
	// Diameter is D: the given one, or the method's estimate.
	Diameter float64
	// Distance is the Euclidean distance from the start to the weights that
	// Step left in the nodes.
	Distance float64
	// StepSize is the factor on the gradient in the latest step, before any
	// scaling of single coordinates: a learning rate, or what stands for it.
	StepSize float64
	// BallBinds reports whether the weights lie on the edge of the ball of
	// WithDiameter and over 5% of the recent gradients' length points out of it,
	// which suggests that a larger one would fit better.
	BallBinds bool
}

// Step uses the gradients in model to move its weights to the point where the
// next gradient is wanted. Gradients that the machine accumulates are zeroed,
// as by Gorgonia's own solvers. Every call must list the same parameters in the
// same order.
//
// If Step returns an error it has changed no weight, gradient or state. To skip
// a batch after [ErrNotFinite], call [ZeroGradients] and go on. After the first
// call Step allocates nothing.
func (s *Solver) Step(model []gorgonia.ValueGrad) error {
	if err := s.bind(model); err != nil {
		return err
	}
	if s.finished {
		return errors.New("optim: Step after Finish; to look at the answer and go on, use AtAnswer")
	}
	for i, source := range model {
		if err := s.parameters[i].BindGradient(source); err != nil {
			return s.parameters[i].Blame(i, err)
		}
	}
	l, e := s.layout, s.engine
	if e == nil {
		var err error
		l, err = binding.LayoutOf(s.parameters)
		if err != nil {
			return err
		}
		e, err = s.newEngine(l)
		if err != nil {
			return err
		}
	}
	if err := e.step(s.parameters); err != nil {
		return err
	}
	s.layout, s.engine = l, e
	l.NoteAddresses(s.parameters)
	// Zero only now: two parameters can share one gradient.
	for i := range s.parameters {
		s.parameters[i].SpendGradient()
	}
	return nil
}

// ZeroGradients discards the gradients in model, as a Step that succeeds does.
// Call it to skip a batch after [ErrNotFinite]: on a machine that accumulates
// gradients, a NaN would otherwise stay for ever.
//
// It leaves alone a gradient that the next run replaces, since zeroing one of
// those can corrupt the graph, and passes over a parameter that has none yet.
func ZeroGradients(model []gorgonia.ValueGrad) error { return binding.ZeroGradients(model) }

// AtAnswer calls f with the method's answer in the nodes, then restores their
// weights bit for bit, even if f panics. It returns f's error. Before the first
// Step and after Finish, the answer is what the nodes hold.
//
// f may run the graph on any machine. The gradients that wait for the next Step
// are restored too, so those at the answer never reach it.
func (s *Solver) AtAnswer(model []gorgonia.ValueGrad, f func() error) (err error) {
	if f == nil {
		return errors.New("optim: AtAnswer needs a function to call; to keep the answer, use Finish")
	}
	if err := s.bind(model); err != nil {
		return err
	}
	waiting := binding.SaveGradients(s.parameters, model)
	differs := s.engine != nil && !s.finished
	if differs {
		s.engine.showAnswer(s.parameters)
	}
	s.atAnswer = true
	defer func() {
		s.atAnswer = false
		// f may have given the nodes other arrays.
		if changed := s.bind(model); changed != nil {
			err = errors.Join(err, changed)
			return
		}
		if differs {
			s.engine.restore(s.parameters)
		}
		binding.RestoreGradients(s.parameters, model, waiting)
	}()
	return f()
}

// Finish leaves the method's answer in the nodes for good. A later Step is an
// error, unless there has been none yet.
func (s *Solver) Finish(model []gorgonia.ValueGrad) error {
	if err := s.bind(model); err != nil {
		return err
	}
	if s.engine != nil && !s.finished {
		s.engine.showAnswer(s.parameters)
		s.finished = true
	}
	return nil
}

// Stats returns the solver's current figures.
func (s *Solver) Stats() Stats {
	if s.engine == nil {
		return Stats{Diameter: s.settings.diameter}
	}
	return *s.engine.statistics()
}

// ready returns the reason, if any, why the solver cannot be used now.
func (s *Solver) ready() error {
	switch {
	case s == nil || s.row == nil:
		return errors.New("optim: the zero Solver has no method; make one with NewAuto, NewUSGM, NewUSFGM or New")
	case s.atAnswer:
		return errors.New("optim: the nodes hold the answer; call this after AtAnswer has returned")
	}
	return s.err
}

// bind looks up the weights anew, as Let may have replaced their arrays.
func (s *Solver) bind(model []gorgonia.ValueGrad) error {
	if err := s.ready(); err != nil {
		return err
	}
	s.parameters = slices.Grow(s.parameters[:0], len(model))[:len(model)]
	for i, source := range model {
		if err := s.parameters[i].BindWeights(source); err != nil {
			return s.parameters[i].Blame(i, err)
		}
	}
	if s.layout == nil {
		return nil
	}
	return s.layout.Check(s.parameters)
}

func (s *Solver) newEngine(l binding.Layout) (engine, error) {
	if err := s.settings.checkDomain(l.Size()); err != nil {
		return nil, err
	}
	return s.row.build(l, &s.settings), nil
}
