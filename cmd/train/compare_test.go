package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/untuned-go/untuned/train/compare"
)

// writeComparedFile moves to a new folder that holds a small table with two classes.
func writeComparedFile(t *testing.T) string {
	t.Chdir(t.TempDir())
	table := "id,a,b,kind\n"
	for i := range 60 {
		table += fmt.Sprintf("r%d,%d,%d,%s\n", i, i%7, i%5, []string{"=1+1", "plain"}[(i%7+i%5+i%2)/6%2])
	}
	if err := os.WriteFile("x&y.csv", []byte(table), 0o600); err != nil {
		t.Fatal(err)
	}
	return "x&y.csv"
}

func TestCompareSolvers(t *testing.T) {
	task := []string{"--data", writeComparedFile(t), "--drop", "id", "--hidden", "4,3", "--epochs", "4", "--batch", "8", "--json"}
	args := append([]string{"compare", "--solvers", "usgm,adam:lr=1e-3/1e-1", "--schedule", "cosine", "--seeds", "2"}, task...)
	first := mustCall(t, args...)
	var result struct {
		compare.SolverResult
		Out string
	}
	var fitted struct {
		Loss float64 `json:"test_loss"`
	}
	if err := json.Unmarshal([]byte(first.stdout), &result); err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal([]byte(mustCall(t, task...).stdout), &fitted); err != nil {
		t.Fatal(err)
	}
	for _, row := range result.Rows {
		if row.Solver == "usgm" && row.Loss.Values[0] != fitted.Loss {
			t.Errorf("the first seed has the loss %v, but fit has %v", row.Loss.Values[0], fitted.Loss)
		}
		if row.Solver != "usgm" && (row.Runs != 4 || !strings.HasSuffix(row.Chosen, ":schedule=cosine")) {
			t.Errorf("the grid's row is %+v", row)
		}
	}
	page, err := os.ReadFile(filepath.Join(result.Out, "report.html"))
	if err != nil || !strings.Contains(string(page), "x&amp;y.csv") || !strings.Contains(string(page), "Sensitivity of adam") {
		t.Errorf("the report lacks the data's name or the grid: %v", err)
	}

	for _, again := range [][]string{args, {"compare", "--out", result.Out, "--resume", "--json"}} {
		if got := mustCall(t, again...); got.stdout != first.stdout || strings.Count(got.stderr, "(kept)") != 6 {
			t.Errorf("%q did not use the kept runs:\n%s", again, got.stderr)
		}
	}
	if more := mustCall(t, "compare", "--out", result.Out, "--resume", "--seeds", "3"); !strings.Contains(more.stdout, "seeds 1 to 3") || !strings.Contains(more.stdout, "best of 2") {
		t.Errorf("with a third seed:\n%s", more.stdout)
	}
	call(t, "compare", "--out", result.Out, "--resume", "--batch", "9").wantFailure(t, exitUsage, "--batch")
	call(t, append(task, "--out", result.Out)...).wantFailure(t, exitUsage, "report.html")
}

// Auto fits a small table soonest, and so has overfitted it most by the end.
func TestCompareDoesNotRankByOverfittingInSilence(t *testing.T) {
	tables := os.Getenv("UNTUNED_DATA")
	if tables == "" {
		t.Skip("UNTUNED_DATA is not set")
	}
	t.Chdir(t.TempDir())
	args := []string{"compare", "--data", filepath.Join(tables, "tables", "mpg.csv"), "--target", "mpg", "--solvers", "auto,adam", "--seeds", "1", "--json"}
	autoLoss := func(stdout string) float64 {
		var result compare.SolverResult
		if err := json.Unmarshal([]byte(stdout), &result); err != nil {
			t.Fatal(err)
		}
		return result.Rows[slices.IndexFunc(result.Rows, func(row compare.SolverRow) bool { return row.Solver == "auto" })].Loss.Mean
	}
	last, best := mustCall(t, args...), mustCall(t, append(args, "--keep-best")...)
	wantWords(t, last.stderr, "warning:", "the model overfits", "auto", "--keep-best")
	if strings.Contains(best.stderr, "warning:") || autoLoss(best.stdout) > 0.9*autoLoss(last.stdout) {
		t.Errorf("--keep-best took Auto's loss from %v to %v:\n%s", autoLoss(last.stdout), autoLoss(best.stdout), best.stderr)
	}
}

func TestCompareHelpPromisesNoEarlyStopping(t *testing.T) {
	help := strings.Join(strings.Fields(mustCall(t, "compare", "--help").stdout), " ")
	wantWords(t, help, "does not stop by itself", "--keep-best let each run")
	if strings.Contains(help, "stops by itself") || strings.Contains(help, "folds") {
		t.Errorf("the help describes a fit:\n%s", help)
	}
}

func TestCompareMethods(t *testing.T) {
	args := []string{"compare", "--data", writeComparedFile(t), "--drop", "id", "--loss", "logistic", "--l1", "0.01", "--methods", "pg,fista", "--restart", "gradient"}
	var compared compare.MethodResult
	var solved struct{ Objective float64 }
	if err := json.Unmarshal([]byte(mustCall(t, append(args, "--json")...).stdout), &compared); err != nil {
		t.Fatal(err)
	}
	solveArgs := append([]string{"solve", "--json", "--method", "fista", "--restart", "gradient"}, args[1:9]...)
	if err := json.Unmarshal([]byte(mustCall(t, solveArgs...).stdout), &solved); err != nil {
		t.Fatal(err)
	}
	if !slices.ContainsFunc(compared.Rows, func(row compare.MethodRow) bool {
		return row.Method == "fista:restart=gradient" && row.Objective.Mean == solved.Objective
	}) {
		t.Errorf("no row has the objective of solve, %v:\n%s", solved.Objective, compared.Table())
	}
	call(t, append(args, "--max-iter", "2")...).wantFailure(t, exitFailed, "no method converged")
}

func TestCompareWrongCalls(t *testing.T) {
	t.Chdir(t.TempDir())
	for flags, want := range map[string]string{
		"--solver adam":                  "--solvers",
		"--solvers auto --methods pg":    "not both",
		"--solvers auto --loss square":   "--loss is for a comparison of --methods",
		"--methods pg --epochs 3":        "--epochs is for a comparison of --solvers",
		"--methods pg --l1 x":            "--l1",
		"--methods pg --mu 0.1":          "--mu",
		"--methods pg --seeds 2":         "--seeds",
		"--hold-out 0.5":                 "own test set",
		"--augment yes":                  "images",
		"--hidden 1000000,1000000":       "GiB to train",
		"--solvers usgm --lr 1":          "--lr",
		"--solvers auto --redo adam":     "--redo",
		"--solvers auto --tune-seeds 2":  "--tune-seeds",
		"--solvers auto --validation .2": "--validation",
		"--seeds 0":                      "--seeds",
		"--rank-on train":                "--rank-on",
		"--resume":                       "--out",
		"--resume --out nowhere":         "no comparison",
	} {
		call(t, append([]string{"compare", "--data", "synthetic"}, strings.Fields(flags)...)...).wantFailure(t, exitUsage, want)
	}
	if left, _ := os.ReadDir("."); len(left) > 0 {
		t.Errorf("a wrong call left %v behind", left)
	}
}

// The first release made this comparison. It took "Red" and "red" for two
// colours, and had another Auto.
func TestAStoredComparisonKeepsItsDataButNotAnOldRule(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(filepath.Join("testdata", "comparison-v1"))); err != nil {
		t.Fatal(err)
	}
	t.Chdir(dir)
	first := mustCall(t, "compare", "--out", "folder", "--resume")
	if strings.Count(first.stderr, "(kept)") != 1 || !strings.Contains(first.stderr, "auto, seed 1: the kept run is of an earlier rule") {
		t.Errorf("want Adam's run kept, and Auto's made again:\n%s", first.stderr)
	}
	second := mustCall(t, "compare", "--out", "folder", "--resume")
	if strings.Count(second.stderr, "(kept)") != 2 {
		t.Errorf("want both runs kept:\n%s", second.stderr)
	}
}
