//go:build !purego

package gemm

// available needs no check: NEON is part of every arm64 processor.
func available() (s []*kernel[float32], d []*kernel[float64]) {
	s = append(s, &kernel[float32]{name: "NEON", lanes: 4, columns: []column[float32]{
		{8, [4]tileFunc[float32]{sTile8x1NEON, sTile4x1NEON, sTile2x1NEON, sTile1x1NEON}},
		{8, [4]tileFunc[float32]{sTile8x2NEON, sTile4x2NEON, sTile2x2NEON, sTile1x2NEON}},
		{8, [4]tileFunc[float32]{sTile8x3NEON, sTile4x3NEON, sTile2x3NEON, sTile1x3NEON}},
		{6, [4]tileFunc[float32]{sTile6x4NEON, sTile4x4NEON, sTile2x4NEON, sTile1x4NEON}},
	}})
	d = append(d, &kernel[float64]{name: "NEON", lanes: 2, columns: []column[float64]{
		{8, [4]tileFunc[float64]{dTile8x1NEON, dTile4x1NEON, dTile2x1NEON, dTile1x1NEON}},
		{8, [4]tileFunc[float64]{dTile8x2NEON, dTile4x2NEON, dTile2x2NEON, dTile1x2NEON}},
		{8, [4]tileFunc[float64]{dTile8x3NEON, dTile4x3NEON, dTile2x3NEON, dTile1x3NEON}},
		{6, [4]tileFunc[float64]{dTile6x4NEON, dTile4x4NEON, dTile2x4NEON, dTile1x4NEON}},
	}})
	return s, d
}
