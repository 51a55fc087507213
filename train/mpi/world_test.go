package mpi

import "testing"

// deadLink makes a World of several ranks that exchanges nothing.
type deadLink struct{ transport }

func TestSharesTileTheRangeEvenly(t *testing.T) {
	for size := 1; size <= 7; size++ {
		for n := range 30 {
			next := 0
			for rank := range size {
				from, to := (&World{rank: rank, size: size, transport: deadLink{}}).Share(n)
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

func TestLaunchersAreRecognised(t *testing.T) {
	type env = map[string]string
	for _, c := range []struct {
		env  env
		want launch
	}{
		{env{}, launch{}},
		{env{"SLURM_NTASKS": "4"}, launch{}}, // the script of a batch job runs once
		{env{"SLURM_STEP_NUM_TASKS": "4"}, launch{variable: "SLURM_STEP_NUM_TASKS", size: 4}},
		{env{"SLURM_STEP_NUM_TASKS": "1", "PMIX_RANK": "0"}, launch{variable: "SLURM_STEP_NUM_TASKS", size: 1}},
		{env{"SLURM_STEP_NUM_TASKS": "2", "OMPI_COMM_WORLD_SIZE": "1"}, launch{variable: "OMPI_COMM_WORLD_SIZE", size: 1}},
		{env{"PMIX_RANK": "3"}, launch{variable: "PMIX_RANK", rank: 3}},
	} {
		if got := findLaunch(func(name string) string { return c.env[name] }); got != c.want {
			t.Errorf("%v gives %+v, want %+v", c.env, got, c.want)
		}
	}
}
