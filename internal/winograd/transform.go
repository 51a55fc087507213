package winograd

//go:generate go -C ../gen run ./winograd -out ../winograd/transforms_amd64.s -stubs ../winograd/transforms_amd64.go -pkg winograd

// transform sets dst = M·src·Mᵀ for its matrix M and each of several vectors of
// channels. Strides are in bytes.
type transform struct {
	run     func(dst, src *float32, dstRow, dstCol, srcRow, srcCol, vectors int)
	in, out int // the sides of src and dst
	lanes   int
}

// transforms is the assembly for one instruction set. inputAdjoint adds to dst,
// because input tiles overlap.
type transforms struct {
	input, filter, output                      transform
	inputAdjoint, filterAdjoint, outputAdjoint transform
}

// grid is a square of positions, each a run of channels.
type grid struct {
	data     []float32
	row, col int // strides
}

func (t *transform) apply(dst, src grid, channels int) {
	// The assembly checks no bounds.
	_ = dst.data[(t.out-1)*(dst.row+dst.col)+channels-1]
	_ = src.data[(t.in-1)*(src.row+src.col)+channels-1]
	t.run(&dst.data[0], &src.data[0], 4*dst.row, 4*dst.col, 4*src.row, 4*src.col, channels/t.lanes)
}
