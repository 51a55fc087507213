//go:build !mpi

package main

import (
	"io"
	"strings"
	"testing"
)

func TestBuildWithoutMPIRefusesToBeOneOfSeveralRanks(t *testing.T) {
	for size, want := range map[string]int{"1": exitDone, "2": exitUsage} {
		t.Setenv("OMPI_COMM_WORLD_SIZE", size)
		var stderr strings.Builder
		status := executeAsRank(t.Context(), []string{"list"}, nil, io.Discard, &stderr)
		if status != want || strings.Contains(stderr.String(), "-tags mpi") != (want == exitUsage) {
			t.Errorf("as one of %s: exit status %d, %q", size, status, stderr.String())
		}
	}
}

func TestOnlyFitRefusesToBeOneOfSlurmsTasks(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "a.csv", "x,y\n1,2.5\n2,4.1\n3,6.2\n")
	for _, variable := range []string{"SLURM_STEP_NUM_TASKS", "PMIX_RANK"} {
		t.Run(variable, func(t *testing.T) {
			t.Setenv(variable, "4")
			wantRefusal := func(line string, want bool) {
				var stderr strings.Builder
				status := executeAsRank(t.Context(), strings.Fields(line), nil, io.Discard, &stderr)
				if (status != exitDone) != want || strings.Contains(stderr.String(), variable) != want {
					t.Errorf("train %s: exit status %d, %q", line, status, stderr.String())
				}
			}
			for _, line := range []string{
				"list", "--version", "--help", "fit -h", "help fit", "completion bash",
				"solve --data a.csv --out " + variable, "predict --data a.csv --from " + variable,
			} {
				wantRefusal(line, false)
			}
			for _, line := range []string{"", "fit", "--data a.csv", "--out list", "fit --data a.csv"} {
				wantRefusal(line, true)
			}
		})
	}
}
