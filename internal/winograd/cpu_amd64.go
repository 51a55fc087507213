//go:build !purego

package winograd

import "golang.org/x/sys/cpu"

// available returns the transforms that this processor runs, widest first.
func available() (sets []*transforms) {
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ {
		sets = append(sets, &transforms{
			input:         transform{inputAVX512, 6, 6, 16},
			filter:        transform{filterAVX512, 3, 6, 16},
			output:        transform{outputAVX512, 6, 4, 16},
			inputAdjoint:  transform{inputAdjointAVX512, 6, 6, 16},
			filterAdjoint: transform{filterAdjointAVX512, 6, 3, 16},
			outputAdjoint: transform{outputAdjointAVX512, 4, 6, 16},
		})
	}
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		sets = append(sets, &transforms{
			input:         transform{inputAVX2, 6, 6, 8},
			filter:        transform{filterAVX2, 3, 6, 8},
			output:        transform{outputAVX2, 6, 4, 8},
			inputAdjoint:  transform{inputAdjointAVX2, 6, 6, 8},
			filterAdjoint: transform{filterAdjointAVX2, 6, 3, 8},
			outputAdjoint: transform{outputAdjointAVX2, 4, 6, 8},
		})
	}
	return sets
}
