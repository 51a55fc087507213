// Solvers makes the tables and the plot of docs/measurements/solvers.md, by running what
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

func main() {
	dataDir := flag.String("data-dir", os.Getenv("UNTUNED_DATA"), "folder with cifar10, libsvm and tables")
	out := flag.String("out", filepath.Join("runs", "solvers"), "folder for the runs and the plot")
	onlyTasks := flag.String("tasks", "", "comma-separated tasks to run (default: all)")
	without := flag.String("without", "", "a task to leave out")
	onlySolvers := flag.String("solvers", "", "comma-separated columns to fill (default: all)")
	redo := flag.String("redo", "", "a solver without a rate whose code has changed since its runs were kept")
	flag.Parse()
	log.SetFlags(0)

	r := results{
		tasks:      pick(allTasks(*dataDir), *onlyTasks, func(t task) string { return t.name }),
		contenders: pick(contenders, *onlySolvers, func(c contender) string { return c.title }),
		outcomes:   map[cell]outcome{},
	}
	r.tasks = slices.DeleteFunc(r.tasks, func(t task) bool { return t.name == *without })
	for _, t := range r.tasks {
		if err := r.fill(t, filepath.Join(*out, t.name), *redo); err != nil {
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

func (r results) fill(t task, dir, redo string) error {
	loaded, err := data.Load(context.Background(), t.source)
	if err != nil {
		return err
	}
	for _, c := range r.contenders {
		a := arena{t, loaded, compare.Options{Dir: dir, Log: func(line string) { log.Print(t.name, ": ", line) }}}
		if name, _, _ := strings.Cut(c.variants[0], ":"); name == redo {
			a.options.Redo = []string{redo}
		}
		r.outcomes[cell{t.name, c.title}], err = a.best(c)
		if err != nil {
			return err
		}
	}
	return nil
}
