package vm

import (
	"slices"
	"unsafe"
)

const cacheLine = 64

// A block is a part of the machine's memory, which values use one after another.
type block struct{ offset, bytes int }

// allocate gives memory to the values that are kept or that pass from one stage to
// another, and returns all of it.
func allocate(stages []stage) []byte {
	lastUse := map[*value]int{}
	for i, s := range stages {
		for _, in := range s {
			for _, arg := range in.args {
				lastUse[arg] = i
			}
		}
	}
	var (
		total        int
		free         []block
		blocks, live = map[*value]block{}, map[*value]bool{}
	)
	take := func(bytes int) block {
		// The last to be freed is likely to be in the cache still.
		for i, b := range slices.Backward(free) {
			if b.bytes >= bytes && b.bytes <= 2*bytes+cacheLine {
				free = slices.Delete(free, i, i+1)
				return b
			}
		}
		// The extra line keeps arrays of one size out of each other's cache sets.
		b := block{total, ceilDiv(bytes, cacheLine) * cacheLine}
		total += b.bytes + cacheLine
		return b
	}
	for i, s := range stages {
		for _, in := range s {
			for _, v := range in.results {
				switch {
				case in.addend != nil:
					blocks[v], live[v], live[in.addend] = blocks[in.addend], true, false
				case v.external == nil && (v.isKept || lastUse[v] > i):
					blocks[v], live[v] = take(v.bytes()), true
				}
			}
		}
		for _, in := range s {
			for _, arg := range in.args {
				if live[arg] && !arg.isKept && lastUse[arg] == i {
					free, live[arg] = append(free, blocks[arg]), false
				}
			}
		}
	}
	memory := make([]byte, total+cacheLine)
	memory = memory[-uintptr(unsafe.Pointer(&memory[0]))%cacheLine:]
	for v, b := range blocks {
		v.data = unsafe.Pointer(&memory[b.offset])
	}
	return memory
}
