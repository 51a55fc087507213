package convex

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/optim/prox"
)

// Oracle is a method's view of the problem. It counts what the method asks for.
// Only those who write a [Method] need it.
type Oracle struct {
	ctx     context.Context
	problem Problem
	penalty prox.Penalty // never nil
	epsilon float64      // the objective's rounding unit

	gradients      float64
	values, proxes int
}

func newOracle(ctx context.Context, p Problem) *Oracle {
	o := &Oracle{ctx: ctx, problem: p, penalty: p.Penalty, epsilon: 0x1p-52}
	if o.penalty == nil {
		o.penalty = prox.Ridge{}
	}
	if f, ok := p.Objective.(interface{ Epsilon() float64 }); ok {
		o.epsilon = f.Epsilon()
	}
	return o
}

// Problem returns the problem. Work done on it directly must be reported to [Oracle.Count].
func (o *Oracle) Problem() Problem { return o.problem }

// Context returns the run's context, for a method whose steps are long.
func (o *Oracle) Context() context.Context { return o.ctx }

// Value returns f(x).
func (o *Oracle) Value(x []float64) float64 {
	o.values++
	return o.problem.Objective.Value(x)
}

// Gradient writes the gradient of f at x into grad and returns f(x).
func (o *Oracle) Gradient(grad, x []float64) float64 {
	o.gradients++
	return o.problem.Objective.Gradient(grad, x)
}

// Prox applies the penalty's proximal map, if there is a penalty, to x.
func (o *Oracle) Prox(x []float64, t float64) {
	o.proxes++
	if o.problem.Penalty != nil {
		o.penalty.Prox(x, t)
	}
}

// Count adds to the run's costs.
func (o *Oracle) Count(gradients float64, proxes int) {
	o.gradients += gradients
	o.proxes += proxes
}

// descend sets x to prox(from - t grad, t).
func (o *Oracle) descend(x, from, grad []float64, t float64) {
	floats.AddScaledTo(x, from, -t, grad)
	o.Prox(x, t)
}

// makeFeasible projects x onto the penalty's set if it is outside: a proximal
// map with a vanishing step is that projection.
func (o *Oracle) makeFeasible(x []float64) {
	if math.IsInf(o.penalty.Value(x), 1) {
		o.penalty.Prox(x, 1e-100)
	}
}

// mappingNorm leaves G = L (x - prox(x - grad/L, 1/L)) in work, and returns |G|. It adds the
// proximal map's displacement to grad, since the plain formula gives zero, and a
// false convergence, whenever the step is too short to change x.
func mappingNorm(work, x, grad []float64, lipschitz float64, proximal func([]float64, float64)) float64 {
	t := 1 / lipschitz
	for i, g := range grad {
		work[i] = x[i] - float64(t*g)
	}
	proximal(work, t)
	for i, g := range grad {
		work[i] = g + lipschitz*(x[i]-float64(t*g)-work[i])
	}
	return floats.Norm(work, 2)
}

// interpolate sets dst to (1-t) a + t b, exactly so at t = 0 and t = 1.
func interpolate(dst, a, b []float64, t float64) {
	for i := range dst {
		dst[i] = (1-t)*a[i] + t*b[i]
	}
}

// asElasticNet returns p as an elastic net, if it is one with a ridge term.
func asElasticNet(p prox.Penalty) (net prox.ElasticNet, ok bool) {
	switch p := p.(type) {
	case prox.Ridge:
		net.L2 = p.Lambda
	case prox.ElasticNet:
		net = p
	}
	return net, net.L2 > 0
}
