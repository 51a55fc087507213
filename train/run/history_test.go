package run

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/train/run/internal/audit"
)

// putCoinFlips writes the first rows of one endless table, whose label is random. It has
// text, dates and missing numbers, which a later run must read to the same bits.
func putCoinFlips(t *testing.T, rows int) (path string) {
	random := rand.New(rand.NewPCG(1, 2))
	text := "a,b,c,d,e,f,colour,day,coin\n"
	for range rows {
		for range 6 {
			if random.IntN(10) > 0 {
				text += fmt.Sprintf("%.3f", random.NormFloat64())
			}
			text += ","
		}
		text += fmt.Sprintf("%s,2024-%02d-15,%s\n", []string{"red", "blue"}[random.IntN(2)], 1+random.IntN(12), []string{"heads", "tails"}[random.IntN(2)])
	}
	path = filepath.Join(t.TempDir(), "flips.csv")
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// prepared runs a prepared job in a new folder, and then resumes it.
func prepared(t *testing.T, source data.Source, s Settings) (job Job, result *Result) {
	t.Helper()
	dir := t.TempDir()
	s.Solver, s.Options = "adam", map[string]string{"lr": "0.02"}
	for _, enter := range []func(string) (*Folder, error){Create, Open} {
		folder, err := enter(dir)
		must(t, err)
		if result != nil {
			source, s = folder.Settings()
		}
		job = Job{Source: source, Settings: s, Folder: folder}
		must(t, job.Prepare(t.Context()))
		job.Explain = false
		result = mustFit(t, job)
		folder.Close()
	}
	return job, result
}

func wantUnseen(t *testing.T, set *data.Set, least int, learnt ...Job) {
	t.Helper()
	for _, earlier := range learnt {
		if unseen := audit.Count(audit.Hashes(earlier.Train)).Take(audit.Hashes(set)); len(unseen) < max(set.Len(), least) {
			t.Errorf("%d of %d rows are new, want all and at least %d", len(unseen), set.Len(), least)
		}
	}
}

func TestFineTuningScoresOnlyRowsThatAreNew(t *testing.T) {
	short, long := data.Source{Data: putCoinFlips(t, 300), HoldOut: 0.2}, data.Source{Data: putCoinFlips(t, 340), HoldOut: 0.2}
	first, memorized := prepared(t, short, Settings{Hidden: []int{48}, Steps: 200})
	if memorized.Train.Accuracy < 0.95 {
		t.Fatalf("the first run recalls only %v of its rows", memorized.Train.Accuracy)
	}
	for _, s := range []Settings{{Folds: 1, Steps: 20}, {Folds: 2, Steps: 4}, {KeepBest: true, Steps: 10}} {
		s.From = memorized.Dir
		second, tuned := prepared(t, long, s)
		wantUnseen(t, second.Test, 50, first)
		if validation := tuned.Evaluations[0].Validation.Accuracy; max(tuned.Test.Accuracy, validation) > 0.75 {
			t.Errorf("%+v: coin flips test at %v and validate at %v", s, tuned.Test.Accuracy, validation)
		}
		if len(tuned.Kept) == 1 {
			third, _ := prepared(t, data.Source{Data: long.Data, HoldOut: 0.2, Seed: 9}, Settings{From: tuned.Dir, Steps: 1})
			wantUnseen(t, third.Test, 25, first, second)
		}
	}

	same, _ := prepared(t, short, Settings{From: memorized.Dir, Steps: 1})
	if same.Test.Fingerprint() != first.Test.Fingerprint() {
		t.Error("the same file has another test set, although no rows are needed to validate")
	}
	given, _ := prepared(t, data.Source{Data: putCoinFlips(t, 5), Test: long.Data}, Settings{From: memorized.Dir, Steps: 1})
	wantUnseen(t, given.Test, 95, first)
}

func TestFineTuningWithoutNewRowsSaysSo(t *testing.T) {
	source := data.Source{Data: putCoinFlips(t, 60)}
	_, first := prepared(t, source, Settings{Hidden: []int{2}, Steps: 1})
	source.HoldOut = 0.2
	job, result := prepared(t, source, Settings{From: first.Dir, Folds: 1, Steps: 2})
	wantSaid(t, job.Notes, "leaves none to test on")
	wantSaid(t, result.Warnings, "validation cannot tell")
	if result.Test != nil {
		t.Errorf("the test score is %v", result.Test)
	}
	_, result = prepared(t, data.Source{Data: source.Data, Test: source.Data}, Settings{From: first.Dir, Steps: 1})
	wantSaid(t, result.Warnings, "the test set has rows that the model")
}

func TestOnlyRunsFromVersion3OnKnowTheirRows(t *testing.T) {
	source := data.Source{Data: "testdata/fruit.csv", HoldOut: 0.25, Seed: 5}
	for _, name := range []string{"version1", "version2-interrupted"} {
		_, second := prepared(t, source, Settings{From: filepath.Join("testdata", name), Steps: 1})
		_, third := prepared(t, source, Settings{From: second.Dir, Steps: 1})
		wantSaid(t, second.Warnings, "no full record")
		wantSaid(t, third.Warnings, "no full record")
	}
	job, _ := prepared(t, source, Settings{From: "testdata/version3-interrupted", Steps: 1})
	wantSaid(t, job.Notes, "was trained on 9 of these 12 rows")
}

// In a table of a few yes-or-no columns, a new row cannot be told from one that was learnt.
func TestFineTuningOnRowsThatRecurByChanceWarns(t *testing.T) {
	// With one column each row has hundreds of equals, and with twenty it has none.
	for columns, want := range map[int]bool{1: false, 7: true, 20: false} {
		random := rand.New(rand.NewPCG(1, 2))
		text := ""
		for j := range columns {
			text += fmt.Sprintf("q%d,", j)
		}
		text += "coin\n"
		for range 800 {
			for range columns {
				text += fmt.Sprint(random.IntN(2), ",")
			}
			text += []string{"heads\n", "tails\n"}[random.IntN(2)]
		}
		source := data.Source{Data: filepath.Join(t.TempDir(), "survey.csv"), HoldOut: 0.2}
		must(t, os.WriteFile(source.Data, []byte(text), 0o600))
		_, first := prepared(t, source, Settings{Hidden: []int{2}, Steps: 1})
		_, second := prepared(t, source, Settings{From: first.Dir, Steps: 1})
		if warned := strings.Contains(strings.Join(second.Warnings, "\n"), "no full record"); warned != want {
			t.Errorf("%d columns get the warnings %q", columns, second.Warnings)
		}
	}
}

func wantSaid(t *testing.T, sentences []string, words string) {
	t.Helper()
	if !strings.Contains(strings.Join(sentences, "\n"), words) {
		t.Errorf("%q is missing from %q", words, sentences)
	}
}
