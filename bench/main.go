// Command bench times untuned against stock Gorgonia, PyTorch and OpenBLAS:
//
//	go run ./bench [-rounds 7] [-python /usr/bin/python3,ANOTHER] [-compile] [case ...]
//
// Every contestant is a process of its own. They run one after another in each
// round, so that a slow spell of the machine hits all alike, and each figure is a
// median over the rounds. A rival races with several settings, and its fastest counts.
package main

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/untuned-go/untuned/models/fastblas"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run() error {
	if spec := os.Getenv(workVariable); spec != "" {
		return serve(spec)
	}
	var names []string
	for _, c := range cases {
		names = append(names, c.name)
	}
	var s suite
	flag.IntVar(&s.rounds, "rounds", 7, "how often each contestant is measured")
	pythons := flag.String("python", "/usr/bin/python3", "Pythons with torch and numpy, separated by commas; the fastest counts")
	flag.BoolVar(&s.compile, "compile", false, "let PyTorch 2 try torch.compile too (needs g++, and up to a minute for each model)")
	flag.BoolVar(&s.slow, "slow", false, "run Gorgonia's tape on the ResNets too (minutes, and many GB)")
	flag.Usage = func() {
		fmt.Fprintf(os.Stderr, "usage: bench [flags] [case ...]\ncases: %s (default: all)\nor single graphs: %s\n",
			strings.Join(names, " "), strings.Join(slices.Sorted(maps.Keys(stockGraphs)), " "))
		flag.PrintDefaults()
	}
	flag.Parse()
	s.pythons = strings.Split(*pythons, ",")
	if s.rounds < 1 {
		return errors.New("-rounds must be at least 1")
	}
	for _, name := range flag.Args() {
		if !slices.Contains(names, name) && stockGraphs[name] == nil {
			return fmt.Errorf("there is no case %q: use %s", name, strings.Join(names, ", "))
		}
	}
	fmt.Printf("%s, %s, %d threads, %s kernel\n", runtime.Version(), runtime.GOARCH, runtime.GOMAXPROCS(0), fastblas.Kernel())
	for _, c := range cases {
		if flag.NArg() == 0 || slices.Contains(flag.Args(), c.name) {
			fmt.Printf("\n%s: %s\n", c.name, c.title)
			if err := c.run(&s); err != nil {
				return fmt.Errorf("%s: %w", c.name, err)
			}
		}
	}
	if graphs := slices.DeleteFunc(flag.Args(), func(name string) bool { return stockGraphs[name] == nil }); len(graphs) > 0 {
		return s.graphs(graphs...)
	}
	return nil
}
