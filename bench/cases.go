package main

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"text/tabwriter"

	"gonum.org/v1/gonum/stat"

	"github.com/untuned-go/untuned/models"
)

// suite holds the flags, and what has been learnt about the rivals.
type suite struct {
	rounds  int
	pythons []string
	compile bool
	slow    bool
	kernel  []string // the environment of the system's fastest right OpenBLAS kernel
}

var (
	mlp       = models.Config{Kind: models.MLP, Input: []int{1, 28, 28}, Classes: 10, Batch: 256, Hidden: []int{256, 256}}
	largerMLP = models.Config{Kind: models.MLP, Input: []int{1, 28, 28}, Classes: 10, Batch: 256, Hidden: []int{1280, 1280}}
	gpt       = models.Config{Kind: models.GPT, Input: []int{64}, Classes: 256, Batch: 12, Width: 128, Layers: 4}
)

func resNet(width int) models.Config {
	return models.Config{Kind: models.ResNet18, Input: []int{3, 32, 32}, Classes: 10, Batch: 64, Width: width}
}

var cases = []struct {
	name, title string
	run         func(*suite) error
}{
	{"mlp", "one step, 784-256-256-10, batch 256", func(s *suite) error { return s.steps(mlp, true) }},
	{"mlp-10x", "one step, 784-1280-1280-10, batch 256", func(s *suite) error { return s.steps(largerMLP, true) }},
	{"data-10x", "one epoch of the MLP with USGM", (*suite).epochs},
	{"resnet-16", "one step, ResNet18 of width 16, batch 64", func(s *suite) error { return s.steps(resNet(16), s.slow) }},
	{"resnet", "one step, ResNet18, batch 64", func(s *suite) error { return s.steps(resNet(64), s.slow) }},
	{"gpt", "one step, transformer of 4 layers of 128, batch 12×64", func(s *suite) error { return s.steps(gpt, false) }},
	{"gpt-gradients", "its loss and gradients beside PyTorch's, from the same weights and batch", (*suite).gradients},
	{"graphs", "five graphs of Gorgonia's own operations", func(s *suite) error {
		return s.graphs("dense", "tiny", "rnn", "convnet", "regularized")
	}},
	{"more-graphs", "three of other kinds", func(s *suite) error { return s.graphs("float64", "lstm", "attention") }},
	{"sgemm", "the MLP's products in float32", func(s *suite) error { return s.products(false) }},
	{"dgemm", "the MLP's products in float64", func(s *suite) error { return s.products(true) }},
}

// on returns a contestant that runs the stock graph of w.
func on(w work, m machine, solver string) contestant {
	w.Machine, w.Solver = m, solver
	return contestant{name: fmt.Sprintf("stock graph, %s, %s", m, cmp.Or(solver, "no solver")), work: w}
}

// steps compares training steps of a ready-made model.
func (s *suite) steps(c models.Config, withTape bool) error {
	var ours []contestant
	for _, solver := range []string{"adam", "usgm", "usfgm", "auto"} {
		ours = append(ours, contestant{name: "untuned, " + solver, work: work{Model: c, Solver: solver}})
	}
	w := work{Model: c}
	if c.Kind != models.GPT {
		ours = append(ours, on(w, fastVM, "adam"), on(w, fastVM, "auto"))
	}
	if withTape {
		ours = append(ours, on(w, tape, stockAdam), on(w, fastBLASTape, stockAdam))
	}
	_, err := s.besideTorch(w, ours...)
	return err
}

// graphs compares the machines on stock graphs.
func (s *suite) graphs(names ...string) error {
	var gains []float64
	for _, name := range names {
		fmt.Printf("\n%s\n", name)
		w := work{Graph: name}
		results, err := s.besideTorch(w, on(w, fastBLASTape, ""), on(w, fastVM, ""), on(w, fastVM, "adam"))
		if err != nil {
			return err
		}
		gains = append(gains, results[0].Seconds/results[1].Seconds)
	}
	fmt.Printf("\nfastvm is %.1f times as fast as the tape; the geometric mean is %.1f\n", gains, stat.GeometricMean(gains, nil))
	return nil
}

// besideTorch reports on a race of ours with PyTorch on w, or without it if it is not
// installed. It returns the results of ours.
func (s *suite) besideTorch(w work, ours ...contestant) ([]result, error) {
	_ = s.chooseKernel() // PyTorch may have another BLAS
	lean := w
	lean.Lean = true
	least, err := race([]contestant{s.rival(s.pythons[0], lean)}, 1)
	if err != nil {
		fmt.Println("PyTorch is left out:", err)
		return s.report(ours)
	}
	fmt.Printf("PyTorch's peak memory at its leanest settings is %.0f MB (%s)\n", least[0].PeakMB, least[0].Note)
	theirs, results, err := s.raceRivals(w, ours...)
	if err != nil {
		return nil, err
	}
	return results, printResults(slices.Concat(s.rivals(w), ours), slices.Concat(theirs, results))
}

func (s *suite) epochs() error {
	_, err := s.report([]contestant{
		{name: "60,000 images", work: work{Model: mlp, Solver: "usgm", Epoch: 60_000}},
		{name: "600,000 images", work: work{Model: mlp, Solver: "usgm", Epoch: 600_000}},
	})
	return err
}

func (s *suite) report(contestants []contestant) ([]result, error) {
	results, err := race(contestants, s.rounds)
	if err != nil {
		return nil, err
	}
	return results, printResults(contestants, results)
}

// printResults gives ratios to the first contestant.
func printResults(contestants []contestant, results []result) error {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\tms\tratio\tpeak MB\t")
	for i, r := range results {
		fmt.Fprintf(table, "%s\t%.4g\t%.2f\t%.0f\t%s\n", contestants[i].name, 1e3*r.Seconds, r.Seconds/results[0].Seconds, r.PeakMB, r.Note)
	}
	return table.Flush()
}

// mlpProducts are the distinct products of one step.
var mlpProducts = []product{
	{M: 256, N: 256, K: 784}, {M: 784, N: 256, K: 256, TransA: true},
	{M: 256, N: 256, K: 256}, {M: 256, N: 256, K: 256, TransA: true}, {M: 256, N: 256, K: 256, TransB: true},
	{M: 256, N: 10, K: 256}, {M: 256, N: 10, K: 256, TransA: true}, {M: 256, N: 256, K: 10, TransB: true},
}

func (s *suite) products(double bool) error {
	if err := s.chooseKernel(); err != nil {
		fmt.Println("OpenBLAS is left out:", err)
		return nil
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "m×n×k\tfastblas GFLOPS\tOpenBLAS GFLOPS\tspeed ratio\t")
	for _, p := range mlpProducts {
		p.Float64 = double
		w := work{Product: &p}
		rivals, results, err := s.raceRivals(w, contestant{name: "fastblas", work: w})
		if err != nil {
			return err
		}
		theirs, ours := rivals[0], results[0]
		flops := 2e-9 * float64(p.M*p.N*p.K)
		fmt.Fprintf(table, "%v\t%.0f\t%.0f\t%.2f\t%s\n", p, flops/ours.Seconds, flops/theirs.Seconds, theirs.Seconds/ours.Seconds, theirs.Note)
	}
	return table.Flush()
}
