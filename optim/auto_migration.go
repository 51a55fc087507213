package optim

import "math"

// Versions 1 and 2 of Auto's state had one H, one D and one norm for all weights.
// Training goes on from them under today's rule, with steps of the same length.

// A sharedState is what those versions kept once for all parameters.
type sharedState struct {
	h, floor, age, fade float64
}

// readVersion1 reads the state of a rule that rotated nothing, and took its gradient
// a tenth of the way from x to z. The bases start as the identity, and c moves off slowly.
func (m *auto[T]) readVersion1(d *decoder) {
	sp, stats := m.sp, &m.sp.stats
	var old sharedState
	var unused float64
	readScalars(d, []*float64{
		&stats.H, &stats.Diameter, &stats.Distance, &stats.StepSize, &old.h, &unused, &unused, &unused,
		&m.clipper.sum, &old.floor, &m.k, &unused, &unused,
	})
	readVectors(d, []vector[T]{sp.start, m.dz, m.x, m.z, m.s})

	m.interpolation = autoInterpolation{c: leastInterpolation, pace: interpolationPace / 20}
	for chunk, sums := range m.m {
		for i := range sums {
			w := T(math.Sqrt(float64(m.s[chunk][i])) + old.floor)
			sums[i] = w * (m.z[chunk][i] - sp.start[chunk][i])
		}
	}
	m.splitState(old)
}

// readVersion2 reads the state of a rule with today's vectors and bases.
func (m *auto[T]) readVersion2(d *decoder) {
	stats, c := &m.sp.stats, &m.interpolation
	var old sharedState
	var unused float64
	scalars := []*float64{
		&stats.H, &stats.Diameter, &stats.Distance, &stats.StepSize, &old.h, &unused, &unused, &unused,
		&m.k, &m.clipper.sum, &c.c, &c.stride, &c.gap, &c.pace,
		&unused, &unused, &unused, &unused, &old.floor, &old.age, &old.fade,
	}
	for i := range m.parameters {
		if norm := &m.parameters[i].norm; norm.basis != nil {
			scalars = append(scalars, &norm.holds)
		}
	}
	readScalars(d, scalars)
	readVectors(d, m.sp.vectors)
	readCountedArrays(d, m.sp.arrays)
	m.splitState(old)
}

// splitState gives each parameter a state of its own.
func (m *auto[T]) splitState(old sharedState) {
	if m.k == 0 {
		return // The next step begins.
	}
	m.dz.clear() // The old sums of the last step do not split, and the first gradient is lost.
	for i := range m.parameters {
		m.splitParameter(i, old)
	}
	m.setWarmup()
	m.setInitialDistances(m.dz)
	// D is set without keeping H D, so that the step stays as it was.
	context := m.context()
	for i := range m.parameters {
		if p := &m.parameters[i]; p.started() {
			p.d = max(min(p.k, context.warmupSteps)*p.initial, max(p.distance(), context.common*p.initial)/2)
		}
	}
}

func (m *auto[T]) splitParameter(i int, old sharedState) {
	sp, p := m.sp, &m.parameters[i]
	var mean, meanRoot float64
	for _, s := range p.norm.s {
		mean += float64(s) / p.size
	}
	p.norm.floor = autoFloor
	if !(mean > 0) {
		return // It has had no gradient yet.
	}
	for _, s := range p.norm.s {
		meanRoot += math.Pow(float64(s)/mean, 0.125) / p.size
	}
	p.norm.setFloor(meanRoot)

	// The expected squares of a step in the old norm and the new, and of n.
	var oldStep, newStep, squaredNorm float64
	for j, s := range p.norm.s {
		square := float64(s)
		oldW, newW := math.Sqrt(square)+old.floor, math.Sqrt(square/mean)+p.norm.floor
		oldStep += square / (oldW * oldW)
		newStep += square / (newW * newW)
		squaredNorm += square / newW
		p.norm.s[j] = T(square / mean)
	}
	meanSquare := m.clipper.sum / fadingCount(clippingMemory, m.k)
	p.norm.sum = mean * meanSquare * fadingCount(autoMemory, m.k)
	p.norm.age, p.norm.fade = old.age, old.fade/mean

	p.k, p.h = m.k, old.h*math.Sqrt(newStep/oldStep)
	p.squaredNorm = meanSquare * squaredNorm
	// The means start as those of noisy steps that are neither drifting nor settled.
	p.descent = p.squaredNorm / p.h
	p.change, p.overshoot = p.descent, p.descent*settledLinear/2

	sums, x, start := sp.whole(m.m, i), sp.whole(m.x, i), sp.whole(sp.start, i)
	for j := range sums {
		sums[j] *= T(old.h / p.h)
		p.travel += float64(sums[j]) * float64(x[j]-start[j])
	}
}
