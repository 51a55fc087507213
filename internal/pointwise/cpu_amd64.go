//go:build !purego

package pointwise

import "golang.org/x/sys/cpu"

// available returns the instruction sets that this processor runs, widest first.
func available() (sets []*instructionSet) {
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ {
		sets = append(sets, &kernelsAVX512)
	}
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		sets = append(sets, &kernelsAVX2)
	}
	return sets
}
