// Solvers makes the tables and the plot of docs/comparison.md, by running what
// "train compare" runs on each task. Finished runs are kept, so it can be
// interrupted, or split among processes with -tasks.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/train/compare"
)

// results holds the rows of each task by their specs.
type results map[string]map[string]compare.SolverRow

func main() {
	dataDir := flag.String("data-dir", os.Getenv("UNTUNED_DATA"), "folder with cifar10 and libsvm")
	out := flag.String("out", filepath.Join("runs", "solvers"), "folder for the runs and the plot")
	only := flag.String("tasks", "", "comma-separated tasks to run (default: all)")
	redo := flag.String("redo", "", "a solver whose code has changed since its runs were kept")
	flag.Parse()
	log.SetFlags(0)

	tasks := allTasks(*dataDir)
	if *only != "" {
		var chosen []task
		for name := range strings.SplitSeq(*only, ",") {
			i := slices.IndexFunc(tasks, func(t task) bool { return t.name == name })
			if i < 0 {
				log.Fatalf("no task is called %q; docs/comparison.md lists them", name)
			}
			chosen = append(chosen, tasks[i])
		}
		tasks = chosen
	}
	all := results{}
	for _, t := range tasks {
		rows, err := runTask(t, filepath.Join(*out, t.name), strings.Fields(*redo))
		if err != nil {
			log.Fatalf("%s: %v", t.name, err)
		}
		all[t.name] = rows
	}
	for _, g := range []group{chosenOn, resNet, unseen} {
		fmt.Print(table(g, g.among(tasks), all))
	}
	if err := savePlot(chosenOn.among(tasks), all, filepath.Join(*out, "auto-and-adam.svg")); err != nil {
		log.Fatal(err)
	}
}

func runTask(t task, dir string, redo []string) (map[string]compare.SolverRow, error) {
	loaded, err := data.Load(context.Background(), t.source)
	if err != nil {
		return nil, err
	}
	plan := compare.Solvers{Settings: t.settings, FinalOnly: true}
	for _, c := range contenders(t.group) {
		for _, spec := range c.specs {
			if !slices.Contains(plan.Specs, spec) {
				plan.Specs = append(plan.Specs, spec)
			}
		}
	}
	result, err := plan.Run(context.Background(), loaded.Train, loaded.Test, compare.Options{Dir: dir, Redo: redo, Log: func(line string) { log.Print(t.name, ": ", line) }})
	if err != nil {
		return nil, err
	}
	rows := map[string]compare.SolverRow{}
	for _, row := range result.Rows {
		rows[row.Solver] = row
	}
	return rows, nil
}
