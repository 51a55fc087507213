//go:build mpi

package mpi

import "golang.org/x/sys/unix"

// allowedCores has a 1 for each core that this process may run on. mpirun often
// binds a rank to a part of its host.
func allowedCores() []float64 {
	allowed := make([]float64, 1024)
	var set unix.CPUSet
	_ = unix.SchedGetaffinity(0, &set) // on failure the set is empty, and the rank takes one core
	for core := range allowed {
		if set.IsSet(core) {
			allowed[core] = 1
		}
	}
	return allowed
}
