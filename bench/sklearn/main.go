// Sklearn times the default method of train solve beside scikit-learn, on lasso
// and l1 logistic problems, to the same duality gap.
//
//	go run ./bench/sklearn -data-dir DIR
//
// DIR/libsvm holds the files, from the LIBSVM collection. Both sides run on one
// thread with the data in memory. Our time includes converting the data to
// columns and every certificate. scikit-learn gets the data in its own layout,
// its fastest solver, and the loosest tolerance that reaches the gap; finding
// those takes a few minutes, and -tuned keeps them for the next run.
package main

import (
	"cmp"
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"

	"github.com/untuned-go/untuned/bench/internal/convexrace"
	"github.com/untuned-go/untuned/internal/atomicfile"
	"github.com/untuned-go/untuned/models/linear"
	"github.com/untuned-go/untuned/optim/convex"
	"github.com/untuned-go/untuned/train/solve"
)

//go:embed rival.py
var script string

const targetGap = 1e-8

// task is a problem, and the rival's settings for it once they are known.
type task struct {
	Path string      `json:"path"`
	Loss linear.Loss `json:"loss"`
	L1   float64     `json:"l1"`
	Gap  float64     `json:"gap"`
	tuning
}

type tuning struct {
	Solver string  `json:"solver"`
	Tol    float64 `json:"tol"`
}

// timing is one side's outcome.
type timing struct {
	tuning
	Seconds, Objective, Gap float64
	Version                 string
}

var tasks = []task{
	{Path: "cpusmall_scale", Loss: linear.Square, L1: 1e-2},
	{Path: "bodyfat", Loss: linear.Square, L1: 1e-3},
	{Path: "rcv1_small", Loss: linear.Square, L1: 1e-4},
	{Path: "heart_scale", Loss: linear.Logistic, L1: 1e-2},
	{Path: "a1a", Loss: linear.Logistic, L1: 1e-3},
	{Path: "mushrooms", Loss: linear.Logistic, L1: 1e-3},
	{Path: "w8a", Loss: linear.Logistic, L1: 1e-4},
	{Path: "rcv1_small", Loss: linear.Logistic, L1: 1e-4},
}

func main() {
	python := flag.String("python", "/usr/bin/python3", "a Python `interpreter` that has scikit-learn")
	tuned := flag.String("tuned", "", "a `file` in which to keep scikit-learn's best settings")
	convexrace.Main(func(dir string) error { return race(dir, *python, *tuned) })
}

func race(dir, python, tunedPath string) error {
	tuned := map[string]tuning{}
	if text, err := os.ReadFile(tunedPath); !errors.Is(err, fs.ErrNotExist) {
		if err := cmp.Or(err, json.Unmarshal(text, &tuned)); err != nil {
			return fmt.Errorf("reading %s: %w", tunedPath, err)
		}
	}
	rival := convexrace.Rival(python, "-c", script)
	in, inErr := rival.StdinPipe()
	out, outErr := rival.StdoutPipe()
	if err := cmp.Or(inErr, outErr, rival.Start()); err != nil {
		return fmt.Errorf("starting Python: %w", err)
	}
	requests, replies := json.NewEncoder(in), json.NewDecoder(out)

	fmt.Println("| Data | Loss | l1 | Ours, ms | Gap | scikit-learn, ms | Gap | Its solver | Ratio |\n|---|---|---|--:|--:|--:|--:|---|--:|")
	var ratios []float64
	var theirs timing
	for _, t := range tasks {
		name := t.Path
		key := fmt.Sprint(name, " ", t.Loss, " ", t.L1)
		t.Path, t.Gap, t.tuning = filepath.Join(dir, name), targetGap, tuned[key]
		ours, err := timeOurs(t)
		if err != nil {
			return err
		}
		if err := cmp.Or(requests.Encode(t), replies.Decode(&theirs)); err != nil {
			return fmt.Errorf("scikit-learn did not answer; install python3-sklearn, or set -python: %w", err)
		}
		if allowed := targetGap * max(1, ours.Objective); theirs.Gap > allowed || math.Abs(ours.Objective-theirs.Objective) > allowed {
			return fmt.Errorf("%s: our objective is %v, and scikit-learn's %v with a gap of %g", key, ours.Objective, theirs.Objective, theirs.Gap)
		}
		tuned[key], ratios = theirs.tuning, append(ratios, ours.Seconds/theirs.Seconds)
		fmt.Printf("| %s | %s | %g | %.3g | %.0e | %.4g | %.0e | %s | %.3f |\n",
			name, t.Loss, t.L1, 1e3*ours.Seconds, ours.Gap, 1e3*theirs.Seconds, theirs.Gap, theirs.Solver, ours.Seconds/theirs.Seconds)
	}
	convexrace.PrintSummary("scikit-learn "+theirs.Version, ratios)
	if err := cmp.Or(in.Close(), rival.Wait()); err != nil || tunedPath == "" {
		return err
	}
	text, err := json.MarshalIndent(tuned, "", "  ")
	if err != nil {
		return err
	}
	return atomicfile.WriteBytes(tunedPath, text)
}

func timeOurs(t task) (timing, error) {
	set, err := convexrace.Load(t.Path, t.Loss)
	if err != nil {
		return timing{}, err
	}
	result, seconds, err := convexrace.Time(func() (*solve.Result, error) {
		problem, err := solve.NewProblem(set, linear.Config{Loss: t.Loss, L1: t.L1})
		if err != nil {
			return nil, err
		}
		return problem.Solve(context.Background(), solve.Method{}, convex.Settings{Tolerance: t.Gap})
	})
	if err != nil {
		return timing{}, err
	}
	if result.Status != convex.Converged {
		return timing{}, fmt.Errorf("%s: our run ended as %v", t.Path, result.Status)
	}
	return timing{Seconds: seconds, Objective: result.Objective, Gap: result.Certificate}, nil
}
