//go:build mpi && !linux

package mpi

import (
	"runtime"
	"slices"
)

// allowedCores has a 1 for each core, since only Linux binds ranks to cores.
func allowedCores() []float64 { return slices.Repeat([]float64{1}, runtime.NumCPU()) }
