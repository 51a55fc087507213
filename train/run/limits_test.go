package run

import (
	"context"
	"encoding/csv"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/untuned-go/untuned/internal/memory"
	"github.com/untuned-go/untuned/train"
	"github.com/untuned-go/untuned/train/run/internal/folder"
)

func TestRaisingTheLimitOfFoldsGivesTheDirectRun(t *testing.T) {
	for _, folds := range []int{1, 3} {
		dir, job := t.TempDir(), noisyJob(true, Settings{Folds: folds})
		// Folds validate after steps 6 and 8, and stop by themselves after some 120.
		for _, job.Settings.Steps = range []int{6, 7, 30, 400} {
			resumed, err := inFolder(t, dir, job, 0)
			must(t, err)
			direct := mustFit(t, job)
			wantSameRun(t, resumed, direct)
			cut := strings.Contains(strings.Join(resumed.Warnings, "\n"), "met the limit")
			if cut != (job.Settings.Steps < 400) || cut != (resumed.Stopped == "") || len(resumed.Evaluations) != len(direct.Evaluations) {
				t.Errorf("%d folds of %d steps stopped because %q, with the warnings %q", folds, job.Settings.Steps, resumed.Stopped, resumed.Warnings)
			}
		}
		job.Settings.Steps = 900
		job.AfterEvaluation = func(e Evaluation) { t.Fatalf("fold %d had stopped by itself, and goes on", e.Fold) }
		finished, err := inFolder(t, dir, job, 0)
		must(t, err)
		wantSaid(t, []string{finished.Stopped}, "Brier score stopped")
	}
}

func TestOneFoldAtItsLimitIsEnoughForAWarning(t *testing.T) {
	job := noisyJob(false, Settings{Folds: 2, Steps: 10})
	job.Stop = func(soFar *Result) string { return []string{"", "enough"}[len(soFar.Kept)-1] }
	result := mustFit(t, job)
	wantSaid(t, result.Warnings, "1 of the 2 folds met the limit of 10 steps")
	if result.Stopped != "" {
		t.Errorf("the run is said to have stopped because %q", result.Stopped)
	}
}

func TestAnEvaluationHasTheLossSinceTheOneBefore(t *testing.T) {
	job := noisyJob(true, Settings{KeepBest: true, Steps: 40})
	job.Settings.Batch = 2 // so that all steps are in one epoch
	totals := []float64{0}
	job.AfterStep = func(p train.Progress) { totals = append(totals, p.Loss*float64(p.Batch)) }
	evaluations := mustFit(t, job).Evaluations
	for _, e := range evaluations {
		if want := (totals[e.Steps] - totals[e.Steps-4]) / 4; math.Abs(e.BatchLoss-want) > 1e-12 {
			t.Errorf("step %d has the loss %v, want %v", e.Steps, e.BatchLoss, want)
		}
	}
	dir := t.TempDir()
	_, err := inFolder(t, dir, job, 5)
	wantError(t, err, context.Canceled)
	resumed, err := inFolder(t, dir, job, 0)
	must(t, err)
	if got, want := resumed.Evaluations[1].BatchLoss, evaluations[1].BatchLoss; got != want {
		t.Errorf("across an interruption the loss is %v, want %v", got, want)
	}
}

func TestTheLastRowOfTheMetricsHasTheTestScores(t *testing.T) {
	dir := t.TempDir()
	result, err := inFolder(t, dir, noisyJob(true, Settings{Folds: 2, Steps: 9}), 0)
	must(t, err)
	rows, err := csv.NewReader(strings.NewReader(files(t, dir)[folder.Metrics])).ReadAll()
	must(t, err)
	for name, want := range map[string]float64{"test_loss": result.Test.Loss, "test_accuracy": result.Test.Accuracy} {
		if got, _ := strconv.ParseFloat(rows[len(rows)-1][slices.Index(rows[0], name)], 64); got != want {
			t.Errorf("%s is %v, want %v", name, got, want)
		}
	}
}

func TestAModelIsHeldAgainstTheRoomThatIsLeft(t *testing.T) {
	f, err := newFitter(noisyJob(true, Settings{}))
	must(t, err)
	room := memory.Room{Bytes: 1 << 30, Limit: "ulimit -v"}
	must(t, f.checkMemory(room))
	f.config.Hidden = []int{8192, 8192} // 256 MiB of weights
	wantError(t, f.checkMemory(room), ErrSetting, "ulimit -v leaves room for 1.0 GiB")
}
