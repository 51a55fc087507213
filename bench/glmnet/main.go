// Glmnet times the l1 path of train solve beside that of R's glmnet, or with -agree
// checks that the two give the same optima and validation curves.
//
//	go run ./bench/glmnet -data-dir DIR [-agree]
//
// DIR/libsvm holds the files, from the LIBSVM collection. Both sides run on one
// thread with the data in memory, an intercept, standardised columns and the same
// penalties. Our time includes converting the data to columns and every duality
// gap. glmnet gets its default tolerance and its fastest layout and algorithm.
package main

import (
	"context"
	"flag"
	"fmt"
	"math"
	"path/filepath"

	"github.com/untuned-go/untuned/bench/internal/convexrace"
	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models/linear"
	"github.com/untuned-go/untuned/optim/convex"
	"github.com/untuned-go/untuned/train/solve"
)

type task struct {
	name string
	loss linear.Loss
}

var timed = []task{
	{"cpusmall_scale", linear.Square}, {"rcv1_small", linear.Square},
	{"a1a", linear.Logistic}, {"mushrooms", linear.Logistic}, {"splice", linear.Logistic}, {"rcv1_small", linear.Logistic},
}

func main() {
	agreement := flag.Bool("agree", false, "compare the answers, and not the times")
	convexrace.Main(func(dir string) error {
		if *agreement {
			return agree(dir)
		}
		return race(dir)
	})
}

type problem struct {
	task
	set    *data.Set
	config linear.Config
}

func (t task) load(dir string) (problem, error) {
	set, err := convexrace.Load(filepath.Join(dir, t.name), t.loss)
	if err != nil {
		return problem{}, err
	}
	set = firstClasses(set)
	prepared, err := solve.NewProblem(set, linear.Config{Loss: t.loss, Intercept: true, Standardize: true})
	if err != nil {
		return problem{}, err
	}
	return problem{t, set, prepared.Config()}, nil
}

// firstClasses keeps four classes at most. On all twenty of news20, glmnet takes
// minutes to reach a tight tolerance.
func firstClasses(set *data.Set) *data.Set {
	const most = 4
	if len(set.Classes) <= most {
		return set
	}
	var rows []int
	for i, class := range set.Y {
		if class < most {
			rows = append(rows, i)
		}
	}
	set = set.Subset(rows)
	set.Classes = set.Classes[:most]
	return set
}

// solve runs our path from the data in memory.
func (p problem) solve(path solve.Path) (*solve.Result, error) {
	prepared, err := solve.NewProblem(p.set, p.config)
	if err != nil {
		return nil, err
	}
	result, err := prepared.SolvePath(context.Background(), path)
	if err != nil {
		return nil, err
	}
	for _, point := range result.Path.Points {
		if point.Status != convex.Converged.String() {
			return nil, fmt.Errorf("%s: our point at %g ended as %s", p.name, point.L1, point.Status)
		}
	}
	return result, nil
}

func penaltiesOf(result *solve.Result) (penalties []float64) {
	for _, point := range result.Path.Points {
		penalties = append(penalties, point.L1)
	}
	return penalties
}

func race(dir string) error {
	fmt.Println("| Data | Loss | Points | Ours, ms | Worst gap | glmnet, ms | Worst gap | Worst excess | Its settings | Ratio |\n|---|---|--:|--:|--:|--:|--:|--:|---|--:|")
	var ratios []float64
	var theirs answer
	for _, t := range timed {
		p, err := t.load(dir)
		if err != nil {
			return err
		}
		ours, ourTime, err := convexrace.Time(func() (*solve.Result, error) {
			return p.solve(solve.Path{Path: linear.Path{Tolerance: 1e-6}, Folds: solve.NoFolds})
		})
		if err != nil {
			return err
		}
		penalties := penaltiesOf(ours)
		theirs, err = askGlmnet("time", p, penalties, nil)
		if err != nil {
			return err
		}
		objectives, gaps, err := theirs.certify(p, penalties)
		if err != nil {
			return err
		}
		ourGap, theirGap, excess := 0.0, 0.0, math.Inf(-1)
		for k, point := range ours.Path.Points {
			unit := max(1, point.Objective)
			ourGap, theirGap, excess = max(ourGap, point.Gap/unit), max(theirGap, gaps[k]/unit), max(excess, (objectives[k]-point.Objective)/unit)
		}
		theirTime := theirs.numbers["seconds"][0]
		ratios = append(ratios, ourTime/theirTime)
		fmt.Printf("| %s | %s | %d | %.1f | %.0e | %.1f | %.0e | %.0e | %s | %.2f |\n",
			t.name, t.loss, len(penalties), 1e3*ourTime, ourGap, 1e3*theirTime, theirGap, excess, theirs.settings, ourTime/theirTime)
	}
	version := theirs.numbers["version"]
	convexrace.PrintSummary(fmt.Sprintf("glmnet %v.%v", version[0], version[1]), ratios)
	return nil
}
