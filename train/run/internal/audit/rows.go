// Package audit finds what would make a score mislead: rows that a model has already
// learnt from, and a column that gives the target away.
package audit

import (
	"hash/crc32"
	"math"
	"slices"

	"github.com/untuned-go/untuned/data"
)

// Hashes returns a hash of each row's features and target, or nil for a text. Run
// folders store these hashes, so they must never change.
func Hashes(set *data.Set) []uint64 {
	if set == nil || set.Y == nil {
		return nil
	}
	hashes := make([]uint64, set.Len())
	for i := range hashes {
		eachCell(set, i, math.MaxInt, func(cell uint64) { hashes[i] += cell })
	}
	return hashes
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// eachCell visits a hash of a row's target, and of up to limit of its features that
// are not zero. A one-hot column thus makes one cell. So does a whole image.
func eachCell(set *data.Set, row, limit int, visit func(cell uint64)) {
	visit(hashCell(-1, set.Y[row]))
	switch x := set.X.(type) {
	case *data.Dense:
		for j, value := range x.Row(row) {
			if value != 0 && limit > 0 {
				visit(hashCell(j, value))
				limit--
			}
		}
	case *data.Sparse:
		index, values := x.Row(row)
		for k, j := range index[:min(len(index), limit)] {
			visit(hashCell(int(j), values[k]))
		}
	case *data.Images:
		pixels := x.Pixels[row*set.Width():][:set.Width()]
		visit(mix(uint64(crc32.ChecksumIEEE(pixels))<<32 | uint64(crc32.Checksum(pixels, castagnoli))))
	}
}

func hashCell(column int, value float64) uint64 {
	if value == 0 {
		value = 0 // and not -0
	}
	return mix(mix(uint64(column+2)) ^ math.Float64bits(value))
}

// mix is the output function of SplitMix64.
func mix(z uint64) uint64 {
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Rows describes the rows of a set.
type Rows struct {
	// Hashes is that of the function.
	Hashes []uint64
	// Twins has, for each row, the number of equal rows that a set of this size would
	// hold by chance, if its columns were independent. In a table of a few categories
	// it is large, and two equal rows are then no sign of a copy.
	Twins []float64
}

// Describe returns no rows for a text.
func Describe(set *data.Set) Rows {
	const telling = 32 // cells, after which a row is distinctive or never will be
	r := Rows{Hashes: Hashes(set)}
	copies := Count(r.Hashes)
	// Cells that share a counter only seem a little commoner than they are.
	counters := make([]int32, min(8*telling*len(r.Hashes), 1<<22))
	counter := func(cell uint64) *int32 { return &counters[cell%uint64(len(counters))] }
	for i := range r.Hashes {
		eachCell(set, i, telling, func(cell uint64) { *counter(cell)++ })
	}
	_, isImages := set.X.(*data.Images)
	n := float64(len(r.Hashes))
	r.Twins = make([]float64, len(r.Hashes))
	for i, hash := range r.Hashes {
		if isImages {
			break
		}
		r.Twins[i] = n
		eachCell(set, i, telling, func(cell uint64) {
			// A row's own copies do not make its values common.
			others := int(*counter(cell)) - copies[hash]
			r.Twins[i] *= min(float64(others+1)/n, 1)
		})
	}
	return r
}

// Distinctive returns the hashes of the rows with fewer Twins than the limit.
func (r Rows) Distinctive(limit float64) (hashes []uint64) {
	for i, hash := range r.Hashes {
		if r.Twins[i] < limit {
			hashes = append(hashes, hash)
		}
	}
	return hashes
}

// Counts says how often each hash occurs.
type Counts map[uint64]int

// Count counts hashes.
func Count(hashes []uint64) Counts {
	counts := make(Counts, len(hashes))
	for _, hash := range hashes {
		counts[hash]++
	}
	return counts
}

// Take removes one occurrence of each hash, and returns the positions of those that
// had none left.
func (c Counts) Take(hashes []uint64) (absent []int) {
	for i, hash := range hashes {
		if c[hash] > 0 {
			c[hash]--
		} else {
			absent = append(absent, i)
		}
	}
	return absent
}

// rareTwins is the number of Twins below which an equal row is taken for a copy.
const rareTwins = 0.02

// Originals returns the rows of test that are no copy of one of r.
func (r Rows) Originals(test *data.Set) (rows []int) {
	known := Count(r.Distinctive(rareTwins))
	for i, hash := range Hashes(test) {
		if known[hash] == 0 {
			rows = append(rows, i)
		}
	}
	return rows
}

// sample returns up to that many rows in a random order, without copies.
func (r Rows) sample(most int) []int {
	rows := make([]int, len(r.Hashes))
	data.Order(rows, 0, 0)
	taken := map[uint64]bool{}
	return slices.DeleteFunc(rows[:min(len(rows), most)], func(i int) bool {
		isCopy := taken[r.Hashes[i]] && r.Twins[i] < 1
		taken[r.Hashes[i]] = true
		return isCopy
	})
}
