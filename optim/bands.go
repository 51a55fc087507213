package optim

// A band is some whole rows of one parameter. A method that mixes passes with
// matrix products works band by band, so that each finds the other's numbers in
// the cache. Loops marked //optim:bandpass become its methods.
type band[T float] struct {
	sp               *space[T]
	parameter, index int // the index counts the parameter's bands
	from, to         int // elements of the parameter
	piece            piece[T]
}

// bandHeight returns the number of rows in each of a matrix's bands but the last.
func bandHeight(rows, columns int) int {
	const leastRows, mostBands = 128, 32
	bands := min(rows/leastRows, rows*columns/chunkSize)
	if columns > 1 {
		bands = min(bands, mostBands)
	}
	return ceilDiv(rows, max(1, bands))
}

// newBands cuts every parameter into bands.
func newBands[T float](sp *space[T]) (bands []band[T]) {
	for i, slot := range sp.layout {
		rows, columns, _ := slot.Sides()
		height := bandHeight(rows, columns)
		for first := 0; first < rows; first += height {
			bands = append(bands, band[T]{sp: sp, parameter: i, index: first / height, from: first * columns, to: min(rows, first+height) * columns})
		}
	}
	return bands
}

// of returns the band's part of v.
func (b *band[T]) of(v vector[T]) []T { return v[b.sp.first[b.parameter]][b.from:b.to] }

func (b *band[T]) run(which pass, vectors []vector[T], scalars ...float64) sums {
	for k, v := range vectors {
		b.piece.vectors[k] = b.of(v)
	}
	b.piece.setScalars(scalars, b.sp.largest)
	b.piece.run(which, b.sp.assembly)
	return b.piece.sums
}
