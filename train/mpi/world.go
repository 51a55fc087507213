// Package mpi makes any gorgonia.Solver data-parallel over Open MPI.
//
// Build with "-tags mpi", which needs cgo and Open MPI's headers, and start the
// program with mpirun. Without the tag the package is plain Go and supports one
// process, so the same program serves both ways.
//
// A rank that fails should print its error and exit without calling Close:
// mpirun then ends the others. A failure of MPI itself also ends the job.
package mpi

import (
	"encoding/binary"
	"os"
	"runtime"
	"strconv"
)

// World is the group of processes, or ranks, that mpirun started. A nil World is
// a single process.
//
// Sum, Broadcast and Close are collective: all ranks must call them in the same
// order, each from one goroutine at a time.
type World struct {
	rank, size, cores int
	transport         transport
}

// transport is the connection to the other ranks.
type transport interface {
	sum32(x []float32)
	sum64(x []float64)
	broadcast(b []byte)
	close()
}

// Init joins the other ranks. Call it once. Outside mpirun and Slurm's srun it
// returns a World of one rank and starts nothing. In a build without the mpi tag,
// being one of several ranks is an error, since each would silently train on its own.
func Init() (*World, error) {
	l := findLaunch(os.Getenv)
	if l.variable == "" || l.size == 1 {
		return &World{}, nil
	}
	return join(l)
}

// A launch is what the environment says about the job.
type launch struct {
	variable   string // that says so; empty outside any launcher
	size, rank int    // the size is 0 if it is not known
}

// findLaunch believes the innermost launcher: mpirun may itself run in a step of Slurm.
func findLaunch(getenv func(string) string) launch {
	for _, name := range []string{"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"} {
		size, _ := strconv.Atoi(getenv(name))
		if size > 0 {
			return launch{variable: name, size: size}
		}
	}
	rank, err := strconv.Atoi(getenv("PMIX_RANK"))
	if err != nil {
		return launch{}
	}
	return launch{variable: "PMIX_RANK", rank: rank}
}

func (w *World) isSingle() bool { return w == nil || w.transport == nil }

// Rank is this process's number, from 0.
func (w *World) Rank() int {
	if w.isSingle() {
		return 0
	}
	return w.rank
}

// Size is the number of ranks.
func (w *World) Size() int {
	if w.isSingle() {
		return 1
	}
	return w.size
}

// Cores is this rank's fair part of the cores of its host, at least 1. Pass it to
// runtime.GOMAXPROCS so that ranks do not compete.
func (w *World) Cores() int {
	if w.isSingle() {
		return runtime.GOMAXPROCS(0)
	}
	return w.cores
}

// Share divides n items among the ranks as evenly as can be, lower ranks taking
// the remainder, and returns the half-open range of this one. It may be empty.
func (w *World) Share(n int) (from, to int) {
	start := func(rank int) int { return rank*(n/w.Size()) + min(rank, n%w.Size()) }
	return start(w.Rank()), start(w.Rank() + 1)
}

// Sum replaces x, on every rank, by the sum of all ranks' x.
func (w *World) Sum(x []float64) {
	if !w.isSingle() {
		w.transport.sum64(x)
	}
}

// Broadcast returns rank 0's b on every rank.
func (w *World) Broadcast(b []byte) []byte {
	if w.isSingle() {
		return b
	}
	length := binary.LittleEndian.AppendUint64(nil, uint64(len(b)))
	w.transport.broadcast(length)
	if w.rank != 0 {
		b = make([]byte, binary.LittleEndian.Uint64(length))
	}
	w.transport.broadcast(b)
	return b
}

// Close waits for all ranks and leaves the group. Nothing may be exchanged afterwards.
func (w *World) Close() {
	if !w.isSingle() {
		w.transport.close()
	}
}
