package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/optim/convex"
	"github.com/untuned-go/untuned/train/solve"
)

// solveOnHouses writes a file in which price = 3 area - 2000 age + 50000 exactly,
// and returns the start of a command line that solves it into a new folder.
func solveOnHouses(t *testing.T, flags string) (args []string, file, out string) {
	t.Helper()
	text := "area,age,noise,sold,price\n"
	for i := range 30 {
		area, age := 9000+700*(i*7%30), i*11%13
		text += fmt.Sprintf("%d,%d,%d,%s,%d\n", area, age, i*i%7, []string{"yes", "no"}[age/7], 3*area-2000*age+50000)
	}
	dir := t.TempDir()
	file, out = filepath.Join(dir, "houses.csv"), filepath.Join(dir, "run")
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return append([]string{"solve", "--data", file, "--out", out}, strings.Fields(flags)...), file, out
}

func decodeSolve(t *testing.T, o outcome) (s solveSummary) {
	t.Helper()
	if err := json.Unmarshal([]byte(o.stdout), &s); err != nil {
		t.Fatalf("%v in\n%s", err, o.stdout)
	}
	return s
}

func TestSolveReportsWeightsInTheFilesUnitsAndPredicts(t *testing.T) {
	args, file, out := solveOnHouses(t, "--drop sold --l1 1e-3 --intercept --standardize --json")
	got := mustCall(t, args...)
	s := decodeSolve(t, got)
	if s.Status != "converged" || s.Gap == nil || !floats.EqualApprox(s.Weights, []float64{3, -2000, 0}, 1e-6) || math.Abs(*s.Intercept-50000) > 0.1 {
		t.Errorf("the result is %s", got.stdout)
	}
	if !strings.Contains(got.stderr, "picked newton") {
		t.Errorf("the choice of method is not named:\n%s", got.stderr)
	}
	if page, err := os.ReadFile(filepath.Join(out, "report.html")); err != nil || !strings.Contains(string(page), "houses.csv") {
		t.Errorf("no report on the data (%v)", err)
	}
	first := strings.Fields(mustCall(t, "predict", "--from", out, "--data", file).stdout)[1]
	if price, err := strconv.ParseFloat(first, 64); err != nil || math.Abs(price-77000) > 0.1 {
		t.Errorf("the first price is predicted as %s, want 77000", first)
	}
	call(t, args...).wantFailure(t, exitUsage, out) // a run is never overwritten
}

func TestSolveClassifiesAndNamesTheLargestWeights(t *testing.T) {
	args, file, out := solveOnHouses(t, "--target sold --drop price --loss logistic --l1 0.05 --intercept --standardize")
	words := strings.Fields(mustCall(t, args...).stdout)
	if at := slices.Index(words, "age"); words[1] != "converged" || at < 0 || words[at-1] != "deviation" || words[at+1][0] != '-' {
		t.Errorf("age should head the weights, with a negative one: %v", words)
	}
	labels := strings.Fields(mustCall(t, "predict", "--from", out, "--data", file).stdout)
	if !strings.HasPrefix(labels[1], "yes,") || !strings.HasPrefix(labels[2], "no,") {
		t.Errorf("the first predictions are %v", labels[:3])
	}
}

func TestSolveGivesTheGradientNormWhereThereIsNoGap(t *testing.T) {
	args, _, _ := solveOnHouses(t, "--target noise --drop price,sold --loss huber --json")
	if got := mustCall(t, args...); !strings.Contains(got.stdout, `"gap": null`) || *decodeSolve(t, got).GradientNorm > 1e-8 {
		t.Errorf("the result is %s", got.stdout)
	}
}

func TestSolveFailsWhenItDoesNotConverge(t *testing.T) {
	args, _, _ := solveOnHouses(t, "--l1 1 --method pg --max-iter 3 --json")
	got := call(t, args...)
	got.wantFailure(t, exitFailed, "not converged", "--max-iter")
	if decodeSolve(t, got).Status != "iteration-limit" {
		t.Errorf("the result is %s", got.stdout)
	}
	args, _, _ = solveOnHouses(t, "--l1 1 --method pg --lipschitz 1")
	call(t, args...).wantFailure(t, exitFailed, "diverged", "--lipschitz")
	args, _, _ = solveOnHouses(t, "--target age --loss squared-hinge")
	call(t, args...).wantFailure(t, exitFailed, "13 classes")
	args, _, _ = solveOnHouses(t, "--loss logistic")
	call(t, args...).wantFailure(t, exitFailed, "--loss square")
}

// cancelOnWrite stands for a user who presses Ctrl-C on seeing the first message.
type cancelOnWrite context.CancelFunc

func (cancel cancelOnWrite) Write(p []byte) (int, error) {
	cancel()
	return len(p), nil
}

func TestAnInterruptedSolvePrintsWhatItHas(t *testing.T) {
	args, _, _ := solveOnHouses(t, "--drop sold --l1 1 --json")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var stdout strings.Builder
	status := execute(ctx, args, strings.NewReader(""), &stdout, cancelOnWrite(cancel))
	if status != exitInterrupted || decodeSolve(t, outcome{stdout: stdout.String()}).Status != "interrupted" {
		t.Errorf("exit status %d after\n%s", status, stdout.String())
	}
}

func TestSolveRefusesWrongCalls(t *testing.T) {
	for flags, want := range map[string]string{
		"--restart none": "--restart needs a --method", "--method adg --mu 0.1": "adg cannot use --mu", "--method cd --ball 1": "one weight at a time",
		"--method approx --tau 99": "number of variables", "--ball 0": "--ball", "--tol -1": "--tol", "--l1 NaN": "l1 penalty",
		"--power 4": "--loss power", "--loss hinge": "squared-hinge", "--target rooms": "rooms", "--data=": "--data",
		"--l1 auto --l2 auto": "only one", "--l1 often": "or auto", "--l1 auto --ball 1": "no other penalty", "--l2 auto --method fista": "newton",
		"--folds 5": "--l1 auto", "--l1 auto --folds 1": "at least 2", "--l1 auto --choose best": "1se", "--l1 auto --folds 0 --choose min": "no use",
		"--l1 auto --seed x": "--seed", "--hold-out 0.2 --test b.csv": "only one", "--method usgm --seed 1": "--batch", "--method unixgrad": "bounded",
	} {
		args, _, out := solveOnHouses(t, flags)
		call(t, args...).wantFailure(t, exitUsage, want)
		if _, err := os.Stat(out); err == nil {
			t.Errorf("%s left a folder behind", flags)
		}
	}
}

func TestEveryMethodSettingHasAFlag(t *testing.T) {
	cmd := newSolveCommand()
	for _, m := range solve.Methods() {
		for _, setting := range m.Settings {
			if cmd.Flag(setting) == nil {
				t.Errorf("%s has the setting %s, which no flag sets", m.Name, setting)
			}
		}
	}
}

func TestOnlyALongSolveShowsProgress(t *testing.T) {
	var log strings.Builder
	progress, state := newSolveProgress(&log), convex.Result{Iterations: 7, Certificate: 0.25, IsGap: true}
	progress.next = time.Now().Add(time.Hour)
	progress.record(state)
	progress.next = time.Time{}
	progress.record(state)
	if strings.Count(log.String(), "\n") != 1 || !strings.Contains(log.String(), "gap 2.5e-01") {
		t.Errorf("the log is %q", log.String())
	}
	progress.next = time.Time{}
	progress.recordPath(30, 110)
	if !strings.Contains(log.String(), "point 30 of 110") {
		t.Errorf("the log is %q", log.String())
	}
}
