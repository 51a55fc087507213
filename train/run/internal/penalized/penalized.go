// Package penalized tries lasso and ridge on the folds that a fit's networks had. On a
// table with few rows for its columns, they often predict far better.
package penalized

import (
	"context"
	"math"
	"slices"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/score"
	"github.com/untuned-go/untuned/train/run/internal/predictor"
)

// A Fold is a set to train on and a set to validate on.
type Fold struct {
	Training, Validation *data.Set
	// Network is the network's criterion on this fold: half the mean squared error, or
	// the Brier score. It is NaN for a fold that only helps to choose the penalty.
	Network float64
}

// A Candidate is a penalty, with its criterion and the networks' on the same folds.
type Candidate struct {
	Ridge               bool
	Criterion, Networks float64

	penalties []float64 // the path to it
	tuning    float64   // the criterion on all folds
}

// Penalty is the strength, as in the flags --l1 and --l2 of "train solve".
func (c *Candidate) Penalty() float64 { return c.penalties[len(c.penalties)-1] }

const (
	// leastPasses over the data make a path long enough to be of use.
	leastPasses = 40
	// mostEntries limits the memory, as every fold has copies of its own.
	mostEntries = 30_000_000
)

// AffordableFolds returns on how many folds of a dense or sparse set a budget suffices for
// Best and for Solve. The budget is in multiplications of a large matrix product.
func AffordableFolds(all *data.Set, budget float64) int {
	paths := budget / (leastPasses * passWork(all))
	return int(min(max(paths-1, 0), mostEntries/float64(len(stored(all))+1))) // one path is Solve's
}

// Best returns the penalty that validates best, or nil if no fold of a network has all
// classes. It leaves the share of the budget that Solve will take.
func Best(ctx context.Context, all *data.Set, folds []Fold, budget float64) (*Candidate, error) {
	folds = slices.DeleteFunc(slices.Clone(folds), func(f Fold) bool { return lacksAClass(f.Training) })
	if !slices.ContainsFunc(folds, func(f Fold) bool { return !math.IsNaN(f.Network) }) {
		return nil, nil
	}
	budget -= budget / float64(len(folds)+1)
	ridge, spent, err := search(ctx, all, folds, true, budget/2)
	if err != nil {
		return nil, err
	}
	lasso, _, err := search(ctx, all, folds, false, budget-spent)
	if err != nil || lasso.tuning <= ridge.tuning {
		return lasso, err
	}
	return ridge, nil
}

// lacksAClass reports whether an intercept would have no best value.
func lacksAClass(set *data.Set) bool {
	if set.Classes == nil {
		return false
	}
	counts := score.Counts(set.Y)
	return len(counts) < len(set.Classes) || slices.Contains(counts, 0)
}

// patience is the number of penalties that a search goes on past its best.
const patience = 4

// search weakens the penalty on all folds in step, until validation stops improving.
func search(ctx context.Context, all *data.Set, folds []Fold, ridge bool, budget float64) (best *Candidate, spent float64, err error) {
	penalties, err := penaltiesFor(ctx, all, ridge)
	if err != nil {
		return nil, 0, err
	}
	paths := make([]*path, len(folds))
	for k, fold := range folds {
		paths[k] = startPath(ctx, fold.Training, ridge, penalties)
		defer paths[k].stop()
	}
	for at := range penalties {
		candidate := &Candidate{Ridge: ridge, penalties: penalties[:at+1]}
		compared := 0.0
		for k, fold := range folds {
			model, work, err := paths[k].next()
			if err != nil {
				return nil, 0, err
			}
			spent += work
			value, err := criterion(model, fold.Validation)
			if err != nil {
				return nil, 0, err
			}
			candidate.tuning += value
			if !math.IsNaN(fold.Network) {
				compared++
				candidate.Criterion += (value - candidate.Criterion) / compared
				candidate.Networks += (fold.Network - candidate.Networks) / compared
			}
		}
		if best == nil || candidate.tuning < best.tuning {
			best = candidate
		}
		if spent > budget || at+1-len(best.penalties) >= patience {
			break
		}
	}
	return best, spent, nil
}

// criterion is that of Fold.Network.
func criterion(model predictor.Linear, set *data.Set) (float64, error) {
	outputs, err := model.Outputs(set)
	if err != nil {
		return 0, err
	}
	var sum float64
	for i, y := range set.Y {
		switch classes := len(set.Classes); classes {
		case 0:
			miss := outputs[i] - y
			sum += miss * miss / 2
		case 2:
			miss := 1/(1+math.Exp(-outputs[i])) - y
			sum += 2 * miss * miss
		default:
			probabilities := outputs[i*classes:][:classes]
			probabilities[int(y)]--
			for _, miss := range probabilities {
				sum += miss * miss
			}
		}
	}
	return sum / float64(set.Len()), nil
}

// Solve returns the candidate's model on all rows.
func (c *Candidate) Solve(ctx context.Context, all *data.Set) (model predictor.Linear, err error) {
	p := startPath(ctx, all, c.Ridge, c.penalties)
	defer p.stop()
	for range c.penalties {
		model, _, err = p.next()
		if err != nil {
			break
		}
	}
	return model, err
}
