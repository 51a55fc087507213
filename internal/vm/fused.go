package vm

import (
	"unsafe"

	"github.com/untuned-go/untuned/internal/pointwise"
	"github.com/untuned-go/untuned/internal/scratch"
)

// tileBytes is how much of each array a stage takes at a time, so that what passes
// between its instructions stays in the first-level cache.
const tileBytes = 4096

// A place is where an operand of a fused instruction lies: in a value's memory, or
// else in one of the stage's temporary tiles.
type place struct {
	value *value
	tile  int
}

type fusedInstruction struct {
	op        pointwise.Op
	view      *view
	dst, x, y place
}

// assignTiles returns the instructions of s, and the number of tiles that they need.
func assignTiles(s stage) (code []fusedInstruction, tiles int) {
	var free []int
	tileOf, remaining := map[*value]int{}, map[*value]int{}
	placeOf := func(v *value) place {
		if tile, ok := tileOf[v]; ok {
			return place{tile: tile}
		}
		return place{value: v}
	}
	for _, in := range s {
		f := fusedInstruction{op: in.op, view: in.view, x: placeOf(in.args[0]), y: placeOf(in.args[len(in.args)-1])}
		for _, arg := range in.args {
			remaining[arg]--
			if tile, ok := tileOf[arg]; ok && remaining[arg] == 0 {
				free = append(free, tile)
			}
		}
		if result := in.results[0]; result.data == nil {
			if len(free) == 0 {
				free, tiles = append(free, tiles), tiles+1
			}
			tileOf[result], remaining[result] = free[len(free)-1], result.uses
			free = free[:len(free)-1]
		}
		f.dst = placeOf(in.results[0])
		code = append(code, f)
	}
	return code, tiles
}

// compileFused returns a function that runs an element-wise stage, which has its memory.
func compileFused[T float](s stage) func() {
	code, tiles := assignTiles(s)
	size, length := s[0].results[0].size, tileBytes/int(unsafe.Sizeof(T(0)))
	runTiles := func(lo, hi int, temporaries []T) {
		for start := lo * length; start < min(hi*length, size); start += length {
			n := min(length, size-start)
			at := func(p place) []T {
				if p.value == nil {
					return temporaries[p.tile*length:][:n]
				}
				return elements[T](p.value)[start:][:n]
			}
			for i := range code {
				if f := &code[i]; f.view != nil {
					gather(at(f.dst), elements[T](f.x.value), f.view, start)
				} else {
					pointwise.Apply(f.op, at(f.dst), at(f.x), at(f.y))
				}
			}
		}
	}
	return inRanges(ceilDiv(size, length), length*ceilDiv(len(code), 2), func(lo, hi int) {
		temporaries, loan := scratch.Borrow[T](tiles * length)
		runTiles(lo, hi, temporaries)
		loan.Return()
	})
}
