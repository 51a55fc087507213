package optim

// This file has what Auto does when the caller changes the weights between steps:
// clamps them, say, or puts frozen rows back. Such a caller undoes a part of every
// step, and the gradient there never dies down.

// followEdits makes x, z and m agree with the band's weights in the nodes. It
// returns |e/c|^2 for the edit e, which is |dz|^2 if the edit undid the last step.
func (m *auto[T]) followEdits(b *band[T]) float64 {
	edits := b.autoEdits(m.sp.x, m.x, m.z, m.lead.share)
	if edits > 0 {
		b.autoFollow(m.sp.x, m.x, m.z, m.distance.m, m.sp.start, m.lead.share)
	}
	return edits / (m.lead.share * m.lead.share)
}

// countEdits returns the share of the last step's square that the caller undid.
//
// It also counts each matrix's edits, besides those as small as rounding. A rotation
// mixes the entries, so the gradient of those that are held would push the free
// ones off their optimum: a matrix that is edited again and again is not rotated.
func (m *auto[T]) countEdits() float64 {
	var undone, whole, edits, length float64
	for i, t := range m.totals {
		edits += t.edits
		length += t.length
		p := m.bands[i].parameter
		if i+1 < len(m.bands) && m.bands[i+1].parameter == p {
			continue
		}
		if edits > 1e-3*length && m.norm.edits[p] < editsToStop {
			m.norm.edits[p]++
		}
		undone += min(edits, length)
		whole += length
		edits, length = 0, 0
	}
	if undone == 0 {
		return 0
	}
	return undone / whole
}

//optim:bandpass
func autoEdits[T float](y, x, z []T, lead T) (squares float64) {
	for i := range y {
		edit := y[i] - (x[i] + lead*(z[i]-x[i]))
		squares += float64(edit) * float64(edit)
	}
	return squares
}

// autoFollow moves x and z with the edit, and draws them together by as much, so
// that z cannot run ahead of a weight that is held. m loses the part that stands
// for the edit's length.
//
//optim:bandpass
func autoFollow[T float](y, x, z, m, start []T, lead T) {
	for i := range y {
		ahead := lead * (z[i] - x[i])
		edit := y[i] - (x[i] + ahead)
		cut := max(0-abs(edit), min(ahead, abs(edit)))
		m[i] -= m[i] * min(abs(edit)/(lead*abs(z[i]-start[i])+1e-30), 1)
		x[i] += edit + cut
		z[i] += edit + cut - cut/lead
	}
}
