package main

import (
	"path/filepath"
	"slices"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/train/run"
)

// A task is a data set and a model: one folder of train compare.
type task struct {
	name     string
	group    group
	source   data.Source
	settings run.Settings
}

// A group is the tasks of one table.
type group int

const (
	chosenOn group = iota // Auto's constants were chosen on validation parts of these
	resNet                // and of this
	unseen                // but not of these
)

func (g group) among(tasks []task) []task {
	return slices.DeleteFunc(slices.Clone(tasks), func(t task) bool { return t.group != g })
}

func allTasks(dataDir string) []task {
	mlp := func(batch, epochs int, hidden ...int) run.Settings {
		return run.Settings{Model: models.MLP, Hidden: hidden, Batch: batch, Epochs: epochs, Seed: 1}
	}
	linear := func(kind models.Kind, batch, epochs int) run.Settings {
		return run.Settings{Model: kind, Batch: batch, Epochs: epochs, Seed: 1}
	}
	libsvm := func(name string) string { return filepath.Join(dataDir, "libsvm", name) }
	mnist, fashion := data.Source{Data: "mnist"}, data.Source{Data: "fashion-mnist"}
	cifar := data.Source{Data: filepath.Join(dataDir, "cifar10")}
	return []task{
		{"mnist", chosenOn, mnist, mlp(256, 10, 256, 256)},
		{"fashion", chosenOn, fashion, mlp(256, 10, 256, 256)},
		{"deep", chosenOn, fashion, mlp(128, 5, 128, 128, 128, 128, 128, 128, 128)},
		{"batch-16", chosenOn, mnist, mlp(16, 2, 128)},
		{"batch-2048", chosenOn, fashion, mlp(2048, 15, 256, 256)},
		{"unscaled", chosenOn, data.Source{Data: "mnist", Scale: data.Unscaled}, mlp(256, 4, 256, 256)},
		{"linear", chosenOn, mnist, linear(models.Logistic, 256, 10)},
		{"resnet", resNet, cifar, run.Settings{Model: models.ResNet18, Width: 16, Batch: 64, Epochs: 10, Seed: 1}},
		{"news20", unseen, data.Source{Data: libsvm("news20.bz2"), Test: libsvm("news20.t")}, linear(models.Logistic, 256, 10)},
		{"cifar-mlp", unseen, cifar, mlp(64, 10, 128, 128)},
		{"splice", unseen, data.Source{Data: libsvm("splice"), Test: libsvm("splice.t")}, mlp(32, 30, 64, 64)},
		{"cpusmall", unseen, data.Source{Data: libsvm("cpusmall_scale"), Task: data.Regress, HoldOut: 0.2, Seed: 1}, mlp(64, 20, 64, 64)},
	}
}

// A contender is a row of a table. Of several specs it shows the one that is
// best on the test set, which can only flatter it.
type contender struct {
	title string
	specs []string
}

var adamRates = []string{"3e-4", "1e-3", "3e-3", "1e-2"}

func adamSpec(rate, schedule string) string { return "adam:lr=" + rate + ":schedule=" + schedule }

func contenders(g group) []contender {
	if g == resNet {
		return []contender{
			{"Auto", []string{"auto"}},
			{"Adam 1e-3, averaged", []string{"adam:average=8"}},
			{"Adam 3e-3, cosine", []string{adamSpec("3e-3", "cosine")}},
			{"Prodigy, averaged", []string{"prodigy:average=8"}},
			{"Schedule-Free AdamW 2.5e-3", []string{"sf-adamw"}},
			{"USGM", []string{"usgm"}},
		}
	}
	var grid []string
	for _, rate := range adamRates {
		grid = append(grid, adamSpec(rate, "constant"), adamSpec(rate, "cosine"))
	}
	return []contender{
		{"Auto", []string{"auto"}},
		{"Adam, best of 8", grid},
		{"Adam 1e-3", []string{adamSpec("1e-3", "constant")}},
		{"Adam averaged, 2 rates", []string{"adam:average=8:lr=1e-3/3e-3"}},
		{"Schedule-Free AdamW, 3 rates", []string{"sf-adamw:lr=1e-3/3e-3/1e-2"}},
		{"Prodigy, best of 2", []string{"prodigy:average=8", "prodigy:schedule=cosine"}},
		{"DoG", []string{"dog"}},
		{"USGM", []string{"usgm"}},
		{"USFGM", []string{"usfgm"}},
	}
}
