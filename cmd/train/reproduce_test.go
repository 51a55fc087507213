package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/untuned-go/untuned/train/experiment"
)

func TestReproduceListsTheExperiments(t *testing.T) {
	list := mustCall(t, "reproduce").stdout
	for _, e := range experiment.All() {
		if !strings.Contains(list, e.Name) || !strings.Contains(list, e.Data) {
			t.Errorf("%s is not in the list:\n%s", e.Name, list)
		}
	}
}

func TestReproduceWritesItsReportOnce(t *testing.T) {
	out := filepath.Join(t.TempDir(), "out")
	printed := mustCall(t, "reproduce", "mirror", "--quick", "--out", out).stdout
	if !strings.Contains(printed, "Euclidean, backtracking") || !strings.Contains(printed, "quick check") {
		t.Errorf("the output lacks the table or the warning:\n%s", printed)
	}
	for _, name := range []string{"report.html", "simplex-regression.svg"} {
		if content, err := os.ReadFile(filepath.Join(out, name)); err != nil || !strings.Contains(string(content), "<svg") {
			t.Errorf("%s has no plot: %v", name, err)
		}
	}
	call(t, "reproduce", "mirror", "--quick", "--out", out).wantFailure(t, exitUsage, "--out")
}

func TestReproduceRefusals(t *testing.T) {
	empty := t.TempDir()
	t.Setenv("UNTUNED_DATA", empty)
	out := filepath.Join(t.TempDir(), "out")
	call(t, "reproduce", "iris").wantFailure(t, exitUsage, "restart-iris")
	call(t, "reproduce", "--quick").wantFailure(t, exitUsage, "name the experiment")
	call(t, "reproduce", "restart-iris", "--out", out).wantFailure(t, exitFailed, "iris.data", "https://", filepath.Base(empty))
	if _, err := os.Stat(out); err == nil {
		t.Error("a run that failed left its folder behind")
	}
}
