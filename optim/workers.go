package optim

import (
	"runtime"

	"github.com/untuned-go/untuned/internal/gemm"
	"github.com/untuned-go/untuned/internal/parallel"
)

// A job is item i of a loop that multiplies matrices. To keep Step from
// allocating, a method makes its jobs once.
type job func(i int, work *gemm.Workspace)

// workers run jobs on several threads, and lend each a workspace.
type workers struct {
	spare chan *gemm.Workspace
	job   job
}

// newWorkers makes the workers for a model with that many weights.
func newWorkers(size int) *workers {
	threads := min(runtime.GOMAXPROCS(0), size/chunkSize)
	if size < threadedSize {
		threads = 1
	}
	w := &workers{spare: make(chan *gemm.Workspace, threads)}
	for range threads {
		w.spare <- new(gemm.Workspace)
	}
	return w
}

func (w *workers) threads() int { return cap(w.spare) }

// each runs the job for i from 0 to n - 1, in no certain order.
func (w *workers) each(n int, j job) {
	w.job = j
	if w.threads() > 1 {
		parallel.For(n, w)
		return
	}
	for i := range n {
		w.Do(i)
	}
}

// Do runs item i of the current job.
func (w *workers) Do(i int) {
	work := <-w.spare
	w.job(i, work)
	w.spare <- work
}
