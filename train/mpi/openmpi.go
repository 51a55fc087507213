//go:build mpi

package mpi

/*
#cgo pkg-config: ompi
#include <mpi.h>

// Open MPI's handles are macros, which cgo cannot name. Return codes are dropped
// because MPI's default error handler ends the job with a message.

static void start(int *rank, int *size) {
	int provided;
	MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
	MPI_Comm_rank(MPI_COMM_WORLD, rank);
	MPI_Comm_size(MPI_COMM_WORLD, size);
}

static void sum32(float *x, int n) { MPI_Allreduce(MPI_IN_PLACE, x, n, MPI_FLOAT, MPI_SUM, MPI_COMM_WORLD); }
static void sum64(double *x, int n) { MPI_Allreduce(MPI_IN_PLACE, x, n, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD); }
static void broadcast(unsigned char *b, int n) { MPI_Bcast(b, n, MPI_BYTE, 0, MPI_COMM_WORLD); }

// sum_on_host sums over the ranks of this host, and returns their number.
static int sum_on_host(double *x, int n) {
	MPI_Comm host;
	int ranks;
	MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &host);
	MPI_Comm_size(host, &ranks);
	MPI_Allreduce(MPI_IN_PLACE, x, n, MPI_DOUBLE, MPI_SUM, host);
	MPI_Comm_free(&host);
	return ranks;
}

static void finish(void) { MPI_Barrier(MPI_COMM_WORLD); MPI_Finalize(); }
*/
import "C"

import (
	"fmt"
	"runtime"
	"slices"
	"sync"
)

// maxCount keeps the length of one message within a C int.
const maxCount = 1 << 27

// thread runs every MPI call on one locked operating-system thread, as
// MPI_THREAD_FUNNELED requires.
type thread struct {
	calls  chan func()
	done   chan struct{}
	finish sync.Once
}

func join(l launch) (*World, error) {
	t := &thread{calls: make(chan func()), done: make(chan struct{})}
	go func() {
		runtime.LockOSThread()
		for call := range t.calls {
			call()
			t.done <- struct{}{}
		}
	}()
	var rank, size, ranksOnHost C.int
	allowed := allowedCores()
	users := slices.Clone(allowed)
	t.do(func() {
		C.start(&rank, &size)
		ranksOnHost = C.sum_on_host((*C.double)(&users[0]), C.int(len(users)))
	})
	if l.size > 0 && int(size) != l.size || int(size) <= l.rank {
		return nil, fmt.Errorf("%s says that this is one of at least %d ranks, but Open MPI sees %d: use Open MPI's own mpirun, or srun --mpi=pmix", l.variable, max(l.size, l.rank+1), size)
	}
	cores := fairCores(allowed, users)
	if quota := runtime.GOMAXPROCS(0); quota < runtime.NumCPU() { // a container's limit, which the ranks share
		cores = min(cores, max(1, quota/int(ranksOnHost)))
	}
	return &World{rank: int(rank), size: int(size), cores: cores, transport: t}, nil
}

// fairCores gives a rank 1/k of each core that it and k-1 others may run on.
func fairCores(allowed, users []float64) int {
	share := 1e-9 // three thirds must not round down to no core
	for core, mine := range allowed {
		if mine > 0 {
			share += 1 / users[core]
		}
	}
	return max(1, int(share))
}

func (t *thread) do(call func()) {
	t.calls <- call
	<-t.done
}

func (t *thread) sum32(x []float32) {
	for part := range slices.Chunk(x, maxCount) {
		t.do(func() { C.sum32((*C.float)(&part[0]), C.int(len(part))) })
	}
}

func (t *thread) sum64(x []float64) {
	for part := range slices.Chunk(x, maxCount) {
		t.do(func() { C.sum64((*C.double)(&part[0]), C.int(len(part))) })
	}
}

func (t *thread) broadcast(b []byte) {
	for part := range slices.Chunk(b, maxCount) {
		t.do(func() { C.broadcast((*C.uchar)(&part[0]), C.int(len(part))) })
	}
}

func (t *thread) close() {
	t.finish.Do(func() { t.do(func() { C.finish() }) })
}
