package main

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/train/run"
)

func TestGoGetsTheModelOfTheBareCommand(t *testing.T) {
	t.Chdir(t.TempDir())
	putNoisyTable(t, "clinic.csv", 200, 3)
	bare := callWith(t, "--data clinic.csv --out command")
	wantWords(t, bare.stdout, "95% interval", "main columns")
	if strings.Contains(bare.stderr, "almost perfectly") || strings.Contains(bare.stderr, "also occur") {
		t.Errorf("an ordinary table gets a false alarm:\n%s", bare.stderr)
	}

	folder, err := run.Create("go")
	if err != nil {
		t.Fatal(err)
	}
	defer folder.Close()
	job := run.Job{Source: data.Source{Data: "clinic.csv", HoldOut: 0.2}, Settings: run.Settings{Seed: 1}, Folder: folder}
	if err := job.Prepare(t.Context()); err != nil {
		t.Fatal(err)
	}
	if _, err := run.Fit(t.Context(), job); err != nil {
		t.Fatal(err)
	}
	for _, file := range []string{"settings.json", "model.json", "weights.safetensors"} {
		if contentOf(t, "go", file) != contentOf(t, "command", file) {
			t.Errorf("%s differs", file)
		}
	}
	wantWords(t, contentOf(t, "go", "settings.json"), `"try_linear": true`, `"folds": 5`)
}

func TestCopiedRowsAndALeakAreWarnedOf(t *testing.T) {
	enterClinic(t)
	const fit = " --hidden 4 --solver adam --lr 0.05 --steps 60 --target sick"
	header, rows, _ := strings.Cut(contentOf(t, "train.csv"), "\n")
	putFile(t, "copies.csv", header+"\n"+rows+rows+rows)
	wantWords(t, callWith(t, "--data copies.csv --out copies"+fit).stderr, "test rows also occur in training", "remove the duplicates")
	wantWords(t, contentOf(t, "copies", "report.html"), "also occur in training")

	putFile(t, "leak.csv", header+",ward\n"+strings.NewReplacer("yes\n", "yes,east\n", "no\n", "no,home\n").Replace(rows))
	got := callWith(t, "--data leak.csv"+fit)
	wantWords(t, got.stderr, `warning: the column "ward" predicts the target`)
	wantWords(t, strings.Join(strings.Fields(got.stdout), " "), "main columns ward 0.")
}

func TestRowsInDateOrderGetANote(t *testing.T) {
	t.Chdir(t.TempDir())
	text, price := "day,noise,price\n", 100.0
	random := rand.New(rand.NewPCG(1, 2))
	for day := range 200 {
		price += random.NormFloat64()
		text += fmt.Sprintf("%s,%.1f,%.1f\n", time.Date(2023, 1, 1+day, 0, 0, 0, 0, time.UTC).Format(time.DateOnly), 100*random.Float64(), price)
	}
	putFile(t, "walk.csv", text)
	wantWords(t, callWith(t, "--data walk.csv --hidden 2 --steps 2 --out run").stderr, "order", "--test")
	wantWords(t, contentOf(t, "run", "report.html"), "order", "--test")
}

func TestPredictSaysThatARunWasInterrupted(t *testing.T) {
	stored := filepath.Join("..", "..", "train", "run", "testdata")
	for name, want := range map[string]bool{"version1": false, "version1-interrupted": true, "version2-interrupted": true, "version3-interrupted": true} {
		got := mustCall(t, "predict", "--from", filepath.Join(stored, name), "--data", filepath.Join(stored, "fruit.csv"))
		if strings.Contains(got.stderr, "was interrupted") != want {
			t.Errorf("%s: %s", name, got.stderr)
		}
	}
}
