//go:build !purego

package vecmath

import "golang.org/x/sys/cpu"

// available returns the kernels that this processor runs, widest first.
func available() (sets []*kernels) {
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ {
		sets = append(sets, &kernels{
			lanes:                  16,
			gelu:                   geluAVX512,
			largest:                largestAVX512,
			exponentials:           exponentialsAVX512,
			softmaxColumns:         softmaxColumnsAVX512,
			softmaxColumnsGradient: softmaxColumnsGradientAVX512,
			deviations:             deviationsAVX512,
			normalize:              normalizeAVX512,
			normalizeSums:          normalizeSumsAVX512,
			normalizeGradient:      normalizeGradientAVX512,
			drop:                   dropAVX512,
		})
	}
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		sets = append(sets, &kernels{
			lanes:                  8,
			gelu:                   geluAVX2,
			largest:                largestAVX2,
			exponentials:           exponentialsAVX2,
			softmaxColumns:         softmaxColumnsAVX2,
			softmaxColumnsGradient: softmaxColumnsGradientAVX2,
			deviations:             deviationsAVX2,
			normalize:              normalizeAVX2,
			normalizeSums:          normalizeSumsAVX2,
			normalizeGradient:      normalizeGradientAVX2,
			drop:                   dropAVX2,
		})
	}
	return sets
}
