package mpi

import "testing"

// deadLink makes a World of several ranks that exchanges nothing.
type deadLink struct{ link }

func TestSharesTileTheRangeEvenly(t *testing.T) {
	for size := 1; size <= 7; size++ {
		for n := range 30 {
			next := 0
			for rank := range size {
				from, to := (&World{rank: rank, size: size, link: deadLink{}}).Share(n)
				if from != next || to-from < n/size || to-from > (n+size-1)/size || rank == 0 && n > 0 && to == 0 {
					t.Fatalf("rank %d of %d takes %d to %d of %d", rank, size, from, to, n)
				}
				next = to
			}
			if next != n {
				t.Fatalf("%d ranks cover %d of %d", size, next, n)
			}
		}
	}
}
