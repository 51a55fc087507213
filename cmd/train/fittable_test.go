package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// putNoisyTable writes four normal features and a label that is "yes", in about a
// fifth of the rows, where the first feature and as much noise add up to over 1.2.
func putNoisyTable(t *testing.T, path string, rows int, seed uint64) {
	t.Helper()
	normal := rand.New(rand.NewPCG(seed, 1)).NormFloat64
	var text strings.Builder
	text.WriteString("a,b,c,d,sick\n")
	for range rows {
		a, label := normal(), "no"
		if a+normal() > 1.2 {
			label = "yes"
		}
		fmt.Fprintf(&text, "%.2f,%.2f,%.2f,%.2f,%s\n", a, normal(), normal(), normal(), label)
	}
	putFile(t, path, text.String())
}

func enterClinic(t *testing.T) {
	t.Chdir(t.TempDir())
	putNoisyTable(t, "train.csv", 200, 3)
	putNoisyTable(t, "test.csv", 400, 2)
}

func callWith(t *testing.T, line string) outcome {
	t.Helper()
	return mustCall(t, strings.Fields(line)...)
}

func wantWords(t *testing.T, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Errorf("%q is missing from:\n%.2000s", word, text)
		}
	}
}

func TestAFitOnAFileStopsBeforeItOverfits(t *testing.T) {
	enterClinic(t)
	const fit = "--data train.csv --test test.csv --hidden 32,32 --json"
	stopped, long := callWith(t, fit+" --out run"), callWith(t, fit+" --solver auto --steps 400 --batch 30")
	wantWords(t, stopped.stderr, "mlp with auto", "fold 5/5")
	wantWords(t, long.stderr, "warning: the model overfits")
	got := parseFit(t, stopped.stdout)
	if *got.TestLoss > *parseFit(t, long.stdout).TestLoss*0.8 || len(got.BestSteps) != 5 || strings.Contains(stopped.stderr, "overfits") {
		t.Errorf("the fit gave\n%s%s", stopped.stderr, stopped.stdout)
	}
	if got.Target != "sick" || *got.AUC < 0.7 || *got.Balanced <= 0.5 || math.Abs(*got.BaselineAccuracy-0.8) > 0.06 || got.R2 != nil {
		t.Errorf("the scores are\n%s", stopped.stdout)
	}
	wantWords(t, contentOf(t, "run", "report.html"), "sick", "Confusion matrix", "Where training stopped", "AUC")

	again := callWith(t, "--out run --resume --epochs 5000")
	wantWords(t, again.stderr, "only a limit", "--from run")
	wantWords(t, again.stdout, "sick", fmt.Sprintf("%.2f ", *got.AUC), "guessing the commonest class")
}

func TestOnlyAFitThatChoosesItsAnswerDefaultsToAuto(t *testing.T) {
	enterClinic(t)
	for flags, solver := range map[string]string{
		"--epochs 1":                       "usgm",
		"--steps 1":                        "usgm",
		"--folds 1 --steps 2":              "auto",
		"--folds 1 --steps 2 --l2 0.1":     "auto",
		"--folds 1 --steps 2 --diameter 9": "usgm",
		"--keep-best --steps 2":            "auto",
		"--data synthetic":                 "usgm",
	} {
		wantWords(t, callWith(t, "--data train.csv --hidden 2 "+flags).stderr, "mlp with "+solver)
	}
}

func TestARegressionIsScoredInTheTargetsUnits(t *testing.T) {
	enterShop(t)
	got := parseFit(t, callWith(t, "--data shop.csv --test shop.csv --target price --drop kind --task regress --hidden 2 --steps 30 --out run --json").stdout)
	var squared, sum, sumOfSquares float64
	lines := strings.Split(contentOf(t, "shop.csv"), "\n")[1:]
	for i, row := range predicted(t, callWith(t, "predict --from run --data shop.csv"))[1:] {
		value, _ := strconv.ParseFloat(row[0], 64)
		price, _ := strconv.ParseFloat(strings.Split(lines[i], ",")[2], 64)
		squared += (value - price) * (value - price) / 60
		sum += price / 60
		sumOfSquares += price * price / 60
	}
	variance := sumOfSquares - sum*sum
	if math.Abs(*got.RMSE-math.Sqrt(squared))+math.Abs(*got.R2-1+squared/variance)+math.Abs(*got.BaselineRMSE-math.Sqrt(variance)) > 1e-3 || got.Steps != 30 {
		t.Errorf("R² is %v and the RMS error %v, beside %v; the predictions miss by %v, and the mean by %v", *got.R2, *got.RMSE, *got.BaselineRMSE, math.Sqrt(squared), math.Sqrt(variance))
	}
	wantWords(t, contentOf(t, "run", "report.html"), "Predicted against true values", "R²")
}

func TestClassWeightsFavourTheRareClass(t *testing.T) {
	enterClinic(t)
	const fit = "--data train.csv --test test.csv --model logistic --steps 200 --json"
	plain, weighted := parseFit(t, callWith(t, fit).stdout), parseFit(t, callWith(t, fit+" --class-weight balanced").stdout)
	if *weighted.Balanced < *plain.Balanced+0.03 || *weighted.TestAccuracy >= *plain.TestAccuracy {
		t.Errorf("the balanced accuracy is %v with weights and %v without", *weighted.Balanced, *plain.Balanced)
	}
	call(t, strings.Fields("--data train.csv --target a --class-weight balanced")...).wantFailure(t, exitUsage, "--class-weight needs a class")
}

func TestFromReadsATableAsTheFirstRunDid(t *testing.T) {
	enterShop(t)
	callWith(t, "--data shop.csv --target price --drop kind --task regress --hidden 4 --folds 2 --steps 40 --out first")
	// Read afresh, these rows would have another order, scale and set of colours.
	putFile(t, "more.csv", "price,colour,size\n1250,red,1\n1300,red,2\n1350,red,3\n")
	callWith(t, "--data more.csv --from first --hold-out 0 --steps 1 --solver sgd --lr 1e-20 --out second")
	before, after := predicted(t, callWith(t, "predict --from first --data shop.csv")), predicted(t, callWith(t, "predict --from second --data shop.csv"))
	for i := 1; i < len(before); i++ {
		was, _ := strconv.ParseFloat(before[i][0], 64)
		is, _ := strconv.ParseFloat(after[i][0], 64)
		if !(math.Abs(is-was) < 1e-5*was) {
			t.Fatalf("row %d is predicted as %v, but was as %v", i, is, was)
		}
	}
	callWith(t, "--out second --resume --steps 2")
	for flags, message := range map[string]string{"--hidden 5": "--hidden does not fit", "--target size": "not what the model", "--drop size": "no use with --from", "--schema-version 1": "no use with --from", "--task classify": "--task classify is not"} {
		call(t, strings.Fields("--data more.csv --from first "+flags)...).wantFailure(t, exitUsage, message)
	}
}

func TestFromSkipsRowsWithoutATarget(t *testing.T) {
	enterClinic(t)
	callWith(t, "--data train.csv --model logistic --steps 2 --out first")
	putFile(t, "more.csv", "a,b,c,d,sick\n1,2,3,4,yes\n2,3,4,5,\n0,1,0,1,no\n1,1,1,1,NA\n")
	got := callWith(t, "--from first --data more.csv --test more.csv --steps 2 --out second")
	wantWords(t, got.stderr, "2 rows have no target", "2 examples to train on, 2 to test")
	callWith(t, "--out second --resume --steps 3")
	putFile(t, "one.csv", "a,b,c,d,sick\n1,2,3,4,yes\n")
	call(t, "--from", "first", "--data", "one.csv").wantFailure(t, exitFailed, "--hold-out 0")
	putFile(t, "bare.csv", "a,b,c,d\n1,2,3,4\n2,3,4,5\n")
	call(t, "--from", "first", "--data", "bare.csv").wantFailure(t, exitFailed, `"sick", is missing`)
}

func TestTargetsBeyondSinglePrecisionAreFitted(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, c := range []struct{ offset, unit float64 }{{1e9, 0.01}, {0, 1e30}} {
		text := "x,y\n"
		for x := range 50 {
			text += fmt.Sprintf("%d,%v\n", x, c.offset+c.unit*float64(x))
		}
		putFile(t, "far.csv", text)
		got := callWith(t, "--data far.csv --hidden 16 --solver auto --steps 200 --json")
		wantWords(t, got.stderr, "double precision")
		if r2 := *parseFit(t, got.stdout).R2; !(r2 > 0.95) {
			t.Errorf("R² is %v for y = %g + %g x", r2, c.offset, c.unit)
		}
		wantWords(t, callWith(t, "compare --data far.csv --hidden 4 --solvers auto --steps 20 --seeds 1").stderr, "double precision")
	}
}

func TestATestSetOfOneClassIsPointedOut(t *testing.T) {
	enterClinic(t)
	putFile(t, "well.csv", "a,b,c,d,sick\n-2,0,0,0,no\n-3,0,0,0,no\n")
	got := callWith(t, "--data train.csv --test well.csv --model logistic --steps 50")
	wantWords(t, got.stderr, "the test set has a single class")
	if strings.Contains(got.stderr, "no better") {
		t.Errorf("the model is blamed for the test set:\n%s", got.stderr)
	}
}

func TestAnUnwritableReportOnlyWarns(t *testing.T) {
	t.Chdir(t.TempDir())
	callWith(t, "--data synthetic --hidden 2 --epochs 1 --out run")
	if err := os.Remove("run/report.html"); err != nil {
		t.Fatal(err)
	}
	if err := os.MkdirAll("run/report.html/in the way", 0o755); err != nil {
		t.Fatal(err)
	}
	got := callWith(t, "--out run --resume --epochs 2")
	wantWords(t, got.stderr, "warning:", "report.html")
	wantWords(t, got.stdout, "saved in")
}

func TestKeptColumnsStayText(t *testing.T) {
	enterShop(t)
	callWith(t, "--data shop.csv --drop price --model logistic --steps 5 --out run")
	putFile(t, "new.csv", "id,size,colour,label\n007,1,red,\"=HYPERLINK(\"\"x\"\")\"\n1e5,2.50,blue,@a\n12345678901234567890,3,red,\"b,\nc\"\n")
	want := [][]string{
		{"id", "size", "kept_label", "label"},
		{"007", "1", `'=HYPERLINK("x")`},
		{"1e5", "2.50", "'@a"},
		{"12345678901234567890", "3", "b,\nc"},
	}
	got := predicted(t, callWith(t, "predict --from run --data new.csv --keep id,size,label"))
	if !slices.EqualFunc(got, want, func(row, start []string) bool { return slices.Equal(row[:len(start)], start) }) {
		t.Errorf("the output is %q", got)
	}
	call(t, strings.Fields("predict --from run --data new.csv --keep name")...).wantFailure(t, exitUsage, "--keep", "name")
}
