//go:build !amd64 || purego

package optim

// kernelSets is empty here: every pass runs as its Go loop.
var kernelSets []*[passCount]kernel
