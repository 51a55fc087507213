//go:build !mpi

package mpi

import "fmt"

func join(launched int) (*World, error) {
	return nil, fmt.Errorf("started as one of %d MPI ranks, but built without MPI: install Open MPI's headers and build with 'go build -tags mpi'", launched)
}
