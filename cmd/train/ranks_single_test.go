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
