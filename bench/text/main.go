// Text makes the tables and the plot of docs/measurements/text.md: it trains the default
// transformer with each solver, and fine-tunes Auto's result on a second text. Runs
// are kept, so it can be interrupted and continued.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/train/run"
)

const fineTuningSteps = 200

func main() {
	dataDir := flag.String("data-dir", os.Getenv("UNTUNED_DATA"), "folder with text/tinyshakespeare.txt and text/alice29.txt")
	out := flag.String("out", filepath.Join("runs", "text"), "folder for the runs and the plot")
	only := flag.String("solvers", "", "comma-separated solvers to run, as train names them (default: all)")
	seed := flag.Uint64("seed", 1, "seed of every run")
	flag.Parse()
	log.SetFlags(0)

	b := benchmark{texts: filepath.Join(*dataDir, "text"), out: filepath.Join(*out, fmt.Sprint("seed", *seed))}
	if *only != "" {
		b.solvers = strings.Split(*only, ",")
	}
	if err := b.run(run.Settings{Model: models.GPT, KeepBest: true, Seed: *seed}); err != nil {
		log.Fatal(err)
	}
}

type benchmark struct {
	texts, out string
	solvers    []string // nil for all
}

func (b benchmark) wants(c contender) bool {
	return b.solvers == nil || slices.Contains(b.solvers, c.solver)
}

func (b benchmark) run(settings run.Settings) error {
	for _, name := range b.solvers {
		if !slices.ContainsFunc(fromScratch, func(c contender) bool { return c.solver == name }) {
			return fmt.Errorf("the comparison has no solver called %q", name)
		}
	}
	shakespeare, standings, err := b.compare("tinyshakespeare", settings, fromScratch)
	if err != nil {
		return err
	}
	if err := plot(standings).Save(filepath.Join(b.out, "transformer.svg")); err != nil {
		return err
	}
	if !b.wants(auto) {
		return nil
	}
	settings.From, settings.Steps = shakespeare.folder(auto.solver, nil), fineTuningSteps
	_, _, err = b.compare("alice29", settings, fineTuning)
	return err
}

// compare runs the contenders on a text, and prints their table.
func (b benchmark) compare(text string, settings run.Settings, contenders []contender) (*task, []standing, error) {
	t, err := newTask(filepath.Join(b.out, text), filepath.Join(b.texts, text+".txt"), settings)
	if err != nil {
		return nil, nil, err
	}
	var standings []standing
	for _, c := range contenders {
		if !b.wants(c) {
			continue
		}
		s, err := t.tune(c)
		if err != nil {
			return nil, nil, fmt.Errorf("%s on %s: %w", c.title, text, err)
		}
		standings = append(standings, s)
	}
	fmt.Printf("## %s\n\n%s\n", text, table(standings))
	return t, standings, nil
}
