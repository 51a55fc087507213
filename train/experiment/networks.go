package experiment

import (
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/train"
	"github.com/untuned-go/untuned/train/report"
	"github.com/untuned-go/untuned/train/run"
)

// sweep is a solver with the values to try for its one setting.
type sweep struct {
	label, solver, setting string
	values                 []float64
}

func sweeps(diameters, rates []float64) []sweep {
	return []sweep{
		{"USGM", "usgm", "diameter", diameters},
		{"USFGM", "usfgm", "diameter", diameters},
		{"AdaGrad", "adagrad-norm", "diameter", diameters},
		{"Adam", "adam", "lr", rates},
	}
}

func universalMNIST(rn *runner) error {
	loaded, err := rn.loadImages("mnist")
	if err != nil {
		return err
	}
	settings := run.Settings{Model: models.MLP, Hidden: []int{rn.size(256, 8), rn.size(256, 8)}, Batch: 256, Epochs: rn.size(10, 1), Seed: 1}
	job := run.Job{Settings: settings, Train: head(loaded.Train, rn.size(60_000, 256)), Test: head(loaded.Test, rn.size(10_000, 64))}
	return rn.sweepSection("MNIST", job, sweeps([]float64{5, 10, 20, 35, 50}, []float64{1e-4, 1e-3, 1e-2, 1e-1}),
		"A 784-256-256-10 ReLU network.")
}

func universalCIFAR(rn *runner) error {
	loaded, err := rn.loadImages("cifar10")
	if err != nil {
		return err
	}
	settings := run.Settings{Model: models.ResNet18, Width: rn.size(16, 1), Batch: 64, Epochs: rn.size(10, 1), Seed: 1}
	job := run.Job{Settings: settings, Train: head(loaded.Train, rn.size(4000, 8)), Test: head(loaded.Test, rn.size(1000, 4))}
	return rn.sweepSection("CIFAR-10", job, sweeps([]float64{5, 20, 50}, []float64{1e-3, 1e-2}),
		"ResNet18 of width 16, with random shifts and mirroring. With so few test images, accuracies have about 1.5 points of noise.")
}

// head returns the first n examples of a set, or all if it has no more.
func head(set *data.Set, n int) *data.Set {
	if n >= set.Len() {
		return set
	}
	return set.Subset(firstRows(n))
}

func (rn *runner) sweepSection(name string, job run.Job, all []sweep, model string) error {
	section := report.Section{Title: name, Text: []string{
		fmt.Sprintf("%s %d training and %d test images, %d epochs in batches of %d, one seed; every solver gets the same initial weights, batches and number of gradients. "+
			"The curves are those of each solver's lowest training loss.", model, job.Train.Len(), job.Test.Len(), job.Settings.Epochs, job.Settings.Batch),
	}}
	section.Table.Header = []string{"solver", "setting", "training loss", "test accuracy, %"}
	accuracy := report.Axis{Label: "test accuracy, %"}
	bestCurves := report.Chart{Title: name + ", best settings", X: report.Axis{Label: "gradients"}, Y: accuracy}
	overD := report.Chart{Title: name + ", sweep of D", X: report.Axis{Label: "D", Log: true}, Y: accuracy}
	for _, s := range all {
		lowest, best, finals := math.Inf(1), newCurve(s.label), newCurve(s.label)
		for _, value := range s.values {
			text := strconv.FormatFloat(value, 'g', -1, 64)
			rn.progress("%s, %s %s", s.label, s.setting, text)
			job.Settings.Solver, job.Settings.Options = s.solver, map[string]string{s.setting: text}
			result, err := run.Fit(rn.ctx, job)
			row := []string{s.label, s.setting + " " + text, "diverged", ""}
			if err != nil && !errors.Is(err, train.ErrDiverged) {
				return err
			}
			if err == nil {
				row[2], row[3] = fmt.Sprintf("%.4f", result.Train.Loss), fmt.Sprintf("%.1f", 100*result.Last().Test.Accuracy)
				finals.add(value, 100*result.Last().Test.Accuracy)
				if result.Train.Loss < lowest {
					lowest, best = result.Train.Loss, newCurve(s.label)
					for _, e := range result.Epochs {
						best.add(float64(e.Steps), 100*e.Test.Accuracy)
					}
				}
			}
			section.Table.Rows = append(section.Table.Rows, row)
		}
		bestCurves.Series = append(bestCurves.Series, best.Series)
		if s.setting == "diameter" {
			overD.Series = append(overD.Series, finals.Series)
		}
	}
	section.Charts = []report.Chart{bestCurves, overD}
	rn.add(section)
	return nil
}
