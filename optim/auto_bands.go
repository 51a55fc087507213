package optim

import (
	"math"

	"github.com/untuned-go/untuned/internal/gemm"
	"github.com/untuned-go/untuned/internal/rotation"
)

// This file has the part of Auto's step that touches every weight: three loops over
// the bands, which run in parallel and leave their sums in bandSums.

// autoSums are the sums of a step, over a band or a parameter.
type autoSums struct {
	editSums
	slope, length         float64 // <g, dz> and |dz|^2, for the last step's dz
	overshoot             float64 // <g, z - x>
	squaredNorm, roots    float64 // of autoNormalize
	travel, distance, gap float64 // <m, x - x_0>, |y - x_0|^2 and |z - x|^2
}

func (s *autoSums) add(t *autoSums) {
	s.edited += t.edited
	s.spared += t.spared
	s.slope += t.slope
	s.length += t.length
	s.overshoot += t.overshoot
	s.squaredNorm += t.squaredNorm
	s.roots += t.roots
	s.travel += t.travel
	s.distance += t.distance
	s.gap += t.gap
}

// addSums gives each parameter the total of its bands, added in their order.
func (m *auto[T]) addSums() {
	for i := range m.bands {
		p := &m.parameters[m.bands[i].parameter]
		if m.bands[i].index == 0 {
			p.sums = autoSums{}
		}
		p.sums.add(&m.bandSums[i])
	}
}

// read follows any edit, and starts to rotate the gradient, in the place of dz.
func (m *auto[T]) read(i int, work *gemm.Workspace) {
	sp, b, sums := m.sp, &m.bands[i], &m.bandSums[i]
	p, c := &m.parameters[b.parameter], m.interpolation.c
	if !p.started() {
		copy(b.of(m.x), b.of(sp.x))
		copy(b.of(m.z), b.of(sp.x))
		*sums = autoSums{}
		return
	}
	sums.edited, sums.overshoot = b.autoEdits(sp.x, m.x, m.z, sp.g, c)
	if sums.edited > 0 {
		sums.edited /= c * c
		sums.spared, sums.overshoot = b.autoFollow(sp.x, m.x, m.z, m.m, sp.start, sp.g, m.dz, c)
	}
	sums.slope, sums.length = b.autoRead(m.dz, sp.g, m.share/math.Sqrt(p.norm.sum))
	if sums.edited == 0 {
		sums.spared = sums.length
	}
	p.norm.beginRotation(work, b, m.dz, rotation.Forward)
}

// normalize divides the rotated gradient by the norm's weights, and starts to rotate it back.
func (m *auto[T]) normalize(i int, work *gemm.Workspace) {
	b, sums := &m.bands[i], &m.bandSums[i]
	p := &m.parameters[b.parameter]
	if !p.started() {
		return
	}
	p.norm.endRotation(work, b, m.dz)
	sums.squaredNorm, sums.roots = b.autoNormalize(m.s, m.dz, p.norm.keep, p.norm.floor)
	p.norm.beginRotation(work, b, m.dz, rotation.Inverse)
}

// move takes the step. For a parameter that has not started, it only measures.
func (m *auto[T]) move(i int, work *gemm.Workspace) {
	sp, b, sums := m.sp, &m.bands[i], &m.bandSums[i]
	p := &m.parameters[b.parameter]
	p.norm.endRotation(work, b, m.dz)
	weight := polynomialWeight(p.k, autoGamma)
	if p.isPaused {
		weight = 0
	}
	sums.travel, sums.distance, sums.gap = b.autoMove(sp.x, m.x, m.z, m.dz, m.m, sp.g, sp.start,
		-math.Sqrt(p.norm.sum)*p.rate, m.share*p.rate, p.decay, weight, m.interpolation.c)
}

// refresh and gather are jobs for each parameter, not for each band.
func (m *auto[T]) refresh(i int, work *gemm.Workspace) {
	if norm := &m.parameters[i].norm; norm.refreshIsDue() {
		norm.basis.Refresh(work, norm.s)
	}
}

func (m *auto[T]) gather(i int, work *gemm.Workspace) { m.parameters[i].norm.gather(work, m.direction) }

// autoRead puts the scaled gradient in the place of the last step.
//
//optim:bandpass
func autoRead[T float](dz, g []T, unit T) (slope, length float64) {
	for i := range dz {
		slope += float64(g[i]) * float64(dz[i])
		length += float64(dz[i]) * float64(dz[i])
		dz[i] = unit * g[i]
	}
	return slope, length
}

// autoMove scales the direction in dz to a step, and takes it. A weight with m = 0
// has never had a gradient, and the rotation must not move it.
//
//optim:bandpass
func autoMove[T float](y, x, z, dz, m, g, start []T, length, rate, decay, weight, c T) (travel, distance, gap float64) {
	for i := range y {
		pushed := m[i] - (decay*m[i] + rate*g[i])
		step := length * dz[i] * min(1e30*abs(pushed), 1)
		fast := z[i] + (step - decay*y[i])
		slow := x[i] + weight*(fast-x[i])
		next := slow + c*(fast-slow)
		travel += float64(pushed) * float64(slow-start[i])
		distance += float64(next-start[i]) * float64(next-start[i])
		gap += float64(fast-slow) * float64(fast-slow)
		m[i] = pushed
		dz[i] = step
		z[i] = fast
		x[i] = slow
		y[i] = next
	}
	return travel, distance, gap
}
