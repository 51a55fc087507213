package optim

// This file has what Auto does when the caller changes the weights between steps:
// clamps them, puts frozen rows back, or averages them with those of other copies.

// editSums describe the caller's edit e of the last step dz.
type editSums struct {
	edited float64 // |e/c|^2, which is |dz|^2 if the edit undid the step
	spared float64 // |dz|^2 over the weights that it left alone
}

// kept returns the share of the last step's square that the caller did not undo.
func (s *autoSums) kept() float64 {
	if s.edited == 0 {
		return 1
	}
	return max(0, 1-s.edited/s.length)
}

// noteEdit counts the edits that hold weights against their gradient: those that
// leave other weights free, and those made after every step, as a projection is.
// Averaging or reloading all the weights now and then is neither.
func (n *rotatedNorm[T]) noteEdit(s *autoSums) {
	if s.edited <= 1e-3*s.length {
		return // It is no more than rounding.
	}
	isHold := s.spared > 1e-4*s.length || n.lastEdit == n.age-1
	if isHold && n.holds < holdsToStop {
		n.holds++
	}
	n.lastEdit = n.age
}

// wasReplaced reports whether an edit that is no hold still weighs on the running means.
// It leaves other copies' steps in z - x, which oppose this copy's gradient and so
// look like overshooting.
func (n *rotatedNorm[T]) wasReplaced() bool {
	return n.holds < holdsToStop && n.lastEdit > 0 && n.age-n.lastEdit < longestMean
}

// autoEdits returns |e|^2 and <g, z - x>.
//
//optim:bandpass
func autoEdits[T float](y, x, z, g []T, c T) (squares, overshoot float64) {
	for i := range y {
		edit := y[i] - (x[i] + c*(z[i]-x[i]))
		squares += float64(edit) * float64(edit)
		overshoot += float64(g[i]) * float64(z[i]-x[i])
	}
	return squares, overshoot
}

// autoFollow makes x, z and m agree with an edit. As much of it as steps of z can
// explain is taken as undoing them, so z neither runs ahead of a weight that is
// held nor loses its progress in an average. The rest moves x and z alike. m loses
// the part that stands for the edit's length.
//
//optim:bandpass
func autoFollow[T float](y, x, z, m, start, g, dz []T, c T) (spared, overshoot float64) {
	for i := range y {
		ahead := c * (z[i] - x[i])
		edit := y[i] - (x[i] + ahead)
		undone := max(0-abs(ahead), min(edit, abs(ahead)))
		m[i] -= m[i] * min(abs(edit)/(c*abs(z[i]-start[i])+1e-30), 1)
		x[i] += edit - undone
		z[i] += edit - undone + undone/c
		spared += float64(dz[i]) * float64(dz[i]*max(1-1e30*abs(edit), 0))
		overshoot += float64(g[i]) * float64(z[i]-x[i])
	}
	return spared, overshoot
}
