package main

import (
	"encoding/json"
	"fmt"
	"html"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"unicode/utf8"
)

const (
	verse   = "<b>Déjà vu</b> & so on\n" // 25 bytes
	tinyGPT = "--model gpt --layers 1 --width 16 --context 16 --batch 8 "
	bookFit = tinyGPT + "--data book.txt --solver adam --lr 1e-2 --json "
)

func mustRun(t *testing.T, line string) outcome {
	t.Helper()
	return mustCall(t, strings.Fields(line)...)
}

// enterLibrary moves to a new directory with book.txt, which repeats one verse.
func enterLibrary(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "book.txt", strings.Repeat(verse, 200))
}

func TestTextIsLearntWrittenAndScored(t *testing.T) {
	enterLibrary(t)
	fit := mustRun(t, bookFit+"--steps 200 --out run")
	if !strings.Contains(fit.stderr, "4500 bytes to train on, 500 to test, context 16") || strings.Count(contentOf(t, "run", "metrics.csv"), "\n") != 11 {
		t.Errorf("want the last tenth tested, and ten evaluations:\n%s", fit.stderr)
	}
	if got := mustCall(t, "predict", "--from", "run", "--prompt", "so on\r\n<b>D", "--length", "42", "--temperature", "0").stdout; got != "so on\n"+verse+verse {
		t.Errorf("the likeliest text is %q", got)
	}

	putFile(t, "end.txt", strings.Repeat(verse, 20))
	want := fmt.Sprintf("loss %.5g nats a byte", *parseFit(t, fit.stdout).TestLoss)
	if got := mustRun(t, "predict --from run --data end.txt").stdout; !strings.HasPrefix(got, want) || !strings.Contains(got, "(500 bytes)") {
		t.Errorf("the last tenth scores %q, want %s", got, want)
	}

	_, shown, _ := strings.Cut(contentOf(t, "run", "report.html"), "<pre>\n")
	shown, _, _ = strings.Cut(shown, "</pre>")
	written := mustRun(t, "predict --from run").stdout
	if strings.Contains(shown, "<") || strings.TrimSpace(html.UnescapeString(shown)) != strings.TrimSpace(written) {
		t.Errorf("the report shows %q, and predict writes %q", shown, written)
	}
	hot := func(seed string) string {
		return mustRun(t, "predict --from run --temperature 9 --length 50 --seed "+seed).stdout
	}
	if first := hot("1"); first != hot("1") || first == hot("2") || !utf8.ValidString(first) || utf8.RuneCountInString(first) < 50 {
		t.Errorf("seed 1 gives %q, and seed 2 %q", first, hot("2"))
	}
}

func TestTextRunResumesAndIsFineTuned(t *testing.T) {
	enterLibrary(t)
	const auto = tinyGPT + "--data book.txt --solver auto --keep-best=false --json "
	unbroken := parseFit(t, mustRun(t, auto+"--steps 50 --out unbroken").stdout)
	mustRun(t, auto+"--steps 23 --out run")
	mustRun(t, "--out run --resume --steps 50")
	if contentOf(t, "run", "weights.safetensors") != contentOf(t, "unbroken", "weights.safetensors") {
		t.Error("the resumed run has other weights than an unbroken one")
	}
	// So small a rate leaves the weights, and shows that model and context are inherited.
	tuning := mustRun(t, "--from run --data book.txt --solver sgd --lr 1e-9 --steps 2 --out tuned --json")
	wantWords(t, tuning.stderr, "warning: the run in run has no record of the text")
	tuned := parseFit(t, tuning.stdout)
	if math.Abs(*tuned.TestLoss-*unbroken.TestLoss) > 1e-5 {
		t.Errorf("fine-tuning starts at the loss %v, want %v", *tuned.TestLoss, *unbroken.TestLoss)
	}
	mustRun(t, "--out tuned --resume --steps 3")
}

func TestTextRunKeepsItsBestAnswer(t *testing.T) {
	t.Chdir(t.TempDir())
	noise, rng := make([]byte, 400), rand.New(rand.NewPCG(1, 2))
	for i := range noise {
		noise[i] = byte('a' + rng.IntN(26))
	}
	putFile(t, "book.txt", string(noise))
	kept := mustRun(t, bookFit+"--steps 200")
	last := mustRun(t, bookFit+"--steps 200 --keep-best=false")
	if best, final := *parseFit(t, kept.stdout).TestLoss, *parseFit(t, last.stdout).TestLoss; best > final-0.5 {
		t.Errorf("the kept answer has the loss %v, and the last %v", best, final)
	}
	last.wantFailure(t, exitDone, "overfits", "--keep-best", "no better than guessing")
}

func TestSolversAreComparedOnATextByLoss(t *testing.T) {
	enterLibrary(t)
	const line = "compare " + tinyGPT + "--data book.txt --steps 20 --seeds 1 --solvers adam:lr=1e-9/1e-2,sgd:lr=1e-9 --out c"
	var result struct {
		Rows []struct {
			Chosen         string
			Accuracy, Loss *struct{ Mean float64 }
		}
	}
	if err := json.Unmarshal([]byte(mustRun(t, line+" --json").stdout), &result); err != nil {
		t.Fatal(err)
	}
	alone := parseFit(t, mustRun(t, bookFit+"--steps 20 --keep-best=false").stdout)
	if best := result.Rows[0]; best.Chosen != "adam:lr=1e-2" || best.Accuracy != nil || best.Loss.Mean != *alone.TestLoss {
		t.Errorf("the winner is %+v with %v, and fit has the loss %v", best, best.Loss, *alone.TestLoss)
	}
}

func TestWrongCallsOnText(t *testing.T) {
	enterLibrary(t)
	mustRun(t, bookFit+"--steps 1 --out run")
	putFile(t, "prose.txt", "Well, then.\nSo, so, so.\nYes, yes.\n")
	call(t, "--data", "prose.txt").wantFailure(t, exitFailed, "add --model gpt")
	mustRun(t, "--data synthetic --hidden 2 --steps 1 --out table")
	for line, word := range map[string]string{
		"--model gpt":                                   "needs --data",
		"--model gpt --data book.txt --width 40":        "multiple of 32",
		"--model gpt --data book.txt --folds 5":         "--folds 1",
		"--model gpt --data book.txt --bins 4":          "--bins",
		"--data book.txt --format text":                 "cannot learn a text",
		"--data synthetic --context 8":                  "--context is for a text",
		"--from run --data book.txt --context 8":        "has the context 16",
		"--out run --resume --context 8":                "--context 8 conflicts",
		"predict --from run --data book.txt --prompt a": "only one",
		"predict --from run --temperature -1":           "--temperature",
		"predict --from run --temperature NaN":          "--temperature",
		"predict --from run --length -1":                "--length",
		"predict --from run --prompt \x1b[2J":           "U+001B",
		"predict --from run --prompt caf\xe9":           "not UTF-8",
		"predict --from run --header yes":               "--header has no use",
		"predict --from table --prompt a":               "model of text",
		"predict --from table":                          "--data",
	} {
		got := call(t, strings.Fields(line)...)
		got.wantFailure(t, exitUsage, word)
		if got.stdout != "" {
			t.Errorf("train %s printed %q", line, got.stdout)
		}
	}
}
