package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/untuned-go/untuned/optim"
)

// fitOutput reads the keys that fit --json promises.
type fitOutput struct {
	TrainLoss    *float64 `json:"train_loss"`
	TestLoss     *float64 `json:"test_loss"`
	TestAccuracy *float64 `json:"test_accuracy"`
	Steps        int      `json:"steps"`
	TrainSeconds float64  `json:"train_seconds"`
	Out          string   `json:"out"`

	Target           string   `json:"target"`
	BestSteps        []int    `json:"best_steps"`
	Balanced         *float64 `json:"test_balanced_accuracy"`
	AUC              *float64 `json:"test_auc"`
	R2               *float64 `json:"test_r2"`
	RMSE             *float64 `json:"test_rmse"`
	BaselineAccuracy *float64 `json:"baseline_accuracy"`
	BaselineRMSE     *float64 `json:"baseline_rmse"`
}

func parseFit(t *testing.T, stdout string) (result fitOutput) {
	t.Helper()
	if err := json.Unmarshal([]byte(stdout), &result); err != nil || result.TrainLoss == nil || result.TestLoss == nil || result.TrainSeconds <= 0 {
		t.Fatalf("not the result of a fit (%v):\n%s", err, stdout)
	}
	return result
}

func putFile(t *testing.T, path, content string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
}

func contentOf(t *testing.T, path ...string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

// enterShop moves to a new directory with shop.csv: 60 rows in which the price is
// 1000 + 50 size + 200 for red, and the kind is "=1+1" for the larger sizes.
func enterShop(t *testing.T) {
	t.Chdir(t.TempDir())
	rows := "size,colour,price,kind\n"
	for i := range 60 {
		size := i%10 + i%10/5*5
		rows += fmt.Sprintf("%d,%s,%d,%s\n", size, []string{"blue", "blue", "red"}[i%3], 1000+50*size+200*(i%3/2), []string{"small", "=1+1"}[size/10])
	}
	putFile(t, "shop.csv", rows)
}

func predicted(t *testing.T, o outcome) [][]string {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(o.stdout)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

func TestBareFlagsAreFit(t *testing.T) {
	t.Chdir(t.TempDir())
	args := strings.Fields("--data synthetic --hidden 8 --epochs 3 --json")
	bare, named := parseFit(t, mustCall(t, args...).stdout), parseFit(t, mustCall(t, append([]string{"fit"}, args...)...).stdout)
	if *bare.TestLoss != *named.TestLoss || bare.Out == named.Out || contentOf(t, bare.Out, "weights.safetensors") != contentOf(t, named.Out, "weights.safetensors") {
		t.Errorf("two equal runs gave %+v and %+v", bare, named)
	}
	if !strings.Contains(contentOf(t, bare.Out, "report.html"), "<svg") {
		t.Error("the report has no chart")
	}
	if metrics := contentOf(t, bare.Out, "metrics.csv"); strings.Count(metrics, "\n") != 4 || !strings.Contains(metrics, fmt.Sprint(*bare.TestLoss)) {
		t.Errorf("metrics.csv:\n%s", metrics)
	}
}

func TestClassifyAndPredictByColumnName(t *testing.T) {
	enterShop(t)
	fit := mustCall(t, "--data", "shop.csv", "--model", "logistic", "--drop", "price", "--batch", "4", "--folds", "0", "--out", "run", "--json")
	// 12 steps an epoch are too few for the default number of epochs.
	if got := parseFit(t, fit.stdout); *got.TestAccuracy != 1 || got.Steps != 504 || !strings.Contains(fit.stderr, "42 epochs") {
		t.Errorf("accuracy %v after %d steps\n%s", *got.TestAccuracy, got.Steps, fit.stderr)
	}
	putFile(t, "new.csv", "note,colour,size\nx,red,1\ny,blue,13\n")
	rows := predicted(t, mustCall(t, "predict", "--from", "run", "--data", "new.csv"))
	if len(rows) != 3 || !slices.Equal(rows[0], []string{"label", "p_=1+1", "p_small"}) || rows[1][0] != "small" || rows[2][0] != "'=1+1" {
		t.Errorf("predictions: %q", rows)
	}
	if got := mustCall(t, "predict", "--from", "run", "--data", "shop.csv").stderr; !strings.Contains(got, "accuracy 100.00% (60 of 60); 95% interval of the accuracy: 94% to 100%") {
		t.Errorf("with targets, predict said %q", got)
	}
}

func TestRegressAndPredictInTheFilesUnits(t *testing.T) {
	enterShop(t)
	putFile(t, "new.csv", "size,colour\n12,red\n")
	for _, model := range [][]string{{"--model", "least-squares"}, {"--hidden", "16", "--task", "regress"}} {
		args := append(strings.Fields("--data shop.csv --target PRICE --drop kind --batch 4 --json"), model...)
		got := parseFit(t, mustCall(t, args...).stdout)
		rows := predicted(t, mustCall(t, "predict", "--from", got.Out, "--data", "new.csv"))
		if value, _ := strconv.ParseFloat(rows[1][0], 64); math.Abs(value-1800) > 25 || got.TestAccuracy != nil {
			t.Errorf("%s predicts %q, want about 1800", model, rows)
		}
	}
}

func TestResumeTakesItsSettingsFromTheFolder(t *testing.T) {
	enterShop(t)
	args := strings.Fields("--data shop.csv --drop price --hidden 4,4 --solver adam --lr 0.01 --batch 9 --seed 3")
	mustCall(t, append(args, "--epochs", "4", "--out", "unbroken")...)
	mustCall(t, append(args, "--epochs", "2", "--out", "run")...)
	call(t, append(args, "--out", "run")...).wantFailure(t, exitUsage, "already holds a run")
	for _, conflict := range []string{"--lr=0.1", "--solver=usgm", "--hidden=4", "--drop=size", "--seed=1", "--model=logistic", "--hold-out=0"} {
		flag, _, _ := strings.Cut(conflict, "=")
		call(t, "--out", "run", "--resume", conflict).wantFailure(t, exitUsage, flag)
	}
	mustCall(t, append(args, "--out", "run", "--resume", "--epochs", "3")...)

	dir, _ := os.Getwd()
	t.Chdir(t.TempDir())
	mustCall(t, "--out", filepath.Join(dir, "run"), "--resume", "--epochs", "4")
	if contentOf(t, dir, "run", "weights.safetensors") != contentOf(t, dir, "unbroken", "weights.safetensors") {
		t.Error("the resumed run has other weights")
	}
	putFile(t, filepath.Join(dir, "shop.csv"), contentOf(t, dir, "shop.csv")+"1,red,1250,small\n")
	call(t, "--out", filepath.Join(dir, "run"), "--resume").wantFailure(t, exitUsage, "--data", "not the data")
}

func TestFailedFitsSayWhyAndLeaveNoFolder(t *testing.T) {
	enterShop(t)
	for _, c := range []struct {
		args, message string
		status        int
	}{
		{"--lr 0.1", "usgm cannot use --lr", exitUsage},
		{"--epochs 0", "at least 1", exitUsage},
		{"--hidden 1000000,1000000", "GiB to train", exitUsage}, // which limit it meets depends on the machine
		{"--model logistic --task regress", "--task", exitUsage},
		{"--target nothing", "nothing", exitUsage},
		{"--test shop.csv --hold-out 0.5", "--hold-out", exitUsage},
		{"--resume", "no run", exitUsage},
		{"prdict", "predict", exitUsage},
		{"shop.csv", "give it with --data", exitUsage},
		{"--test missing.csv", "missing.csv", exitFailed},
	} {
		call(t, strings.Fields(c.args+" --data shop.csv --out run")...).wantFailure(t, c.status, c.message)
		if _, err := os.Stat("run"); err == nil {
			t.Fatalf("%s left a folder", c.args)
		}
	}
	call(t, strings.Fields("--data shop.csv --target price --model least-squares --solver sgd --lr 1e6")...).wantFailure(t, exitFailed, "diverged", "smaller --lr")
}

func TestSaysWhenTheBallLimitsTheFit(t *testing.T) {
	t.Chdir(t.TempDir())
	for diameter, want := range map[string]bool{"0.5": true, "100": false} {
		got := mustCall(t, strings.Fields("--data synthetic --model least-squares --batch 64 --epochs 2 --diameter "+diameter)...).stderr
		if strings.Contains(got, "limits the fit") != want {
			t.Errorf("--diameter %s:\n%s", diameter, got)
		}
	}
}

func TestListAndCompletionKnowEverySolver(t *testing.T) {
	listed, offered := mustCall(t, "list").stdout, "\n"+mustCall(t, "__complete", "--solver", "").stdout
	for _, method := range optim.Methods() {
		if !strings.Contains(listed, "  "+method.Name+" ") || !strings.Contains(offered, "\n"+method.Name+"\t") {
			t.Errorf("%s is missing", method.Name)
		}
	}
	for flag, want := range map[string]string{"--model": "resnet18", "--data": "fashion-mnist"} {
		if got := mustCall(t, "__complete", "fit", flag, "").stdout; !strings.Contains(got, want) {
			t.Errorf("%s completes to %q", flag, got)
		}
	}
}
