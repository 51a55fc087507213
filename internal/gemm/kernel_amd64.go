//go:build !purego

package gemm

import "golang.org/x/sys/cpu"

func available() (s []*kernel[float32], d []*kernel[float64]) {
	if cpu.X86.HasAVX512F {
		s = append(s, &kernel[float32]{name: "AVX-512", lanes: 16, copyRows: sCopyRows, transpose: sTranspose, columns: []column[float32]{
			{8, [4]tileFunc[float32]{sTile8x1AVX512, sTile4x1AVX512, sTile2x1AVX512, sTile1x1AVX512}},
			{8, [4]tileFunc[float32]{sTile8x2AVX512, sTile4x2AVX512, sTile2x2AVX512, sTile1x2AVX512}},
			{8, [4]tileFunc[float32]{sTile8x3AVX512, sTile4x3AVX512, sTile2x3AVX512, sTile1x3AVX512}},
			{6, [4]tileFunc[float32]{sTile6x4AVX512, sTile4x4AVX512, sTile2x4AVX512, sTile1x4AVX512}},
		}})
		d = append(d, &kernel[float64]{name: "AVX-512", lanes: 8, copyRows: dCopyRows, transpose: dTranspose, columns: []column[float64]{
			{8, [4]tileFunc[float64]{dTile8x1AVX512, dTile4x1AVX512, dTile2x1AVX512, dTile1x1AVX512}},
			{8, [4]tileFunc[float64]{dTile8x2AVX512, dTile4x2AVX512, dTile2x2AVX512, dTile1x2AVX512}},
			{8, [4]tileFunc[float64]{dTile8x3AVX512, dTile4x3AVX512, dTile2x3AVX512, dTile1x3AVX512}},
			{6, [4]tileFunc[float64]{dTile6x4AVX512, dTile4x4AVX512, dTile2x4AVX512, dTile1x4AVX512}},
		}})
	}
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		s = append(s, &kernel[float32]{name: "AVX2", lanes: 8, copyRows: sCopyRows, transpose: sTranspose, columns: []column[float32]{
			{8, [4]tileFunc[float32]{sTile8x1AVX2, sTile4x1AVX2, sTile2x1AVX2, sTile1x1AVX2}},
			{6, [4]tileFunc[float32]{sTile6x2AVX2, sTile4x2AVX2, sTile2x2AVX2, sTile1x2AVX2}},
		}})
		d = append(d, &kernel[float64]{name: "AVX2", lanes: 4, copyRows: dCopyRows, transpose: dTranspose, columns: []column[float64]{
			{8, [4]tileFunc[float64]{dTile8x1AVX2, dTile4x1AVX2, dTile2x1AVX2, dTile1x1AVX2}},
			{6, [4]tileFunc[float64]{dTile6x2AVX2, dTile4x2AVX2, dTile2x2AVX2, dTile1x2AVX2}},
		}})
	}
	return s, d
}
