package run

import (
	"fmt"
	"strconv"
	"time"

	"github.com/untuned-go/untuned/internal/safecsv"
	"github.com/untuned-go/untuned/train"
	"github.com/untuned-go/untuned/train/checkpoint"
)

// metricsPause follows a failure to write the metrics, since each try may wait for
// another program to close the file.
const metricsPause = 30 * time.Second

// filesDue reports whether the end of an epoch is to be stored. The files grow
// with the epochs, and thousands of short ones would spend their time writing.
func (f *fitter) filesDue(p train.Progress) bool {
	switch {
	case p.Steps == f.loop.Steps:
		return true
	case f.Settings.validates():
		return false // it is stored as it is validated
	}
	return p.Epoch < 100 || time.Since(f.saved) >= time.Second
}

// saveEvaluation stores a run that has just validated. Folds validate too often to
// store each time.
func (f *fitter) saveEvaluation(p train.Progress) error {
	switch {
	case f.Folder == nil || !f.Settings.validates() || p.Steps == f.loop.Steps: // the loop saves at its end
		return nil
	case f.Settings.Folds > 0 && time.Since(f.saved) < 2*time.Second:
		return nil
	}
	return f.save()
}

// save writes the checkpoint, and after it the files that can be made again from it.
func (f *fitter) save() error {
	skip := f.skipSave && f.agreed.Err() == nil && f.loop.Progress.Stopped == ""
	f.skipSave = false
	if skip {
		return nil
	}
	f.checkpoint.Parts = f.parts()
	if err := f.checkpoint.Save(); err != nil {
		return err
	}
	if len(f.result.Kept) > 0 {
		if err := f.writeWeights(f.bestAnswer()); err != nil {
			return err
		}
	}
	if time.Since(f.metricsFailed) > metricsPause {
		f.writeMetrics()
	}
	f.saved = time.Now()
	return nil
}

// writeWeights stores the answer so far.
func (f *fitter) writeWeights(answer checkpoint.Tensors) error {
	if f.Folder == nil {
		return nil
	}
	return f.Folder.writeModel(f.description(f.answerConfig(), false), answer)
}

// writeMetrics only warns, and once in a row: a spreadsheet that holds the file
// open is no reason to end a run.
func (f *fitter) writeMetrics() {
	if f.Folder == nil {
		return
	}
	header := []string{"epoch", "steps", "seconds", "batch_loss", "test_loss", "test_accuracy", "step_size", "h", "diameter", "distance"}
	records := f.result.Epochs
	if f.Settings.validates() {
		header = append(header, "fold", "validation_loss", "validation_accuracy")
		records = f.result.Evaluations
	}
	if f.tempers() {
		header = append(header, "validation_brier", "temperature")
	}
	var rows [][]string
	for i, e := range records {
		if i == len(records)-1 && e.Test == nil {
			e.Test = f.result.Test // the answer's, once the run has finished
		}
		row := []string{strconv.Itoa(e.Epoch), strconv.Itoa(e.Steps), safecsv.Float(e.Seconds), safecsv.Float(e.BatchLoss)}
		row = append(row, f.scoreCells(e.Test)...)
		row = append(row, safecsv.Float(e.StepSize), safecsv.Float(e.H), safecsv.Float(e.Diameter), safecsv.Float(e.Distance))
		row = append(row, strconv.Itoa(max(e.Fold, 1)))
		row = append(row, f.scoreCells(e.Validation)...)
		row = append(row, safecsv.Float(e.Brier), safecsv.Float(e.Temperature))
		rows = append(rows, row[:len(header)])
	}
	err := f.Folder.dir.WriteMetrics(header, rows)
	if err == nil {
		f.metricsFailed = time.Time{}
		return
	}
	if f.metricsFailed.IsZero() {
		f.warn(fmt.Errorf("%w; the run does not depend on it", err))
	}
	f.metricsFailed = time.Now()
}

func (f *fitter) scoreCells(score *Score) []string {
	switch {
	case score == nil:
		return []string{"", ""}
	case f.Train.Classes == nil:
		return []string{safecsv.Float(score.Loss), ""}
	}
	return []string{safecsv.Float(score.Loss), safecsv.Float(score.Accuracy)}
}
