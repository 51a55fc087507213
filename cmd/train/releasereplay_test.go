//go:build unix

package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// replayData has the files that the lines read, and a recording for each release.
const replayData = "testdata/replay"

// A tolerance is how far a figure may move, as a share of its size or of 1.
type tolerance struct{ score, loss float64 }

var (
	// An optimum is the same whichever way it is reached.
	optimum = tolerance{score: 1e-5, loss: 1e-5}
	// A published method changes only by rounding, which differs between processors.
	rounding = tolerance{score: 2e-3, loss: 2e-3}
	// Auto's rule and what fit chooses by itself may be improved, and rounding grows in a
	// long run. This is about what another seed does to a model of these few rows.
	anotherSeed = tolerance{score: 0.1, loss: 0.5}
)

// replayedLines are what a script might ordinarily run. They run in order, in one
// folder. Add lines freely and record the releases again, but never change one.
var replayedLines = []struct {
	line string
	tolerance
}{
	{"train --data houses.csv --json --out houses", anotherSeed},
	{"train predict --from houses --data new-houses.csv", anotherSeed},
	{"train fit --data flowers.csv --json --out flowers", anotherSeed},
	{"train predict --from flowers --data flowers.csv", anotherSeed},
	{"train --data customers.csv --model logistic --out customers", anotherSeed},
	{"train --data houses.csv --folds 0 --json --out unfolded", anotherSeed},
	{"train --data flowers.csv --solver auto --epochs 60 --json --out auto", anotherSeed},
	{"train --data houses.csv --test new-houses.csv --epochs 20 --json --out tested", rounding},
	{"train --out tested --resume --epochs 25 --json", rounding},
	{"train --data new-houses.csv --from tested --epochs 5 --solver usgm --json --out tuned", rounding},
	{"train --data customers.csv --solver adam --epochs 10 --out adam", rounding},
	{"train --data customers.csv --solver sgd --lr 0.1 --epochs 10 --json --out sgd", rounding},
	{"train predict --from sgd --data customers.csv", rounding},
	{"train --data sparse.svm --model logistic --epochs 20 --json --out sparse", rounding},
	{"train --data sparse.svm --model logistic --l1 0.01 --epochs 20 --json --out sparse-l1", rounding},
	{"train --data flowers.csv --solver usfgm --epochs 20 --json --out usfgm", rounding},
	{"train --data flowers.csv --diameter 5 --epochs 20 --json --out ball", rounding},
	{"train --data synthetic --epochs 1 --json --out synthetic", rounding},
	{"train --data story.txt --model gpt --width 16 --layers 1 --steps 5 --solver adam --json --out story", rounding},
	{"train predict --from story", rounding},

	{"train --data no-header.csv --epochs 3 --json --out no-header", rounding},
	{"train --data semicolons.csv --epochs 3 --json --out semicolons", rounding},
	{"train --data numbered.csv --epochs 3 --json --out numbered", rounding},
	{"train --data gaps.csv --epochs 3 --json --out gaps", rounding},
	{"train --data gaps.csv --fill mean --epochs 3 --json --out filled", rounding},
	{"train --data orders.csv --epochs 3 --json --out orders", rounding},
	{"train --data padded.csv --epochs 3 --json --out padded", rounding},
	{"train --data cased-labels.csv --epochs 3 --json --out cased-labels", rounding},
	{"train --data mixed-units.csv --epochs 3 --json --out mixed-units", rounding},
	{"train --data members.csv --epochs 3 --json --out members", rounding},
	{"train --data grades.csv --epochs 3 --json --out grades", rounding},

	{"train solve --data houses.csv --intercept --out plain", optimum},
	{"train solve --data houses.csv --intercept --json --out one-hot", optimum},
	{"train solve --data sparse.svm --loss logistic --json --out no-penalty", optimum},
	{"train solve --data houses.csv --l2 0.1 --intercept --standardize --json --out ridge", optimum},
	{"train predict --from ridge --data new-houses.csv", optimum},
	{"train solve --data sparse.svm --loss logistic --l1 0.01 --json --out lasso", optimum},
	{"train predict --from lasso --data sparse.svm", optimum},
	{"train solve --data semicolons.csv --loss huber --l2 0.1 --method fista --json --out huber", rounding},
	{"train solve --data houses.csv --l2 auto --hold-out 0.2 --json --out ridge-path", optimum},
	{"train solve --data customers.csv --loss logistic --l1 auto --json --out lasso-path", rounding},
	{"train solve --data flowers.csv --loss logistic --l2 0.01 --intercept --json --out classes", rounding},

	{"train compare --data flowers.csv --epochs 60 --hidden 16 --json --out solvers", anotherSeed},
	{"train compare --data sparse.svm --loss logistic --l1 0.01 --methods fista,cd --json --out methods", optimum},

	{"SLURM_STEP_NUM_TASKS=4 train list", optimum},
	{"SLURM_STEP_NUM_TASKS=4 train --version", optimum},
	{"SLURM_STEP_NUM_TASKS=4 train predict --from ridge --data new-houses.csv", optimum},
	{"SLURM_STEP_NUM_TASKS=4 train solve --data sparse.svm --l2 1 --json --out slurm-solve", optimum},
	{"SLURM_STEP_NUM_TASKS=4 train --data houses.csv --epochs 1 --out slurm-fit", rounding},
	{"SLURM_STEP_NUM_TASKS=1 train --data houses.csv --epochs 1 --out slurm-alone", rounding},
}

// refusedLines must keep their exit status. Of the lines above, a recording holds only
// those that its release could run, since accepting more breaks no script.
var refusedLines = []string{
	"train --data no-such-file.csv",
	"train --data houses.csv --no-such-flag",
	"train --data houses.csv --target no-such-column",
	"train --data houses.csv --out houses",
	"train solve --data sparse.svm --loss logistic --l1 0.01 --method pg --max-iter 2 --out unfinished",
}

// TestReleasedBehavior compares what the command does with what each release did.
func TestReleasedBehavior(t *testing.T) {
	if os.Getenv("UNTUNED_GUARD") == "" {
		t.Skip("this test is run by .ci/guard")
	}
	recordings, err := filepath.Glob(filepath.Join(replayData, "*.txt"))
	if err != nil || len(recordings) == 0 {
		t.Fatalf("found the recordings %v: %v", recordings, err)
	}
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	now := replay(t, self)
	needed := make([]bool, len(deliberateChanges))
	for _, path := range recordings {
		release := strings.TrimSuffix(filepath.Base(path), ".txt")
		for _, released := range parseRecording(contentOf(t, path)) {
			at := slices.IndexFunc(now, func(o observation) bool { return o.line == released.line })
			if at < 0 {
				t.Fatalf("%s recorded a line that is no longer replayed: %s", release, released.line)
			}
			var unexplained []string
			for _, lost := range now[at].lacks(released) {
				explains := func(c deliberateChange) bool { return c.explains(release, released.line, lost) }
				if change := slices.IndexFunc(deliberateChanges, explains); change >= 0 {
					needed[change] = true
				} else {
					unexplained = append(unexplained, now[at].describe(lost))
				}
			}
			if unexplained != nil {
				t.Errorf("%s\nno longer does what %s did:\n  %s", released.line, release, strings.Join(unexplained, "\n  "))
			}
		}
	}
	for i, change := range deliberateChanges {
		if !needed[i] {
			t.Errorf("nothing differs as this entry says, so remove it: %s", change.reason)
		}
	}
}

// TestRecordRelease is how .ci/guard records the binary of a release.
func TestRecordRelease(t *testing.T) {
	binary := os.Getenv("UNTUNED_RECORD")
	if binary == "" {
		t.Skip("this test is run by .ci/guard")
	}
	var text strings.Builder
	for _, o := range replay(t, binary) {
		if o.status == exitDone || slices.Contains(refusedLines, o.line) {
			o.write(&text)
		}
	}
	putFile(t, filepath.Join(replayData, filepath.Base(binary)+".txt"), text.String())
}

// replay runs every line with the given binary, in a new folder.
func replay(t *testing.T, binary string) (all []observation) {
	t.Helper()
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(filepath.Join(replayData, "files"))); err != nil {
		t.Fatal(err)
	}
	for _, replayed := range replayedLines {
		o := observe(t, binary, dir, replayed.line)
		o.tolerance = replayed.tolerance
		all = append(all, o)
	}
	for _, line := range refusedLines {
		all = append(all, observe(t, binary, dir, line))
	}
	return all
}

// lacks returns the facts of a release that no longer hold. New facts break no script.
func (o *observation) lacks(released observation) (lost []fact) {
	for _, old := range released.facts {
		holds := slices.ContainsFunc(o.facts, func(now fact) bool {
			if now.isAbout(old) && old.topic == scoreTopic {
				return o.allows(old.name, old.value, now.value)
			}
			return now.isAbout(old) && (old.value == "" || old.value == now.value)
		})
		if !holds && old.topic == statusTopic {
			return []fact{old} // the rest follows from it
		}
		if !holds {
			lost = append(lost, old)
		}
	}
	return lost
}

// allows reports whether two lists of numbers agree.
func (t tolerance) allows(name, old, now string) bool {
	share := t.score
	if strings.Contains(name, "loss") || strings.Contains(name, "rmse") {
		share = t.loss
	}
	return slices.EqualFunc(strings.Split(old, ","), strings.Split(now, ","), func(a, b string) bool {
		x, errX := strconv.ParseFloat(a, 64)
		y, errY := strconv.ParseFloat(b, 64)
		return errX == nil && errY == nil && math.Abs(x-y) <= share*max(1, math.Abs(x))
	})
}

// describe sets a lost fact beside what has taken its place.
func (o *observation) describe(lost fact) string {
	now := "gone"
	if at := slices.IndexFunc(o.facts, lost.isAbout); at >= 0 {
		now = o.facts[at].String()
	}
	if lost.topic == statusTopic {
		now += "\n" + o.stderr
	}
	return fmt.Sprintf("%s: %s is now %s", lost.topic, lost, now)
}

// write gives an observation its form in a recording: the line, and under it one for each topic.
func (o *observation) write(text *strings.Builder) {
	fmt.Fprintf(text, "$ %s", o.line)
	facts := slices.Clone(o.facts)
	slices.SortStableFunc(facts, func(a, b fact) int { return strings.Compare(a.topic, b.topic) })
	for i, f := range facts {
		if i == 0 || f.topic != facts[i-1].topic {
			fmt.Fprintf(text, "\n%s:", f.topic)
		}
		fmt.Fprintf(text, " %s", f)
	}
	text.WriteString("\n\n")
}

func parseRecording(text string) (all []observation) {
	for line := range strings.Lines(text) {
		if command, ok := strings.CutPrefix(line, "$ "); ok {
			all = append(all, observation{line: strings.TrimSpace(command)})
			continue
		}
		topic, words, _ := strings.Cut(line, ": ")
		for word := range strings.FieldsSeq(words) {
			name, value, _ := strings.Cut(word, "=")
			all[len(all)-1].add(topic, name, value)
		}
	}
	return all
}
