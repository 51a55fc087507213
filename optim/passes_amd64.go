//go:build !purego

package optim

import "golang.org/x/sys/cpu"

// kernelSets holds the assembly that this processor can run, the best first.
var kernelSets = func() (sets []*[passCount]kernel) {
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL {
		sets = append(sets, &passesAVX512)
	}
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		sets = append(sets, &passesAVX2)
	}
	return sets
}()
