package main

import (
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// solveText solves a file with the given lines, in a folder of the test's own.
func solveText(t *testing.T, lines, flags string) outcome {
	t.Helper()
	t.Chdir(t.TempDir())
	putFile(t, "a.csv", strings.ReplaceAll(lines, " ", "\n"))
	return call(t, strings.Fields("solve --data a.csv --out run --json "+flags)...)
}

func TestSolveGivesTheNaturalAnswer(t *testing.T) {
	for _, test := range []struct {
		lines, flags, rows string
		want               float64
	}{
		{"x,y 1,0.00001 2,0.00002 3,0.00003 4,0.00004 5,0.00005", "", "x 1", 1e-5},
		{"c,x,y 0.3,1,103 0.30000000000000004,2,105 0.3,3,107.5 0.30000000000000004,4,109", "--intercept --standardize --l1 0.01", "c,x 0.31,2.5", 106.125},
		{"town,area,price A,50,300000 B,60,320000 C,70,335000 A,80,330000 B,90,351000 C,55,321000", "--intercept", "town,area D,70", 328685.185},
	} {
		solveText(t, test.lines, test.flags)
		putFile(t, "new.csv", strings.ReplaceAll(test.rows, " ", "\n"))
		text := strings.Fields(mustCall(t, "predict", "--from", "run", "--data", "new.csv").stdout)[1]
		if got, err := strconv.ParseFloat(text, 64); err != nil || math.Abs(got/test.want-1) > 1e-7 {
			t.Errorf("%s: the prediction is %s, want %v", test.lines, text, test.want)
		}
	}
}

func TestSolveSaysWhenNoMinimumExists(t *testing.T) {
	for _, lines := range []string{"x,y 1,no 2,no 3,no 4,yes 5,yes 6,yes", "x,y 1,no 2,no 3,no 3,yes 5,yes 6,yes", "x,y 1,a 2,b 3,a 4,b 8,c 9,c"} {
		got := solveText(t, lines, "--loss logistic --intercept")
		got.wantFailure(t, exitFailed, "no minimum", "--l2")
		if !strings.Contains(got.stdout, `"no-minimum"`) {
			t.Errorf("the result is %s", got.stdout)
		}
		call(t, strings.Fields("compare --data a.csv --loss logistic --intercept --methods newton")...).wantFailure(t, exitFailed, "no minimum")
	}
}

func TestSolveNamesNearlyEqualColumnsAsACauseOfStalling(t *testing.T) {
	const lines = "a,b,y 1,1.0000000001,0.1 2,1.9999999999,-0.1 3,2.9999999999,-0.1 4,4.0000000001,0.1"
	solveText(t, lines, "--loss huber --intercept").wantFailure(t, exitFailed, "nearly", "--l2")
}

func TestSolveNotesWhatMaySurprise(t *testing.T) {
	const line, throughZero = "x,y 1,103 2,105 3,107 4,109 5,111", "x,y 1,2.1 2,3.9 3,6.1 4,7.9 5,10.1"
	for _, test := range []struct {
		lines, flags, note string
		want               bool
	}{
		{line, "", "--intercept would fit far better", true},
		{"x,y 1001,3 1002,5 1003,7 1004,9", "--l2 0.01", "--intercept would fit far better", true},
		{throughZero, "", "--intercept", false},
		{line, "--intercept --l1 10", "below --l1 4,", true},
		{line, "--l2 auto --l1 10 --standardize=false", "below --l1 4,", true},
		{line, "--intercept --linf 10", "below --linf 4", true},
		{line, "--intercept --l1 3.9", "every weight is 0", false},
		{"x,y 1,5 2,5 3,5 4,5", "--l1 auto", "every weight is 0", true},
	} {
		if got := solveText(t, test.lines, test.flags); got.status != exitDone || strings.Contains(got.stderr, test.note) != test.want {
			t.Errorf("%s with %s:\n%s", test.lines, test.flags, got.stderr)
		}
	}
}

func TestSolveChoosesThePenaltyAndScoresTheModel(t *testing.T) {
	for _, penalty := range []string{"--l1 auto", "--l2 auto", "--l1 auto --l2 1e-4 --choose 1se --folds 4 --seed 7"} {
		args, _, out := solveOnHouses(t, "--drop sold --hold-out 0.2 --json "+penalty)
		s := decodeSolve(t, mustCall(t, args...))
		chosen := 0
		for _, p := range s.Path {
			if p.L1 == *s.L1 && p.L2 == *s.L2 && p.Objective == s.Objective && p.NonZeros == s.NonZeros && *p.ValidationLoss == *s.ValidationLoss {
				chosen++
			}
		}
		if chosen != 1 || s.Intercept == nil || !floats.EqualApprox(s.Weights[:2], []float64{3, -2000}, 0.2) || *s.R2 < 0.99 || math.Abs(*s.RMSE/math.Sqrt(2**s.TestLoss)-1) > 1e-9 {
			t.Errorf("%s: %d points match %+v", penalty, chosen, s)
		}
		page := contentOf(t, out+"/report.html")
		if !strings.Contains(page, "Validation loss") || !strings.Contains(page, "Weights along the path") || !strings.Contains(page, "R²") {
			t.Errorf("%s: the report lacks a chart or the scores", penalty)
		}
	}
	args, _, _ := solveOnHouses(t, "--drop sold --l1 auto --folds 0 --intercept=false --json")
	if s := decodeSolve(t, mustCall(t, args...)); s.Intercept != nil || s.ValidationLoss != nil || *s.L1 != s.Path[len(s.Path)-1].L1 {
		t.Errorf("the path alone gives %+v", s)
	}
}

func TestMissingNumbersAreFilledInsideEachFold(t *testing.T) {
	// With a fold for each row, the blank becomes the mean of whichever rows train.
	x, y, want := []float64{1, 2, 3, 10}, []float64{1, 3, 2, 9, 5}, 0.0
	s := decodeSolve(t, solveText(t, "x,y 1,1 2,3 3,2 10,9 ,5", "--l2 auto --fill mean --tol 1e-12"))
	last := s.Path[len(s.Path)-1]
	for held := range y {
		filled := append(slices.Clone(x), []float64{15.0 / 3, 14.0 / 3, 13.0 / 3, 6.0 / 3, 16.0 / 4}[held])
		a, b := slices.Delete(slices.Clone(filled), held, held+1), slices.Delete(slices.Clone(y), held, held+1)
		_, slope := stat.LinearRegression(a, b, nil, false)
		miss := stat.Mean(b, nil) + slope/(1+last.L2)*(filled[held]-stat.Mean(a, nil)) - y[held]
		want += miss * miss / 2 / 5
	}
	if math.Abs(*last.ValidationLoss/want-1) > 1e-6 {
		t.Errorf("the validation loss is %v, want %v", *last.ValidationLoss, want)
	}
}

func TestSolveTakesThreeClassesAndPredictsThem(t *testing.T) {
	lines := "x,z,kind"
	for i := range 60 {
		lines += fmt.Sprintf(" %d,%d,%c", 10*(i%3)+i*7%13, i*i%5, 'a'+i%3)
	}
	var got struct {
		Weights    [][]float64
		Intercepts []float64
		Loss       float64 `json:"test_loss"`
		Accuracy   float64 `json:"test_accuracy"`
	}
	if err := json.Unmarshal([]byte(solveText(t, lines, "--loss logistic --l2 0.1 --intercept --test a.csv").stdout), &got); err != nil {
		t.Fatal(err)
	}
	var loss, accuracy float64
	for i, row := range strings.Fields(mustCall(t, "predict", "--from", "run", "--data", "a.csv").stdout)[1:] {
		cells := strings.Split(row, ",")
		own, _ := strconv.ParseFloat(cells[1+i%3], 64)
		loss -= math.Log(own) / 60
		if cells[0] == string(rune('a'+i%3)) {
			accuracy += 1.0 / 60
		}
	}
	if len(got.Weights) != 3 || len(got.Intercepts) != 3 || got.Weights[2][0] <= 0 || !floats.EqualApprox([]float64{got.Loss, got.Accuracy}, []float64{loss, accuracy}, 1e-12) {
		t.Errorf("%+v, but the saved model has the loss %v and the accuracy %v", got, loss, accuracy)
	}
}

func TestSolveRanksWeightsByTheirEffect(t *testing.T) {
	// The rare marker has the largest weight, and the months explain the most.
	t.Chdir(t.TempDir())
	table := "marker,months,y\n"
	for i := range 200 {
		marker, months := i/198, i*37%72
		table += fmt.Sprintf("%d,%d,%g\n", marker, months, 5*float64(marker)+0.1*float64(months))
	}
	putFile(t, "a.csv", table)
	for _, flags := range []string{"--intercept", "--l1 auto"} {
		_, ranking, _ := strings.Cut(mustCall(t, strings.Fields("solve --data a.csv "+flags)...).stdout, "deviation\n")
		words := strings.Fields(ranking)
		if len(words) != 6 || words[0] != "months" || words[3] != "marker" {
			t.Fatalf("with %s the ranking is\n%s", flags, ranking)
		}
		// The deviation of a marker of 1% of the rows is √(0.01·0.99).
		weight, _ := strconv.ParseFloat(words[4], 64)
		if want := fmt.Sprintf("%.3g", weight*math.Sqrt(0.0099)); weight < 4 || words[5] != want {
			t.Errorf("with %s the marker has %v, want %s last", flags, words[3:], want)
		}
	}
}

func TestSolveQualifiesItsTestScores(t *testing.T) {
	const lines = "x,y 1,no 2,no 3,yes 4,no 5,yes 6,yes"
	got := solveText(t, lines, "--loss logistic --l2 0.1 --intercept --test a.csv")
	if s := decodeSolve(t, got); s.AccuracyInterval == nil || strings.Contains(got.stderr, "single class") {
		t.Errorf("on both classes:\n%s%s", got.stdout, got.stderr)
	}
	putFile(t, "one.csv", "x,y\n"+strings.Repeat("5,yes\n6,yes\n", 10))
	got = mustCall(t, strings.Fields("solve --data a.csv --test one.csv --loss logistic --l2 0.1 --intercept --out one")...)
	if !regexp.MustCompile(`test loss +[\d.]+ +\(95% interval`).MatchString(got.stdout) {
		t.Errorf("the test loss has no interval:\n%s", got.stdout)
	}
	if !strings.Contains(got.stderr, "warning: the test set has a single class") || !strings.Contains(contentOf(t, "one", "report.html"), "single class") {
		t.Errorf("on one class:\n%s", got.stderr)
	}
}
