// Package parallel runs short loops on persistent workers. Starting a goroutine
// costs as much as a small matrix product, and a training step has dozens.
package parallel

import (
	"math"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// Task is the body of a loop. A pointer to a long-lived struct makes a Task
// without allocating.
type Task interface {
	Do(i int)
}

// Func is a Task made of a function.
type Func func(i int)

// Do calls f.
func (f Func) Do(i int) { f(i) }

// A Loop runs functions of a state S without the allocation that a closure over
// the state would need. It serves one call at a time.
type Loop[S any] struct {
	state *S
	body  func(state *S, i int)
}

// For calls body(state, i) for each i in [0, n), as the function [For] does.
func (l *Loop[S]) For(n int, state *S, body func(state *S, i int)) {
	l.state, l.body = state, body
	For(n, l)
}

// Do makes l a Task.
func (l *Loop[S]) Do(i int) { l.body(l.state, i) }

// For calls task.Do(i) once for each i in [0, n), on up to GOMAXPROCS threads,
// and returns when all calls have. Each thread starts on its own contiguous
// share, so loops over the same data find it in the same core's cache.
//
// For may be called from several goroutines and from within a Task: whoever
// finds the workers busy runs its loop alone. A panic in a Task is raised again
// in the caller.
func For(n int, task Task) {
	threads := min(n, runtime.GOMAXPROCS(0), maxThreads)
	if threads < 2 || n > math.MaxInt32 || !shared.busy.TryLock() {
		for i := range n {
			task.Do(i)
		}
		return
	}
	defer shared.busy.Unlock()
	shared.run(n, threads, task)
}

const maxThreads = 64

var shared = pool{finished: signal{wake: make(chan struct{}, 1)}}

// pool is the workers and the one loop that they run.
type pool struct {
	busy     sync.Mutex
	workers  []*signal
	task     Task // read only after claiming an index, when it cannot change
	threads  atomic.Int32
	pending  atomic.Int32
	failure  atomic.Pointer[any]
	finished signal
	shares   [maxThreads]share
}

func (p *pool) run(n, threads int, task Task) {
	for len(p.workers) < threads-1 {
		start := &signal{wake: make(chan struct{}, 1)}
		p.workers = append(p.workers, start)
		go p.serve(len(p.workers), start)
	}
	p.task = task
	p.pending.Store(int32(n))
	p.threads.Store(int32(threads))
	for t := range threads {
		p.shares[t].set(t*n/threads, (t+1)*n/threads)
	}
	for _, start := range p.workers[:threads-1] {
		start.raise()
	}
	p.work(0)
	for p.pending.Load() > 0 {
		p.finished.await()
	}
	p.task = nil
	failure := p.failure.Swap(nil)
	if failure != nil {
		panic(*failure)
	}
}

func (p *pool) serve(thread int, start *signal) {
	for {
		start.await()
		p.work(thread)
	}
}

// work empties the thread's own share from the front, then the others' from
// the back.
func (p *pool) work(thread int) {
	threads := int(p.threads.Load())
	for offset := range threads {
		s := &p.shares[(thread+offset)%threads]
		for i, ok := s.take(offset == 0); ok; i, ok = s.take(offset == 0) {
			p.do(i)
		}
	}
}

func (p *pool) do(i int) {
	defer func() {
		if r := recover(); r != nil {
			failure := r // declared here so that only a panic allocates
			p.failure.Store(&failure)
		}
		if p.pending.Add(-1) == 0 {
			p.finished.raise()
		}
	}()
	p.task.Do(i)
}

// share is a range of unclaimed indices, alone on its cache line.
type share struct {
	bounds atomic.Uint64
	_      [120]byte
}

func (s *share) set(lo, hi int) { s.bounds.Store(uint64(lo)<<32 | uint64(hi)) }

func (s *share) take(front bool) (i int, ok bool) {
	for {
		old := s.bounds.Load()
		lo, hi := int(old>>32), int(uint32(old))
		switch {
		case lo >= hi:
			return 0, false
		case front && s.bounds.CompareAndSwap(old, old+1<<32):
			return lo, true
		case !front && s.bounds.CompareAndSwap(old, old-1):
			return hi - 1, true
		}
	}
}

// signal wakes one waiter, which spins for a moment before it sleeps.
type signal struct {
	state atomic.Int32
	wake  chan struct{}
}

const (
	lowered = iota
	raised
	sleeping
)

func (s *signal) raise() {
	if s.state.Swap(raised) == sleeping {
		s.wake <- struct{}{}
	}
}

func (s *signal) await() {
	for start := time.Now(); s.state.Load() != raised; yield() {
		if time.Since(start) > spinTime && s.state.CompareAndSwap(lowered, sleeping) {
			<-s.wake
		}
	}
	s.state.Store(lowered)
}
