package main

import (
	"maps"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/untuned-go/untuned/models"
)

// TestMain lets the test binary be a contestant.
func TestMain(m *testing.M) {
	if os.Getenv(workVariable) != "" {
		main()
		return
	}
	m.Run()
}

func TestRace(t *testing.T) {
	tiny := models.Config{Kind: models.ResNet18, Input: []int{3, 16, 16}, Classes: 3, Batch: 2, Width: 2}
	results, err := race([]contestant{
		{work: work{Model: tiny, Solver: "usgm"}},
		{work: work{Model: tiny, Machine: tape, Solver: stockAdam}},
		{work: work{Product: &product{M: 3, N: 4, K: 5, TransA: true}}},
	}, 1)
	if err != nil || len(results) != 3 {
		t.Fatal(results, err)
	}
	_, err = race([]contestant{{name: "odd", work: work{Model: tiny, Solver: "nonesuch"}}}, 1)
	if err == nil || !strings.Contains(err.Error(), "nonesuch") {
		t.Errorf("a failed contestant gave %v", err)
	}
}

func TestTheFastestSettingHasTheLeastMedian(t *testing.T) {
	var rounds [][]result
	for _, erratic := range []float64{5, 6, 1} {
		rounds = append(rounds, []result{{Seconds: erratic, Note: "erratic"}, {Seconds: 3, Note: "steady"}})
	}
	if got := fastestSetting(rounds); got.Note != "steady" || got.Seconds != 3 {
		t.Errorf("got %+v", got)
	}
}

func TestStockGraphsTrain(t *testing.T) {
	for name := range stockGraphs {
		step, err := work{Graph: name, Machine: fastVM, Solver: "adam"}.prepare()
		if err == nil {
			err = step()
		}
		if err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestGradientsAgreeWithPyTorch(t *testing.T) {
	s := &suite{pythons: []string{"/usr/bin/python3"}}
	if exec.Command(s.pythons[0], "-c", "import importlib.util as u; assert u.find_spec('torch')").Run() != nil {
		t.Skip("PyTorch is not installed")
	}
	c := models.Config{Kind: models.GPT, Input: []int{40}, Classes: 256, Batch: 3, Width: 64, Layers: 2}
	loss, gradient, err := s.compareGradients(c)
	if err != nil || !(loss < 1e-6 && gradient < 1e-5) {
		t.Errorf("the loss differs by %g and a gradient by %g: %v", loss, gradient, err)
	}
}

// BenchmarkGraphs times the forward and backward pass of each stock graph. The command
// compares them fairly, in processes of their own.
func BenchmarkGraphs(b *testing.B) {
	works := map[string]work{"resnet-16": {Model: resNet(16)}}
	for name := range stockGraphs {
		works[name] = work{Graph: name}
	}
	for _, name := range slices.Sorted(maps.Keys(works)) {
		for _, m := range []machine{fastBLASTape, fastVM} {
			b.Run(name+"/"+string(m), func(b *testing.B) {
				step, err := on(works[name], m, "").work.prepare()
				if err == nil {
					err = step() // touches the memory
				}
				if err != nil {
					b.Fatal(err)
				}
				b.ReportAllocs()
				for b.Loop() {
					if err := step(); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
