package main

import (
	"fmt"
	"io"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/train"
	"github.com/untuned-go/untuned/train/run"
)

const (
	redrawInterval = 100 * time.Millisecond
	// logInterval is how often a log, which cannot show a bar, hears of a long epoch.
	logInterval = 30 * time.Second
)

// fitDisplay prints a line for each epoch, and on a terminal a bar below them.
type fitDisplay struct {
	w              io.Writer
	settings       run.Settings
	training, test *data.Set
	ranks          int

	// recentLoss is the mean over the recentSteps since the last epoch or evaluation.
	recentLoss  float64
	recentSteps int
	previous    train.Progress

	epochs, batches int
	firstStep       int                      // of this process, from which the bar counts
	bar             *progressbar.ProgressBar // nil unless w is a terminal
	shown           time.Time                // when the bar or a line last changed
	logged          time.Time                // when an epoch last got its line
}

// watch sets the job's hooks to a new display.
func watch(job *run.Job, w io.Writer) *fitDisplay {
	d := &fitDisplay{w: w, settings: job.Settings, training: job.Train, test: job.Test, ranks: job.World.Size()}
	job.Started, job.AfterStep, job.AfterEpoch, job.AfterEvaluation = d.started, d.afterStep, d.afterEpoch, d.afterEvaluation
	return d
}

func newBar(w io.Writer, total int64, options ...progressbar.Option) *progressbar.ProgressBar {
	return progressbar.NewOptions64(total, append(options,
		progressbar.OptionSetWriter(w), progressbar.OptionSetWidth(20), progressbar.OptionThrottle(redrawInterval/2),
		progressbar.OptionClearOnFinish(), progressbar.OptionUseANSICodes(true),
	)...)
}

func (d *fitDisplay) started(from train.Progress, batches int) {
	set := d.training
	d.describeData()
	fmt.Fprintf(d.w, "\n%s with %s, batch %d", d.settings.Model, d.settings.Solver, min(d.settings.Batch, set.Len()))
	if d.ranks > 1 {
		fmt.Fprintf(d.w, " over %d ranks", d.ranks)
	}
	if from.Steps > 0 {
		fmt.Fprintf(d.w, ", resuming after step %d", from.Steps)
	}
	fmt.Fprintln(d.w)

	d.batches, d.firstStep, d.previous = batches, from.Steps, from
	d.shown, d.logged = time.Now(), time.Now()
	// Some examples may be set aside, so the epochs are counted from their batches.
	steps := d.settings.TotalSteps(batches * d.settings.Batch)
	d.epochs = (steps-1)/batches + 1
	switch left := int64(steps - from.Steps); {
	case !isTerminal(d.w) || left <= 0:
	case d.settings.Folds > 0:
		d.bar = newBar(d.w, -1, progressbar.OptionSetSpinnerChangeInterval(0)) // the end is not known
	default:
		d.bar = newBar(d.w, left)
	}
}

func (d *fitDisplay) describeData() {
	set := d.training
	if textOf(set) != nil {
		fmt.Fprint(d.w, describeText(set, d.test))
		return
	}
	fmt.Fprintf(d.w, "%s: %s to train on", set.Name, count(set.Len(), "example"))
	if d.test != nil {
		fmt.Fprintf(d.w, ", %d to test", d.test.Len())
	}
	fmt.Fprintf(d.w, ", %s", count(set.Width(), "feature"))
	if set.Classes != nil {
		fmt.Fprintf(d.w, ", %d classes", len(set.Classes))
	}
}

func (d *fitDisplay) afterStep(p train.Progress) {
	d.addLoss(p)
	elapsed := time.Since(d.shown)
	if elapsed < redrawInterval || d.bar == nil && elapsed < logInterval {
		return
	}
	line := fmt.Sprintf("%s  loss %-9.4g", d.epochLabel(p.Epoch+1), d.recentLoss)
	if d.bar != nil {
		d.bar.Describe(line)
		_ = d.bar.Set(max(p.Steps-d.firstStep, 0)) // a bar that cannot be drawn is no reason to stop
	} else {
		fmt.Fprintf(d.w, "%s  at batch %d of %d\n", line, p.Batch, d.batches)
	}
	d.shown = time.Now()
}

// addLoss takes the step's own loss out of the mean over the epoch.
func (d *fitDisplay) addLoss(p train.Progress) {
	loss := d.previous.Loss + float64(p.Batch)*(p.Loss-d.previous.Loss)
	if p.Batch == 1 {
		loss = p.Loss
	}
	d.previous = p
	d.recentSteps++
	d.recentLoss += (loss - d.recentLoss) / float64(d.recentSteps)
}

func (d *fitDisplay) afterEpoch(e run.Epoch) {
	d.recentSteps = 0
	// Hundreds of short epochs would scroll everything else away.
	skipped := d.epochs > 50 && e.Epoch < d.epochs && e.Epoch%(d.epochs/10) != 0 && time.Since(d.logged) < time.Second
	switch {
	case e.Fold > 0:
		d.endFold(e)
	case !d.settings.KeepBest && !skipped:
		d.log(d.epochLabel(e.Epoch), e)
	}
}

func (d *fitDisplay) afterEvaluation(e run.Evaluation) {
	d.recentSteps = 0
	if e.Fold == 0 || time.Since(d.logged) >= logInterval/6 {
		d.log(fmt.Sprintf("step %6d", e.Steps), e)
	}
}

func (d *fitDisplay) endFold(last run.Epoch) {
	end := "stopped after"
	if last.Stopped == "" {
		end = "met the limit of"
	}
	d.println(fmt.Sprintf("fold %d/%d  %s %5d steps %5.1f s", last.Fold, d.settings.Folds, end, last.Steps, last.Seconds))
}

func (d *fitDisplay) log(label string, e run.Epoch) {
	line := fmt.Sprintf("%s  loss %-9.4g", label, e.BatchLoss)
	if e.Validation != nil {
		line += fmt.Sprintf("  validation loss %-9.4g", e.Validation.Loss)
	}
	switch set := d.training; {
	case e.Test == nil:
	case set.Classes != nil && set.Y != nil:
		line += fmt.Sprintf("  test accuracy %6.2f%%", 100*e.Test.Accuracy)
	default:
		line += fmt.Sprintf("  test loss %-9.4g", e.Test.Loss)
	}
	d.println(line + fmt.Sprintf("  step size %-8.3g %5.1f s", e.StepSize, e.Seconds))
}

func (d *fitDisplay) println(line string) {
	d.clear()
	fmt.Fprintln(d.w, line)
	d.shown, d.logged = time.Now(), time.Now()
}

func (d *fitDisplay) epochLabel(epoch int) string {
	if d.settings.Folds > 0 {
		return fmt.Sprint("epoch ", epoch)
	}
	total := fmt.Sprint(d.epochs)
	return fmt.Sprintf("epoch %*d/%s", len(total), epoch, total)
}

// clear wipes the bar, so that a line can take its place.
func (d *fitDisplay) clear() {
	if d.bar != nil {
		_ = d.bar.Clear()
	}
}
