package main

import (
	"path/filepath"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/train/run"
)

// A task is a data set and a model.
type task struct {
	name     string
	group    group
	load     loader
	settings run.Settings
}

// A group is the tasks of one table.
type group string

const (
	heldOut  group = "Held-out tasks"
	small    group = "Small tasks"
	chosenOn group = "Tasks on whose validation parts Auto's constants were chosen"
)

func allTasks(dataDir string) []task {
	mlp := func(batch, epochs int, hidden ...int) run.Settings {
		return run.Settings{Model: models.MLP, Hidden: hidden, Batch: batch, Epochs: epochs, Seed: 1}
	}
	logistic := func(batch int) run.Settings {
		return run.Settings{Model: models.Logistic, Batch: batch, Epochs: 10, Seed: 1}
	}
	own := func(graph models.Graph, batch, epochs int) run.Settings {
		return run.Settings{Graph: graph, Batch: batch, Epochs: epochs, Seed: 1}
	}
	libsvm := func(name string) string { return filepath.Join(dataDir, "libsvm", name) }
	withTest := func(train, test string) loader {
		return fromSource(data.Source{Data: libsvm(train), Test: libsvm(test)})
	}
	split := func(path string, t data.Task) loader {
		return fromSource(data.Source{Data: path, Task: t, HoldOut: 0.2, Seed: 1})
	}
	mnist := fromSource(data.Source{Data: "mnist"})
	fashion := fromSource(data.Source{Data: "fashion-mnist"})
	cifar := fromSource(data.Source{Data: filepath.Join(dataDir, "cifar10")})
	shakespeare := filepath.Join(dataDir, "text", "tinyshakespeare.txt")
	return []task{
		{"letters", heldOut, nextLetters(shakespeare, 8, 128_000, 12_800), own(residualLanguageModel, 64, 1)},
		{"convnet", heldOut, firstOf(fashion, 19_200, 3200), own(convolutions, 32, 1)},
		{"gru", heldOut, rotated(firstOf(mnist, 6400, 640)), own(gru, 32, 2)},

		{"adult", small, split(libsvm("a1a.t"), data.Classify), mlp(128, 5, 64, 64)},
		{"w8a", small, split(libsvm("w8a"), data.Classify), mlp(128, 5, 64, 64)},
		{"w1a", small, split(libsvm("w1a"), data.Classify), logistic(16)},
		{"wine", small, split(filepath.Join(dataDir, "tables", "wine-red.csv"), data.Regress), mlp(32, 15, 64, 64)},
		{"narrow", small, fashion, mlp(64, 3, 32, 32, 32)},
		{"wide", small, mnist, mlp(1024, 5, 512)},

		{"links", chosenOn, links(filepath.Join(dataDir, "graph", "email-Eu-core.txt")), own(factorization, 256, 5)},
		{"mnist", chosenOn, mnist, mlp(256, 10, 256, 256)},
		{"fashion", chosenOn, fashion, mlp(256, 10, 256, 256)},
		{"deep", chosenOn, fashion, mlp(128, 5, 128, 128, 128, 128, 128, 128, 128)},
		{"batch-16", chosenOn, mnist, mlp(16, 2, 128)},
		{"batch-2048", chosenOn, fashion, mlp(2048, 15, 256, 256)},
		{"unscaled", chosenOn, fromSource(data.Source{Data: "mnist", Scale: data.Unscaled}), mlp(256, 4, 256, 256)},
		{"linear", chosenOn, mnist, logistic(256)},
		{"news20", chosenOn, withTest("news20.bz2", "news20.t"), logistic(256)},
		{"rcv1", chosenOn, withTest("rcv1_small", "rcv1_small.t"), logistic(32)},
		{"cifar-mlp", chosenOn, cifar, mlp(64, 10, 128, 128)},
		{"splice", chosenOn, withTest("splice", "splice.t"), mlp(32, 30, 64, 64)},
		{"cpusmall", chosenOn, split(libsvm("cpusmall_scale"), data.Regress), mlp(64, 20, 64, 64)},
		{"resnet", chosenOn, cifar, run.Settings{Model: models.ResNet18, Width: 16, Batch: 64, Epochs: 10, Seed: 1}},
	}
}
