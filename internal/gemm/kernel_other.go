//go:build purego || !(amd64 || arm64)

package gemm

func available() ([]*kernel[float32], []*kernel[float64]) { return nil, nil }
