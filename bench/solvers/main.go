// Solvers makes the tables and the plot of docs/measurements/solvers.md, by running what
// "train compare" runs on each task. Finished runs are kept, so it can be
// interrupted, or split among processes with -tasks.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

func main() {
	dataDir := flag.String("data-dir", os.Getenv("UNTUNED_DATA"), "folder with cifar10, graph, libsvm, tables and text")
	out := flag.String("out", filepath.Join("runs", "solvers"), "folder for the runs and the plot")
	onlyTasks := flag.String("tasks", "", "comma-separated tasks to run (default: all)")
	without := flag.String("without", "", "a task to leave out")
	onlySolvers := flag.String("solvers", "", "comma-separated columns to fill, besides Adam's (default: all)")
	flag.Parse()
	log.SetFlags(0)

	tasks := pick(allTasks(*dataDir), *onlyTasks, func(t task) string { return t.name })
	rivals := pick(contenders, *onlySolvers, func(c contender) string { return c.title })
	rivals = slices.DeleteFunc(slices.Clone(rivals), func(c contender) bool { return c.title == adam.title })
	r := results{contenders: append([]contender{adam}, rivals...)}
	for _, t := range tasks {
		if t.name == *without {
			continue
		}
		if err := r.add(t, filepath.Join(*out, t.name)); err != nil {
			log.Fatalf("%s: %v", t.name, err)
		}
	}
	fmt.Print(r.markdown())
	if err := r.savePlot(filepath.Join(*out, "auto-and-adam.svg")); err != nil {
		log.Fatal(err)
	}
}

// pick returns the items that a comma-separated list names, or all without one.
func pick[T task | contender](all []T, list string, name func(T) string) (picked []T) {
	if list == "" {
		return all
	}
	for wanted := range strings.SplitSeq(list, ",") {
		i := slices.IndexFunc(all, func(item T) bool { return strings.EqualFold(name(item), wanted) })
		if i < 0 {
			log.Fatalf("nothing is called %q; docs/measurements/solvers.md has the names", wanted)
		}
		picked = append(picked, all[i])
	}
	return picked
}
