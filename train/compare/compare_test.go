package compare

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/models/linear"
	"github.com/untuned-go/untuned/train/run"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantSettingError(t *testing.T, err error, want string) {
	t.Helper()
	if !errors.Is(err, run.ErrSetting) || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want a wrong setting with %q", err, want)
	}
}

func smallSets(t *testing.T, classes int) (train, test *data.Set) {
	set, err := data.Synthetic{Rows: 400, Cols: 4, Classes: classes, Noise: 0.3}.Generate()
	check(t, err)
	train, test, err = set.Split(0.25, 1)
	check(t, err)
	return train, test
}

var smallTask = run.Settings{Hidden: []int{6}, Epochs: 3, Batch: 32, Seed: 5}

// A tally counts the runs that a comparison computes and those it finds kept.
type tally struct {
	computed, kept int // of the full length
	shorter        int // computed
	others         []string
}

func (n *tally) log(line string) {
	switch {
	case !strings.HasPrefix(line, "["):
		n.others = append(n.others, line)
	case strings.Contains(line, " steps: ") || strings.Contains(line, " step: "):
		if !strings.HasSuffix(line, "(kept)") {
			n.shorter++
		}
	case strings.HasSuffix(line, "(kept)"):
		n.kept++
	default:
		n.computed++
	}
}

func readCSV(t *testing.T, dir, name string) [][]string {
	content, err := os.ReadFile(filepath.Join(dir, name))
	check(t, err)
	rows, err := csv.NewReader(strings.NewReader(string(content))).ReadAll()
	check(t, err)
	return rows
}

// The table is what separate fits give, on the splits and seeds that the
// documentation names.
func TestProtocol(t *testing.T) {
	train, test := smallSets(t, 3)
	kept, held, err := train.Split(0.1, smallTask.Seed)
	check(t, err)
	fit := func(lr string, seed uint64, train, test *data.Set) run.Score {
		s := smallTask
		s.Solver, s.Options, s.Seed = "adam", map[string]string{"lr": lr}, seed
		result, err := run.Fit(t.Context(), run.Job{Settings: s, Train: train, Test: test})
		check(t, err)
		return *result.Last().Test
	}

	dir := t.TempDir()
	plan := Solvers{Specs: []string{"sgd:lr=1e-7", "adam:lr=1e-6/0.05/1e-4", "adam:lr=0.05"}, Settings: smallTask, Seeds: 2}
	result, err := plan.Run(t.Context(), train, test, Options{Dir: dir})
	check(t, err)
	grid, plain, last := result.Rows[0], result.Rows[1], result.Rows[2]
	if grid.Chosen != "adam:lr=0.05" || grid.Runs != 5 || plain.Runs != 2 || last.Solver != "sgd:lr=1e-7" || last.Gradients != 30 || grid.Gradients != 30 {
		t.Fatalf("the table is\n%s", result.Table())
	}
	for i, lr := range []string{"1e-6", "0.05", "1e-4"} {
		if got, want := grid.Grid[i].Loss.Mean, fit(lr, 5, kept, held).Loss; got != want {
			t.Errorf("lr %s has the validation loss %v, want %v", lr, got, want)
		}
	}
	a, b := fit("0.05", 5, train, test).Accuracy, fit("0.05", 6, train, test).Accuracy
	if got := grid.Accuracy; !slices.Equal(got.Values, []float64{a, b}) || got.Mean != (a+b)/2 || math.Abs(got.Spread-math.Abs(a-b)/math.Sqrt2) > 1e-15 {
		t.Errorf("accuracy %+v, want %v and %v", got, a, b)
	}
	if records, table := readCSV(t, dir, recordsFile), readCSV(t, dir, tableFile); len(records) != 1+(3+3*2)*3 || len(table) != 4 || table[1][1] != "adam:lr=0.05" {
		t.Errorf("%d records, and the table %q", len(records), table)
	}

	// Against reversed test labels the worst point would score best.
	reversed := test.Subset([]int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9})
	for i, y := range reversed.Y {
		reversed.Y[i] = math.Mod(y+1, 3)
	}
	plan.Specs = plan.Specs[1:2]
	result, err = plan.Run(t.Context(), train, reversed, Options{})
	check(t, err)
	if result.Rows[0].Chosen != "adam:lr=0.05" {
		t.Errorf("the test set changed the choice to %s", result.Rows[0].Chosen)
	}

	var n tally
	plan.RankOnValidation = true
	result, err = plan.Run(t.Context(), train, &data.Set{}, Options{Log: n.log}) // a test set that cannot be used
	check(t, err)
	if row := result.Rows[0]; result.RankedOn != "validation" || row.Runs != 4 || n.computed != 4 || row.Loss.Values[1] != fit("0.05", 6, kept, held).Loss {
		t.Errorf("on validation, after %d runs:\n%s", n.computed, result.Table())
	}
}

func TestDivergenceIsARow(t *testing.T) {
	train, test := smallSets(t, 0)
	dir := t.TempDir()
	plan := Solvers{Specs: []string{"sgd:lr=1e6", "sgd:lr=1e6/1e7", "sgd:lr=1e6/0.1", "usgm"}, Settings: run.Settings{Model: models.LeastSquares, Batch: 32}, Seeds: 2}
	result, err := plan.Run(t.Context(), train, test, Options{Dir: dir})
	check(t, err)
	table := result.Table().String()
	for _, want := range []string{"diverged on 2 of 2 seeds", "diverged at every point", "sgd:lr=0.1 *"} {
		if !strings.Contains(table, want) || strings.Contains(table, "accuracy") {
			t.Errorf("the table lacks %q, or has accuracies:\n%s", want, table)
		}
	}
	if result.Rows[1].Loss.Mean > 0.1 || result.Rows[2].Loss != nil || result.Rows[3].Diverged == 0 {
		t.Errorf("the order is wrong:\n%s", table)
	}
	_, err = json.Marshal(result)
	check(t, err)
	if diverged := slices.DeleteFunc(readCSV(t, dir, recordsFile), func(row []string) bool { return row[4] != "diverged" }); len(diverged) != 5 {
		t.Errorf("%d records of divergence, want 5", len(diverged))
	}
}

func TestRunsAreKept(t *testing.T) {
	train, test := smallSets(t, 2)
	dir := t.TempDir()
	plan := Solvers{Specs: []string{"auto", "adam:lr=1e-3/1e-2"}, Settings: smallTask, Seeds: 2}
	unbroken, err := plan.Run(t.Context(), train, test, Options{})
	check(t, err)

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err = plan.Run(ctx, train, test, Options{Dir: dir, AfterStep: func(run string, done float64) {
		if _, err := plan.Run(t.Context(), train, test, Options{Dir: dir}); err == nil || !strings.Contains(err.Error(), "in use") {
			t.Fatalf("a second comparison in the folder got %v", err)
		}
		if run == "auto, seed 6" && done > 0.1 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	again := func(what string, computed, kept int, redo ...string) (*SolverResult, tally) {
		var n tally
		result, err := plan.Run(t.Context(), train, test, Options{Dir: dir, Log: n.log, Redo: redo})
		check(t, err)
		if n.computed != computed || n.kept != kept {
			t.Errorf("%s: %d runs computed and %d kept, want %d and %d", what, n.computed, n.kept, computed, kept)
		}
		return result, n
	}
	continued, _ := again("continued", 2, 4)
	for i, row := range continued.Rows {
		if want := unbroken.Rows[i]; row.Chosen != want.Chosen || !reflect.DeepEqual(row.Loss, want.Loss) {
			t.Errorf("continued, row %d is %+v; unbroken, %+v", i, row, want)
		}
	}
	again("redone", 2, 4, "auto")
	files, _ := filepath.Glob(filepath.Join(dir, runsDir, "auto-*"))
	check(t, os.WriteFile(files[0], []byte(`{"version":1,"rec`), 0o600))
	if _, n := again("damaged", 1, 5); len(n.others) != 1 {
		t.Errorf("the damage was reported as %q", n.others)
	}
	plan.Specs, plan.Seeds, plan.FinalOnly = append(plan.Specs, "usgm"), 3, true
	again("extended", 5, 6)
	plan.FinalOnly = false
	again("with curves", 5, 6)

	_, err = plan.Run(t.Context(), test, test, Options{Dir: dir})
	wantSettingError(t, err, "other --data")
	plan.Settings.Epochs++
	_, err = plan.Run(t.Context(), train, test, Options{Dir: dir})
	wantSettingError(t, err, "other --epochs")
	check(t, os.Remove(filepath.Join(dir, manifestFile)))
	_, err = plan.Run(t.Context(), train, test, Options{Dir: dir})
	wantSettingError(t, err, "not from a comparison")
}

// storedComparison is the comparison that the folders in testdata hold.
func storedComparison(t *testing.T, o Options) *SolverResult {
	set := &data.Set{X: &data.Dense{Cols: 1, Values: []float64{-2, -1, 1, 2}}, Y: []float64{0, 0, 1, 1}, Classes: []string{"a", "b"}}
	result, err := Solvers{Specs: []string{"sgd:lr=1"}, Settings: run.Settings{Model: models.Logistic, Epochs: 2}, Seeds: 1}.Run(t.Context(), set, set, o)
	check(t, err)
	return result
}

func TestStoredFolders(t *testing.T) {
	for version, schema := range map[string]int{"version1": 1, "version2": 2, "version3": 0} {
		dir := t.TempDir()
		check(t, os.CopyFS(dir, os.DirFS(filepath.Join("testdata", version))))
		if command, err := StoredCommand(dir); err != nil || !slices.Equal(command, []string{"--seeds=1"}) {
			t.Errorf("%s: the stored command is %q, %v", version, command, err)
		}
		var n tally
		row := storedComparison(t, Options{Dir: dir, Log: n.log}).Rows[0]
		if n.kept != 1 || row.Accuracy.Mean != 1 || StoredSchemaVersion(dir) != schema {
			t.Errorf("%s: %+v after %+v", version, row, n)
		}
	}
}

func TestOnlyChangedRulesHaveARevision(t *testing.T) {
	specs, err := parseSpecs([]string{"auto", "usfgm", "prodigy:momentum=0", "usgm:l1=0.1", "usfgm:diameter=3", "prodigy", "usgm", "adam"})
	check(t, err)
	for i, s := range specs {
		if got := revision(Solvers{}.settings(s.points()[0], 0)); (got > 0) != (i < 4) {
			t.Errorf("%s has revision %d", s.text, got)
		}
	}
	if revision(run.Settings{Solver: "adam", Graph: oneLayer(gorgonia.Tanh)}) == 0 {
		t.Error("a caller's graph would mix runs on the tape with runs on fastvm")
	}
}

func TestMethods(t *testing.T) {
	set, _ := smallSets(t, 2)
	dir := t.TempDir()
	plan := Methods{
		Specs:   []string{"pg:lipschitz=1e6", "pg:lipschitz=1e-300", "fista:restart=none/gradient", "cd", "cd:seed=9"},
		Problem: linear.Config{L1: 1e-3}, MaxIterations: 500, Seeds: 2,
	}
	var n tally
	result, err := plan.Run(t.Context(), set, Options{Dir: dir, Log: n.log, AfterStep: func(_ string, done float64) {
		if !(done >= 0 && done <= 1) {
			t.Errorf("progress %v", done)
		}
	}})
	check(t, err)
	if len(result.Rows) != 6 || n.computed != 7 || result.Rows[4].Status != "iteration-limit" || result.Rows[5].Status != "diverged" {
		t.Fatalf("after %d runs:\n%s", n.computed, result.Table())
	}
	if caption := strings.Join(result.Caption(), " "); !strings.Contains(caption, "--standardize") {
		t.Errorf("the caption has no cure for the iteration limit: %s", caption)
	}
	for i, row := range result.Rows[:4] {
		if !row.converged() || math.Abs(row.Objective.Mean-result.Rows[0].Objective.Mean) > 1e-8 || i > 0 && row.Gradients.Mean < result.Rows[i-1].Gradients.Mean {
			t.Errorf("row %d is wrong:\n%s", i, result.Table())
		}
	}
	kept, err := plan.Run(t.Context(), set, Options{Dir: dir, Log: n.log})
	check(t, err)
	if n.computed != 7 || !reflect.DeepEqual(kept.tableCSV(), readCSV(t, dir, tableFile)) || kept.Table().String() != result.Table().String() {
		t.Errorf("from kept runs:\n%s", kept.Table())
	}
	plan.Problem.L1 *= 2
	_, err = plan.Run(t.Context(), set, Options{Dir: dir})
	wantSettingError(t, err, "other --l1")
}

func TestSpecs(t *testing.T) {
	specs, err := Solvers{Specs: []string{"usgm", " adam:schedule=constant/cosine", "sgd:lr=1"}, Settings: run.Settings{Options: map[string]string{"lr": "2/3"}}}.parse()
	check(t, err)
	var labels []string
	for _, s := range specs {
		for _, p := range s.points() {
			labels = append(labels, p.label)
		}
	}
	want := "usgm adam:schedule=constant:lr=2 adam:schedule=constant:lr=3 adam:schedule=cosine:lr=2 adam:schedule=cosine:lr=3 sgd:lr=1"
	if got := strings.Join(labels, " "); got != want {
		t.Errorf("got %s", got)
	}

	const ten = "=0/1/2/3/4/5/6/7/8/9"
	for list, want := range map[string]string{
		"adam:lr=1e-3,3e-3": "slashes",
		"adam:lr":           "key=value",
		"adam:lr=1/":        "key=value",
		"adam:lr=1:lr=2":    "twice",
		"adam:lr=1/1":       "twice",
		"auto,auto":         "twice",
		"adam:lr=1/fast":    "adam:lr=fast",
		"usgm:lr=1":         "cannot use",
		"../x":              "name",
		"eve":               "no solver",
		"a:b" + ten + ":c" + ten + ":d" + ten + ":e" + ten: "limit",
	} {
		wantSettingError(t, Solvers{Specs: strings.Split(list, ",")}.Validate(), want)
	}
	wantSettingError(t, Solvers{Specs: []string{"usgm"}, Settings: run.Settings{Options: map[string]string{"lr": "1"}}}.Validate(), "no effect")
	wantSettingError(t, Methods{Specs: []string{"pg:restart=none"}}.Validate(), "cannot use")
}

// Every point of a spec has a label that is the spec of that point alone.
func FuzzSpec(f *testing.F) {
	f.Add("adam:lr=1e-3/3e-3:schedule=constant/cosine")
	f.Fuzz(func(t *testing.T, text string) {
		s, err := parseSpec(text)
		if err != nil {
			return
		}
		for _, p := range s.points() {
			if again, err := parseSpec(p.label); err != nil || !reflect.DeepEqual(again.points(), []point{p}) {
				t.Fatalf("%q of %q is read as %+v, %v", p.label, text, again, err)
			}
		}
	})
}
