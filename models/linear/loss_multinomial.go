package linear

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// The multinomial loss of a row with the scores z and the class y is
// ln Σ exp(z_k) - z_y. With p = softmax(z), its gradient is p less one at y, and
// its Hessian is diag(p) - p p'.

// maxMultinomial limits the classes times the rows or the columns, to 1 GB a vector.
const maxMultinomial = 1 << 27

// softmax fills in the loss and its derivatives for row i, whose class is y.
func (e *evaluation) softmax(i, y int) {
	n, top := len(e.loss), i
	for at := i + n; at < len(e.output); at += n {
		if e.output[at] > e.output[top] {
			top = at
		}
	}
	// The sum leaves the largest term out, so that 1 - p keeps its digits.
	var rest float64
	for at := i; at < len(e.output); at += n {
		if at != top {
			e.probability[at] = math.Exp(e.output[at] - e.output[top])
			rest += e.probability[at]
		}
	}
	e.probability[top] = 1
	own, norm := y*n+i, 1/(1+rest)
	for at := i; at < len(e.output); at += n {
		p := e.probability[at] * norm
		complement := 1 - p
		if at == top {
			complement = rest * norm
		}
		e.probability[at], e.slope[at], e.curvature[at] = p, p, p*complement
		if at == own {
			e.slope[at] = -complement
		}
	}
	e.loss[i] = math.Log1p(rest) + (e.output[top] - e.output[own])
}

// addMultinomialGradients adds the mean gradient of the given rows to grad.
func (f *objective) addMultinomialGradients(grad, x []float64, terms []int) {
	m, classes := f.model, f.model.outputs
	if f.oneRow == nil {
		f.oneRow = (&design{targets: m.targets[:1], outputs: classes}).newEvaluation()
	}
	e := f.oneRow
	for _, i := range terms {
		columns, values := f.rows.line(i)
		clear(e.output)
		for k, j := range columns {
			floats.AddScaled(e.output, values[k], x[int(j)*classes:][:classes])
		}
		e.softmax(0, int(m.targets[i]))
		for k, j := range columns {
			floats.AddScaled(grad[int(j)*classes:][:classes], values[k]/float64(len(terms)), e.slope)
		}
	}
}

// curvature is the second derivative of Newton's quadratic model in the outputs.
type curvature struct {
	// weights is its diagonal, which is all of it for one output to a row.
	weights []float64
	// probability gives the rest for a multinomial model: -p p' over the number of rows.
	probability []float64
	mean        []float64 // work space, with an entry for each row
}

// expect sets c.mean to each row's mean of v under its probabilities.
func (c *curvature) expect(v []float64) {
	n := len(c.mean)
	clear(c.mean)
	for first := 0; first < len(v); first += n {
		part := v[first:][:n]
		for i, p := range c.probability[first:][:n] {
			c.mean[i] += p * part[i]
		}
	}
}

// multiply replaces a change of the outputs with the change of the slopes, over
// the number of rows.
func (c *curvature) multiply(v []float64) {
	if c.probability == nil {
		floats.Mul(v, c.weights)
		return
	}
	c.expect(v)
	n := len(c.mean)
	perRow := 1 / float64(n)
	for first := 0; first < len(v); first += n {
		part := v[first:][:n]
		for i, p := range c.probability[first:][:n] {
			part[i] = perRow * p * (part[i] - c.mean[i])
		}
	}
}

// slopeAlong returns entry v of A'C change, given that c.mean is that of change.
func (c *curvature) slopeAlong(columns blockDiagonal, v int, change []float64) float64 {
	rows, values := columns.line(v)
	p := columns.part(c.probability, v)
	change, mean, values := columns.part(change, v)[:len(p)], c.mean[:len(p)], values[:len(rows)]
	var sum float64
	for k, i := range rows {
		sum += values[k] * p[i] * (change[i] - mean[i])
	}
	return sum / float64(len(p))
}

// move adds the effect of a step in variable v to change, and keeps c.mean in line.
func (c *curvature) move(columns blockDiagonal, v int, step float64, change []float64) {
	rows, values := columns.line(v)
	p := columns.part(c.probability, v)
	change, mean, values := columns.part(change, v)[:len(p)], c.mean[:len(p)], values[:len(rows)]
	for k, i := range rows {
		d := step * values[k]
		change[i] += d
		mean[i] += p[i] * d
	}
}

// balanceClasses is balance for a multinomial model. It shrinks the slopes of all
// rows of a class by one share, so that each output's slopes sum to zero.
//
// The rows of class c put some probability on class k; call its sum the flow
// from c to k. Each class's inflow must match its outflow, so the shares are the
// stationary distribution of a Markov chain with those rates.
func (c *certifier) balanceClasses(e *evaluation) {
	m := c.objective.model
	n, classes := len(m.targets), m.outputs
	c.flow, c.share = resize(c.flow, classes*classes), resize(c.share, classes)
	clear(c.flow)
	for k := range classes {
		for i, p := range e.probability[k*n:][:n] {
			c.flow[int(m.targets[i])*classes+k] += p
		}
	}
	stationary(c.share, c.flow)
	for k := range classes {
		for i, u := range e.slope[k*n:][:n] {
			c.dual[k*n+i] = c.share[int(m.targets[i])] * u
		}
	}
}

// stationary finds the stationary distribution, scaled to a largest entry of one,
// by the elimination of Grassmann, Taksar and Heyman, which never subtracts. It
// ignores the diagonal of rates, and overwrites the rest. If some states cannot be
// left it gives zeros, which balance too.
func stationary(distribution, rates []float64) {
	n := len(distribution)
	for last := n - 1; last > 0; last-- {
		leaving := rates[last*n:][:last]
		total := floats.Sum(leaving)
		for from := range last {
			rates[from*n+last] /= total
			floats.AddScaled(rates[from*n:][:last], rates[from*n+last], leaving)
		}
	}
	clear(distribution)
	distribution[0] = 1
	for to := 1; to < n; to++ {
		for from := range to {
			distribution[to] += distribution[from] * rates[from*n+to]
		}
	}
	if !(floats.Sum(distribution) < math.Inf(1)) {
		clear(distribution)
		return
	}
	largest := floats.Max(distribution)
	for k := range distribution {
		distribution[k] /= largest
	}
}
