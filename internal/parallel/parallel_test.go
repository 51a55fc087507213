package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

type counts []int

func (c *counts) Do(i int) { (*c)[i]++ }

func checkOnce(t *testing.T, n int) {
	t.Helper()
	c := make(counts, n)
	For(n, &c)
	for i, calls := range c {
		if calls != 1 {
			t.Errorf("index %d of %d ran %d times", i, n, calls)
		}
	}
}

func TestEveryIndexRunsOnce(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, threads := range []int{1, 5, 2, 3} {
		runtime.GOMAXPROCS(threads)
		for n := range 200 {
			checkOnce(t, n)
			if n%50 == 0 {
				time.Sleep(3 * spinTime) // let the workers fall asleep
			}
		}
	}
}

func TestConcurrentAndNestedLoops(t *testing.T) {
	var callers sync.WaitGroup
	for range 4 {
		callers.Go(func() {
			for n := range 100 {
				For(3, Func(func(int) { checkOnce(t, n) }))
			}
		})
	}
	callers.Wait()
}

func TestIndicesRunAtTheSameTime(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	meet := make(chan struct{})
	For(2, Func(func(int) {
		select {
		case meet <- struct{}{}:
		case <-meet:
		case <-time.After(time.Minute):
			t.Error("the other index never started")
		}
	}))
}

func TestPanicReachesTheCaller(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	defer checkOnce(t, 10)
	defer func() {
		if r := recover(); r != "last" {
			t.Errorf("recovered %v", r)
		}
	}()
	For(8, Func(func(i int) {
		if i == 7 {
			panic("last")
		}
	}))
}

type total struct{ atomic.Int64 }

func (s *total) Do(i int) { s.Add(int64(i)) }

func BenchmarkFor(b *testing.B) {
	b.ReportAllocs()
	var sum total
	for b.Loop() {
		For(8, &sum)
	}
}
