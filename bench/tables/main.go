// Tables scores "train --solver auto" on real tables, beside scikit-learn's default
// linear model and boosted trees, on the same splits.
//
//	go run ./bench/tables -data-dir DIR [-- FLAGS OF TRAIN]
//
// DIR/tables holds the files that docs/measurements/tables.md lists. The command
// gets each as it is, with --target alone. scikit-learn is told which columns are
// identifiers.
package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/train/report"
)

// A table has a record on each line.
type table struct {
	File string `json:"file"`
	// Target is empty for the last column of a file without a header.
	Target string `json:"target"`
	// Identifiers are the columns that scikit-learn leaves out.
	Identifiers []string `json:"identifiers"`
}

var tables = []table{
	{"penguins.csv", "species", nil},
	{"mpg.csv", "mpg", []string{"name"}},
	{"wisc.csv", "diagnosis", []string{"id"}},
	{"insurance.csv", "charges", nil},
	{"wine-red.csv", "quality", nil},
	{"ames.csv", "SalePrice", []string{"Unnamed: 0", "Order", "PID"}},
	{"telco.csv", "Churn", []string{"customerID"}},
	{"adult-train.csv", "", nil},
}

// A trial is one split of a table.
type trial struct {
	table
	Train      string `json:"train"`
	Test       string `json:"test"`
	Classifies bool   `json:"classifies"`

	seed          int
	ours, seconds float64
}

var (
	dataDir = flag.String("data-dir", os.Getenv("UNTUNED_DATA"), "the `folder` that holds tables/")
	only    = flag.String("tables", "", "`list` of files to try, each as NAME or PATH:TARGET (default: all eight)")
	splits  = flag.Int("splits", 5, "splits of each table, of which a fifth is for testing")
	first   = flag.Int("seed", 1, "seed of the first split")
	program = flag.String("train", "", "`path` of a train command to measure, such as an earlier release (default: build this one)")
	python  = flag.String("python", "python3", "an interpreter with scikit-learn and pandas")
	kept    = flag.String("rival", "", "`file` in which to keep scikit-learn's scores for the next run")
)

func main() {
	log.SetFlags(0)
	flag.Parse()
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	dir, err := os.MkdirTemp("", "tables")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }() // it only takes up room
	command := cmp.Or(*program, filepath.Join(dir, "train.exe"))
	if *program == "" {
		if _, err := output(exec.CommandContext(ctx, "go", "build", "-o", command, "github.com/untuned-go/untuned/cmd/train")); err != nil {
			return err
		}
	}
	chosen, err := chosenTables()
	if err != nil {
		return err
	}
	var trials []trial
	for _, t := range chosen {
		for seed := *first; seed < *first+*splits; seed++ {
			next, err := split(t, seed, filepath.Join(dir, fmt.Sprint(len(trials))))
			if err != nil {
				return err
			}
			if err := next.fit(ctx, command); err != nil {
				return err
			}
			log.Printf("%s, seed %d: %.2f in %.1f s", filepath.Base(t.File), seed, next.ours, next.seconds)
			trials = append(trials, next)
		}
	}
	rivals, err := rivalScores(ctx, trials)
	if err != nil {
		return err
	}
	present(trials, rivals)
	return nil
}

func chosenTables() (chosen []table, err error) {
	for _, t := range tables {
		if *only == "" || slices.Contains(strings.Split(*only, ","), t.File) {
			t.File = filepath.Join(*dataDir, "tables", t.File)
			chosen = append(chosen, t)
		}
	}
	for name := range strings.SplitSeq(*only, ",") {
		colon := strings.LastIndex(name, ":")
		if colon >= 0 {
			chosen = append(chosen, table{File: name[:colon], Target: name[colon+1:]})
		}
	}
	if *splits < 1 || *only != "" && len(chosen) != strings.Count(*only, ",")+1 {
		return nil, fmt.Errorf("-splits must be at least 1, and -tables list NAME or PATH:TARGET, not %q", *only)
	}
	return chosen, nil
}

// split deals the lines of a table into two files whose names start with prefix.
func split(t table, seed int, prefix string) (trial, error) {
	content, err := os.ReadFile(t.File)
	if err != nil {
		return trial{}, err
	}
	lines := strings.Split(strings.TrimRight(string(content), "\r\n"), "\n")
	var header []string
	if t.Target != "" {
		header, lines = lines[:1], lines[1:]
	}
	order := make([]int, len(lines))
	data.Order(order, uint64(seed), 0)
	next := trial{table: t, seed: seed, Train: prefix + "-train.csv", Test: prefix + "-test.csv"}
	for path, rows := range map[string][]int{next.Test: order[:len(order)/5], next.Train: order[len(order)/5:]} {
		part := slices.Clone(header)
		for _, row := range slices.Sorted(slices.Values(rows)) {
			part = append(part, lines[row])
		}
		if err := os.WriteFile(path, []byte(strings.Join(part, "\n")+"\n"), 0o600); err != nil {
			return trial{}, err
		}
	}
	return next, nil
}

// fit times the whole command, from reading to the report.
func (t *trial) fit(ctx context.Context, command string) error {
	args := []string{"--solver", "auto", "--json", "--data", t.Train, "--test", t.Test, "--out", t.Train + ".run"}
	if t.Target != "" {
		args = append(args, "--target", t.Target)
	}
	start := time.Now()
	printed, err := output(exec.CommandContext(ctx, command, append(args, flag.Args()...)...))
	if err != nil {
		return fmt.Errorf("%s: %w", t.File, err)
	}
	t.seconds = time.Since(start).Seconds()
	var result struct {
		Accuracy *float64 `json:"test_accuracy"`
		R2       *float64 `json:"test_r2"`
	}
	if err := json.Unmarshal(printed, &result); err != nil {
		return err
	}
	t.Classifies = result.Accuracy != nil
	t.ours = 100 * *cmp.Or(result.Accuracy, result.R2, new(math.NaN()))
	return nil
}

func output(cmd *exec.Cmd) ([]byte, error) {
	var messages bytes.Buffer
	cmd.Stderr = &messages
	printed, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w\n%s", cmd.Path, err, &messages)
	}
	return printed, nil
}

func present(trials []trial, rivals map[string]rival) {
	table := report.Table{Header: []string{"Table", "Score", "train", "Linear", "Boosted trees", "Lead", "Slowest fit (s)"}}
	var leads []float64
	for group := range slices.Chunk(trials, *splits) {
		var ours, linear, trees, slowest float64
		for _, t := range group {
			n := float64(len(group))
			ours += t.ours / n
			linear += rivals[t.key()].Linear / n
			trees += rivals[t.key()].Trees / n
			slowest = max(slowest, t.seconds)
		}
		score, lead := "R²", ours-max(linear, trees)
		if group[0].Classifies {
			score = "accuracy"
		}
		leads = append(leads, lead)
		figures := strings.Fields(fmt.Sprintf("%.2f %.2f %.2f %+.2f %.1f", ours, linear, trees, lead, slowest))
		table.Rows = append(table.Rows, append([]string{filepath.Base(group[0].File), score}, figures...))
	}
	fmt.Print(table)
	fmt.Printf("\nLead over the better rival, in points: %+.2f on average, %+.2f at worst (scikit-learn %s).\n",
		stat.Mean(leads, nil), slices.Min(leads), rivals[trials[0].key()].Version)
}
