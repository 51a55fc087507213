//go:build purego || !amd64

package winograd

func available() []*transforms { return nil }
