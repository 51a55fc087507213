// Package linear turns data into the convex problem of fitting a linear model:
//
//	minimise (1/n) Σ loss(a_i·w + intercept, b_i) + L1 |w|₁ + (L2/2) |w|² + LInf |w|∞
//
// with w inside the balls, if any are given. The problem comes with a duality
// gap, and every method of package convex can solve it. [Model.Fastest] picks
// one, usually this package's own [Newton].
package linear

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/optim/convex"
)

// Config describes a model. The zero value is ordinary least squares.
type Config struct {
	// Loss is the loss; empty means Square.
	Loss Loss `json:"loss"`
	// Delta is where the Huber loss turns linear; zero means 1.
	Delta float64 `json:"delta,omitempty"`
	// Exponent is the even exponent of the Power loss; zero means 4.
	Exponent int `json:"exponent,omitempty"`
	// Classes, if above 2, makes the Logistic loss multinomial: each class has a
	// weight for each column, and an intercept. The penalties and balls act on
	// all the weights together.
	Classes int `json:"classes,omitempty"`

	// L1, L2 and LInf weigh the penalties.
	L1   float64 `json:"l1,omitempty"`
	L2   float64 `json:"l2,omitempty"`
	LInf float64 `json:"linf,omitempty"`
	// Ball and L1Ball, if positive, bound the l2 and the l1 norm of w.
	Ball   float64 `json:"ball,omitempty"`
	L1Ball float64 `json:"l1_ball,omitempty"`
	// Simplex keeps the weights non-negative with a sum of one. It excludes the
	// penalties, the balls and Standardize.
	Simplex bool `json:"simplex,omitempty"`

	// Intercept adds a constant term, which no penalty or ball touches.
	Intercept bool `json:"intercept,omitempty"`
	// Standardize divides each column by its standard deviation, so that the
	// penalties and balls act on weights of comparable size. A constant column
	// is left alone. Centring is the intercept's job, so zeros stay zeros.
	Standardize bool `json:"standardize,omitempty"`
}

// Validate reports the first field that makes no sense.
func (c Config) Validate() error {
	if _, err := c.loss(); err != nil {
		return err
	}
	names := [...]string{"the l1 penalty", "the l2 penalty", "the l-infinity penalty", "the ball's radius", "the l1 ball's radius", "the Huber threshold"}
	for k, v := range [...]float64{c.L1, c.L2, c.LInf, c.Ball, c.L1Ball, c.Delta} {
		if !(v >= 0) || math.IsInf(v, 1) {
			return fmt.Errorf("%s is %v, but must be finite and not negative", names[k], v)
		}
	}
	switch {
	case c.Delta != 0 && c.Loss != Huber:
		return errors.New("only the huber loss has a threshold")
	case c.Exponent != 0 && c.Loss != Power:
		return errors.New("only the power loss has an exponent")
	case c.Exponent < 0 || c.Exponent%2 != 0 || c.Exponent > 64:
		return fmt.Errorf("the exponent is %d, but must be an even number from 2 to 64", c.Exponent)
	case c.Classes < 0 || c.Classes > 2 && c.Loss != Logistic:
		return fmt.Errorf("the %s loss cannot take %d classes; the logistic loss takes two or more", cmp.Or(c.Loss, Square), c.Classes)
	case c.Classes > 2 && c.Simplex:
		return errors.New("the simplex cannot be combined with more than two classes")
	case c.Simplex && (c.penalized() || c.Standardize):
		return errors.New("the simplex cannot be combined with a penalty, a ball or standardisation")
	}
	return nil
}

func (c Config) penalized() bool { return c.L1+c.L2+c.LInf+c.Ball+c.L1Ball > 0 }

// separable reports whether the penalty is a sum over the weights.
func (c Config) separable() bool { return c.LInf+c.Ball+c.L1Ball == 0 && !c.Simplex }

// outputs returns the number of scores that the model gives a row.
func (c Config) outputs() int {
	if c.Classes > 2 {
		return c.Classes
	}
	return 1
}

// unpenalized returns the fields that a design depends on.
func (c Config) unpenalized() Config {
	c.Loss = cmp.Or(c.Loss, Square)
	c.L1, c.L2, c.LInf, c.Ball, c.L1Ball, c.Simplex = 0, 0, 0, 0, 0, false
	return c
}

// Model is a data set and a [Config], ready to be solved. It never changes, so
// goroutines may share it.
//
// Its variables are one for each column and then the intercept, if there is one.
// With Standardize or Intercept they are not in the data's units: convert a
// solution with [Model.Weights]. A multinomial model has in place of each of
// them one for each class, and [Model.ClassWeights] converts those.
type Model struct {
	config Config
	*design
}

// New prepares the model for the features x and their targets. For a loss that
// classifies, the targets are 1 for one class and -1 or 0 for the other; with
// more Classes they count from 0. It copies the non-zero features, and keeps
// neither argument.
func New(x data.Features, targets []float64, c Config) (*Model, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	d, err := newDesign(&data.Set{Name: "the data", X: x, Y: targets}, c)
	if err != nil {
		return nil, err
	}
	return &Model{config: c, design: d}, nil
}

// With returns the model with the penalties and sets of c, whose other fields
// must be the model's own. The two share the prepared data and have the same
// variables, so a solution of one can be the Start of the other's problem.
func (m *Model) With(c Config) (*Model, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	if c.unpenalized() != m.config.unpenalized() {
		return nil, errors.New("only the penalties and sets of a model can change; call New for another loss, intercept or standardisation")
	}
	return &Model{config: c, design: m.design}, nil
}

// Problem returns the problem to pass to [Minimize] or convex.Minimize. Its
// objective is a convex.FiniteSum and, unless it is multinomial, a
// convex.LinearModel. It has a Gap if there is a penalty or a set, and for plain
// least squares on up to 1,000 columns. It holds work space, so get one for each
// goroutine.
//
// To use a penalty of your own, set Penalty, and set Gap to nil.
func (m *Model) Problem() convex.Problem {
	f := &objective{model: m, penalty: m.penalty(), at: m.newEvaluation()}
	p := convex.Problem{Objective: f, Penalty: f.penalty, ObjectiveScale: m.objectiveScale}
	if m.outputs == 1 {
		p.Objective = scalarObjective{f}
	}
	if p.Penalty != nil || m.hasProjectedGap() {
		p.Gap = (&certifier{objective: f}).gap
	} else {
		p.GradientScale = m.gradientScale()
	}
	return p
}

// Weights converts a point of the problem to the data's own units, so that the
// model's output for a row a is a·weights + intercept.
func (m *Model) Weights(x []float64) (weights []float64, intercept float64, err error) {
	if m.outputs > 1 {
		return nil, 0, errors.New("a multinomial model has weights for each class; call ClassWeights")
	}
	weights, intercepts, err := m.ClassWeights(x)
	if err != nil {
		return nil, 0, err
	}
	return weights, intercepts[0], nil
}

// ClassWeights is [Model.Weights] for a multinomial model. It returns one class's
// weights after another's, and intercepts that sum to zero. For any other model
// it returns the one set of weights and the one intercept.
func (m *Model) ClassWeights(x []float64) (weights, intercepts []float64, err error) {
	if n := m.columns.lines(); len(x) != n {
		return nil, nil, fmt.Errorf("the point has %d entries and the problem %d; pass the X of a result", len(x), n)
	}
	weights, intercepts = make([]float64, m.penalized), make([]float64, m.outputs)
	copy(intercepts, x[m.penalized:])
	for v, w := range x[:m.penalized] {
		j, class := v/m.outputs, v%m.outputs
		if m.scale != nil {
			w /= m.scale[j]
			intercepts[class] -= w * m.shift[j]
		}
		weights[class*m.features+j] = w
	}
	if m.outputs > 1 {
		center(intercepts)
	}
	return weights, intercepts, nil
}

// StandardizedWeights returns the weights of [Model.ClassWeights], each times the standard
// deviation of its column. Unlike a weight, that does not depend on the column's unit.
func (m *Model) StandardizedWeights(x []float64) ([]float64, error) {
	weights, _, err := m.ClassWeights(x)
	if err != nil {
		return nil, err
	}
	for v, w := range x[:m.penalized] {
		if w != 0 {
			_, values := m.columns.line(v)
			_, deviation := moments(values, len(m.targets))
			weights[v%m.outputs*m.features+v/m.outputs] = w * deviation
		}
	}
	return weights, nil
}

// Fastest returns the method that is expected to solve the problem soonest:
// [Newton] if it applies, and otherwise restarted FISTA.
func (m *Model) Fastest() convex.Method {
	// Each of these costs Newton a nested search over exact solutions of its
	// subproblem, which pays only while the subproblem is small.
	searches := 0
	for _, v := range [...]float64{m.config.LInf, m.config.Ball, m.config.L1Ball} {
		if v > 0 {
			searches++
		}
	}
	if m.config.Simplex || m.penalized > [...]int{math.MaxInt, 500, 150, 40}[searches] {
		return convex.FISTA{}
	}
	return Newton{}
}
