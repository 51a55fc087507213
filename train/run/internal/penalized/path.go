package penalized

import (
	"cmp"
	"context"
	"iter"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models/linear"
	"github.com/untuned-go/untuned/train/run/internal/predictor"
)

// A point's relative duality gap, and its Newton steps, need only suffice to predict.
const (
	tolerance      = 1e-4
	mostIterations = 30
)

// A path solves for one penalty after another, as far as it is asked to.
type path struct {
	passWork float64
	model    *linear.Model
	pull     func() (linear.PathPoint, bool)
	stop     func()
	err      error
}

// startPath takes the default penalties of package linear if there are none.
func startPath(ctx context.Context, set *data.Set, ridge bool, penalties []float64) *path {
	p := &path{passWork: passWork(set)}
	config := linear.Config{Intercept: true, Standardize: true}
	if set.Classes != nil {
		config.Loss, config.Classes = linear.Logistic, len(set.Classes)
	}
	p.pull, p.stop = iter.Pull(func(yield func(linear.PathPoint) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		p.model, p.err = linear.New(set.X, set.Y, config)
		if p.err != nil {
			return
		}
		course := linear.Path{Ridge: ridge, Values: penalties, Tolerance: tolerance, MaxIterations: mostIterations}
		p.err = p.model.Path(ctx, course, func(point linear.PathPoint) {
			if ctx.Err() == nil && !yield(point) {
				cancel()
			}
		})
	})
	return p
}

// next returns the model of the next penalty, and the work that it took.
func (p *path) next() (model predictor.Linear, work float64, err error) {
	point, ok := p.pull()
	if !ok {
		return model, 0, cmp.Or(p.err, context.Canceled)
	}
	model.Weights, model.Bias, err = p.model.ClassWeights(point.X)
	passes := point.Gradients + 2*float64(point.Iterations) + 1
	return model, passes * p.passWork, err
}

// penaltiesFor returns a coarse path. A lasso starts where all weights are zero, and
// a ridge where it shrinks each of them tenfold.
func penaltiesFor(ctx context.Context, set *data.Set, ridge bool) ([]float64, error) {
	p := startPath(ctx, set, ridge, nil)
	defer p.stop()
	first, ok := p.pull()
	if !ok {
		return nil, p.err
	}
	start, ratio, penalties := first.L1, 0.7, make([]float64, 26)
	if ridge {
		start, ratio, penalties = first.L2/10, 0.4, make([]float64, 20)
	}
	for k := range penalties {
		penalties[k] = start * math.Pow(ratio, float64(k))
	}
	return penalties, nil
}

// stored returns the features that a set holds in memory.
func stored(set *data.Set) []float64 {
	if sparse, isSparse := set.X.(*data.Sparse); isSparse {
		return sparse.Values
	}
	return set.X.(*data.Dense).Values
}

// passWork is the work of one gradient on a set. An entry takes as long as about 40
// multiplications of a large matrix product.
func passWork(set *data.Set) float64 {
	entries := floats.Count(func(x float64) bool { return x != 0 }, stored(set)) + set.Len()
	if len(set.Classes) > 2 {
		entries *= len(set.Classes)
	}
	return 40 * float64(entries)
}
