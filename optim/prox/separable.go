package prox

import (
	"cmp"
	"fmt"
	"math"
)

// L1 is the lasso penalty Lambda Σ w_i |x_i|. Its proximal map gives exact zeros.
type L1 struct {
	Lambda float64
	// Weights holds w, one for each variable; nil means all ones. A weight of
	// zero leaves a variable, such as an intercept, unpenalised.
	Weights []float64
}

func (p L1) net() ElasticNet { return ElasticNet{L1: p.Lambda, Weights: p.Weights} }

// Value implements [Penalty].
func (p L1) Value(x []float64) float64 { return p.net().Value(x) }

// Prox implements [Penalty] by soft thresholding.
func (p L1) Prox(x []float64, t float64) { p.net().Prox(x, t) }

// ProxAt implements [Separable].
func (p L1) ProxAt(i int, v, t float64) float64 { return p.net().ProxAt(i, v, t) }

// Validate checks the fields for n variables.
func (p L1) Validate(n int) error {
	return cmp.Or(checkNonNegative("L1.Lambda", p.Lambda), checkWeights("L1.Weights", p.Weights, n))
}

// Ridge is the penalty (Lambda/2) |x|².
type Ridge struct{ Lambda float64 }

// Value implements [Penalty].
func (p Ridge) Value(x []float64) float64 { return ElasticNet{L2: p.Lambda}.Value(x) }

// Prox implements [Penalty].
func (p Ridge) Prox(x []float64, t float64) { ElasticNet{L2: p.Lambda}.Prox(x, t) }

// ProxAt implements [Separable].
func (p Ridge) ProxAt(_ int, v, t float64) float64 { return v / (1 + t*p.Lambda) }

// Validate checks the fields.
func (p Ridge) Validate(int) error { return checkNonNegative("Ridge.Lambda", p.Lambda) }

// ElasticNet is the penalty Σ w_i (L1 |x_i| + (L2/2) x_i²).
type ElasticNet struct {
	L1, L2 float64
	// Weights holds w, one for each variable; nil means all ones.
	Weights []float64
}

// Value implements [Penalty].
func (p ElasticNet) Value(x []float64) float64 {
	var sum, squares float64
	weights := p.Weights
	for i, v := range x {
		if v == 0 { // as most are, where the vector is long
			continue
		}
		if weights == nil {
			sum, squares = sum+math.Abs(v), squares+v*v
		} else {
			sum, squares = sum+weights[i]*math.Abs(v), squares+weights[i]*v*v
		}
	}
	if p.L2 == 0 { // the squares may have overflowed
		return p.L1 * sum
	}
	return p.L1*sum + p.L2/2*squares
}

// Prox implements [Penalty].
func (p ElasticNet) Prox(x []float64, t float64) {
	if p.Weights != nil {
		l1, l2, weights := p.L1, p.L2, p.Weights[:len(x)]
		for i, v := range x {
			step := t * weights[i]
			x[i] = softThreshold(v, step*l1)
			if l2 != 0 {
				x[i] /= 1 + step*l2
			}
		}
		return
	}
	level, scale := t*p.L1, 1/(1+t*p.L2)
	for i, v := range x {
		x[i] = softThreshold(v, level) * scale
	}
}

// ProxAt implements [Separable].
func (p ElasticNet) ProxAt(i int, v, t float64) float64 {
	if p.Weights != nil {
		t *= p.Weights[i]
	}
	return softThreshold(v, t*p.L1) / (1 + t*p.L2)
}

// Validate checks the fields for n variables.
func (p ElasticNet) Validate(n int) error {
	return cmp.Or(checkNonNegative("ElasticNet.L1", p.L1), checkNonNegative("ElasticNet.L2", p.L2),
		checkWeights("ElasticNet.Weights", p.Weights, n))
}

// Huber is the Huber norm Lambda Σ h(x_i), where h(v) is v²/2 for |v| <= Delta
// and Delta (|v| - Delta/2) beyond: ridge for small entries, lasso for large ones.
type Huber struct {
	Lambda float64
	Delta  float64 // zero means 1
}

// Value implements [Penalty].
func (p Huber) Value(x []float64) float64 {
	var sum float64
	for _, v := range x {
		inner := min(math.Abs(v), cmp.Or(p.Delta, 1))
		sum += inner * (math.Abs(v) - inner/2)
	}
	return p.Lambda * sum
}

// Prox implements [Penalty].
func (p Huber) Prox(x []float64, t float64) {
	for i, v := range x {
		x[i] = p.ProxAt(i, v, t)
	}
}

// ProxAt implements [Separable].
func (p Huber) ProxAt(_ int, v, t float64) float64 {
	delta := cmp.Or(p.Delta, 1)
	if u := v / (1 + t*p.Lambda); math.Abs(u) <= delta {
		return u
	}
	return softThreshold(v, t*p.Lambda*delta)
}

// Validate checks the fields.
func (p Huber) Validate(int) error {
	return cmp.Or(checkNonNegative("Huber.Lambda", p.Lambda), checkNonNegative("Huber.Delta", p.Delta))
}

// softThreshold moves v towards zero by level, stopping there. NaN stays NaN. It has
// no branch, which a network's weights would take at random.
func softThreshold(v, level float64) float64 { return v - min(max(v, -level), level) }

func checkWeights(field string, weights []float64, n int) error {
	if weights != nil && len(weights) != n {
		return fmt.Errorf("prox: %s has %d entries for %d variables", field, len(weights), n)
	}
	for _, w := range weights {
		if err := checkNonNegative("an entry of "+field, w); err != nil {
			return err
		}
	}
	return nil
}
