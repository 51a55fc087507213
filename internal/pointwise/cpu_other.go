//go:build purego || !amd64

package pointwise

func available() []*instructionSet { return nil }
