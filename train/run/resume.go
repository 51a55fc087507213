package run

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/setting"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/train"
	"github.com/untuned-go/untuned/train/checkpoint"
	"github.com/untuned-go/untuned/train/run/internal/folder"
	"github.com/untuned-go/untuned/train/run/internal/predictor"
	"github.com/untuned-go/untuned/train/run/internal/weights"
)

// position is the checkpoint's part "progress". It points into a fitter.
type position struct {
	*train.Progress
	Fold        *int          `json:"fold"`
	Evaluations *[]Evaluation `json:"evaluations,omitempty"`
	Kept        *[]Evaluation `json:"kept,omitempty"`
	Recent      *recentLoss   `json:"recent_loss,omitempty"`
}

// parts is the state of the run, in the current fold. It has no random state, since the
// order of an epoch and each image's augmentation follow from the seed and the position.
func (f *fitter) parts() map[string]checkpoint.Part {
	parts := map[string]checkpoint.Part{
		"weights":  weights.Of(f.model),
		"solver":   f.solver,
		"progress": checkpoint.JSON(&position{&f.loop.Progress, &f.fold, &f.result.Evaluations, &f.result.Kept, &f.recent}),
		"epochs":   checkpoint.JSON(&f.result.Epochs),
	}
	if f.best != nil {
		parts["best"] = weights.Join(f.best)
	}
	return parts
}

// restore starts the run in its folder, or takes up the one that is there, and
// brings all ranks to the same state.
func (f *fitter) restore() error {
	if f.Folder == nil && f.World.Size() == 1 {
		return nil
	}
	prints := fingerprints{Train: f.Train.Fingerprint()}
	if f.Test != nil {
		prints.Test = f.Test.Fingerprint()
	}
	if f.Validation != nil && f.Settings.validates() {
		prints.Validation = f.Validation.Fingerprint()
	}
	mine := fmt.Sprint(prints)
	if string(f.World.Broadcast([]byte(mine))) != mine {
		return fmt.Errorf("rank %d has read other data from %s than rank 0", f.World.Rank(), f.Train.Name)
	}
	if err := f.findFold(prints); err != nil {
		return err
	}
	if f.Folder != nil {
		if err := f.enterFolder(prints); err != nil {
			return err
		}
	}
	if err := f.shareState(); err != nil {
		return err
	}
	return f.returnToUnfinishedFold()
}

// returnToUnfinishedFold goes back to the first earlier fold that a lower limit cut
// short. Only the current fold has its solver stored, so that one starts again.
func (f *fitter) returnToUnfinishedFold() error {
	r := &f.result
	for fold := range min(f.fold, len(r.Epochs)) {
		last := &r.Epochs[fold]
		training, _, err := f.split(fold)
		if err != nil {
			return err
		}
		if last.Stopped != "" || last.Steps >= f.Settings.TotalSteps(training.Len()) {
			continue
		}
		r.Evaluations = r.Evaluations[:firstOfFold(r.Evaluations, fold)]
		r.Epochs, r.Kept = r.Epochs[:fold], r.Kept[:fold]
		return f.begin(fold)
	}
	return nil
}

// shareState gives every rank the state of rank 0.
func (f *fitter) shareState() error {
	if f.World.Size() == 1 {
		return nil
	}
	parts := f.parts()
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		content, err := parts[name].MarshalBinary()
		if err != nil {
			return err
		}
		if err := parts[name].UnmarshalBinary(f.World.Broadcast(content)); err != nil {
			return err
		}
	}
	return nil
}

// findFold checks that the job is the folder's, and begins the fold that it is in.
func (f *fitter) findFold(prints fingerprints) error {
	fold := 0
	if f.Folder != nil && f.Folder.stored != nil {
		if err := f.checkSameRun(prints); err != nil {
			return err
		}
	}
	if f.Settings.Folds < 2 {
		return nil
	}
	if f.Folder != nil {
		file := checkpoint.File{Path: f.Folder.dir.File(folder.Checkpoint), Parts: map[string]checkpoint.Part{"progress": checkpoint.JSON(&position{Fold: &fold})}}
		if _, err := file.Load(); err != nil {
			return err
		}
	}
	fold = int(f.World.Broadcast([]byte{byte(fold)})[0])
	if fold >= f.Settings.Folds {
		return fmt.Errorf("the checkpoint is in fold %d, but the run has %d", fold+1, f.Settings.Folds)
	}
	if fold == 0 {
		return nil
	}
	return f.begin(fold)
}

func (f *fitter) checkSameRun(prints fingerprints) error {
	if err := f.Folder.CheckResume(f.Source, f.Settings); err != nil {
		return err
	}
	switch stored, dir := f.Folder.stored, f.Folder.Dir(); {
	// Without a test set some of the data was held out, so the training set differs too.
	case f.Source.Test != "" && stored.Input.Test == "" && prints != stored.Fingerprints:
		return setting.Errorf("--test conflicts with the run in %s, which was started without it", dir)
	case prints.Train != stored.Fingerprints.Train:
		return setting.Errorf("--data %s is not the data that the run in %s was started on", f.Train.Name, dir)
	case prints.Test != stored.Fingerprints.Test:
		return setting.Errorf("--test gives another test set than the run in %s was started with", dir)
	case prints.Validation != stored.Fingerprints.Validation:
		return setting.Errorf("the validation set is not the one that the run in %s was started with", dir)
	}
	return nil
}

func (f *fitter) enterFolder(prints fingerprints) error {
	for _, warning := range f.Folder.Warnings() {
		f.warn(warning)
	}
	f.checkpoint = checkpoint.File{Path: f.Folder.dir.File(folder.Checkpoint), Parts: f.parts(), Warn: f.Warn}
	if f.Folder.stored != nil {
		if err := f.loadCheckpoint(); err != nil {
			return err
		}
	}
	settings := f.Settings
	settings.From = absolute(settings.From)
	if err := f.Folder.describe(settingsJSON{Input: f.Source, Fit: &settings, Fingerprints: prints}, f.description(f.answerConfig(), false)); err != nil {
		return err
	}
	return f.Folder.dir.WriteRows(f.learntRows)
}

func (f *fitter) description(config models.Config, finished bool) predictor.Description {
	return predictor.Description{Network: &config, Schema: f.Schema, Unfinished: !finished}
}

func (f *fitter) loadCheckpoint() error {
	found, err := f.checkpoint.Load()
	if err != nil {
		return err
	}
	f.recoverReasons()
	dir, rows := f.Folder.Dir(), f.Folder.dir.MetricRows()
	switch p := f.loop.Progress; {
	// Version 1 recorded the first epoch just before there was a checkpoint.
	case !found && rows > 1:
		trained := fmt.Sprintf("%d epochs", rows)
		if f.Settings.validates() {
			trained = "best answer"
		}
		return fmt.Errorf("the checkpoint of the run in %s is gone, and starting again would overwrite the weights of its %s; put it back, or start a run in another --out", dir, trained)
	case p.Steps <= f.loop.Steps:
		return nil
	case f.Settings.Steps > 0:
		return setting.Errorf("--steps is %d, but the run in %s has reached step %d", f.Settings.Steps, dir, p.Steps)
	default:
		return setting.Errorf("--epochs is %d, but the run in %s has reached epoch %d", f.Settings.Epochs, dir, p.Epoch+min(p.Batch, 1))
	}
}

// recoverReasons finds out why the folds of a checkpoint of version 2 ended, since it
// does not say. Later ones judge a fold only at its regular validations.
func (f *fitter) recoverReasons() {
	for fold := range min(f.fold, len(f.result.Epochs)) {
		last, evaluations := &f.result.Epochs[fold], f.evaluationsOf(fold)
		if last.Stopped != "" || len(evaluations) < 2 {
			continue
		}
		if last.Steps >= f.nextValidation(evaluations[len(evaluations)-2].Steps) {
			last.Stopped = f.stalled(fold)
		}
	}
}

// CheckResume returns an error that names the first setting in which source and
// settings depart from the folder's run. The paths may differ, since Fit compares
// the data themselves, and so may Epochs and Steps, unless a schedule depends on them.
func (f *Folder) CheckResume(source data.Source, settings Settings) error {
	storedSource, storedSettings := f.Settings()
	settings = settings.withDefaults()
	was, is := flagValues(storedSource, storedSettings), flagValues(source, settings)
	names := slices.Concat([]string{"model", "solver"}, slices.Sorted(maps.Keys(is)), slices.Sorted(maps.Keys(was)))
	for _, name := range names {
		switch {
		case was[name] == is[name] || name == "data" || name == "test" || name == "schema-version":
		case name == "from" && was[name] == absolute(is[name]):
		case name == "epochs" || name == "steps":
			if !dependsOnLength(was) {
				continue
			}
			if storedSettings.Steps > 0 {
				name = "steps"
			}
			return setting.Errorf("--%s cannot change from %s: the cosine schedule or the warm-up of the run in %s is laid out for that many", name, was[name], f.Dir())
		case is[name] == "":
			return setting.Errorf("--%s conflicts with the run in %s, which has --%s %s", name, f.Dir(), name, was[name])
		case was[name] == "":
			return setting.Errorf("--%s %s conflicts with the run in %s, which was started without it", name, is[name], f.Dir())
		default:
			return setting.Errorf("--%s %s conflicts with the run in %s, which has --%s %s", name, is[name], f.Dir(), name, was[name])
		}
	}
	return nil
}

// flagValues spells out a run's settings by flag, in a form that is equal for
// equal values. A setting that is left to its default is empty.
func flagValues(source data.Source, settings Settings) map[string]string {
	options, from := settings.Options, settings.From
	settings.Options = nil
	fields := map[string]json.RawMessage{}
	// Both hold only strings and numbers. Settings come last, for its seed.
	sourceJSON, _ := json.Marshal(source)
	settingsJSON, _ := json.Marshal(settings)
	_ = json.Unmarshal(sourceJSON, &fields)
	_ = json.Unmarshal(settingsJSON, &fields)

	flags := map[string]string{}
	plain := strings.NewReplacer(`"`, "", "[", "", "]", "")
	for key, value := range fields {
		if text := plain.Replace(string(value)); text != "auto" || key == "solver" {
			flags[strings.ReplaceAll(key, "_", "-")] = text
		}
	}
	flags["from"] = from // which JSON may have escaped
	for name, text := range options {
		if x, err := strconv.ParseFloat(text, 64); err == nil {
			flags[name] = strconv.FormatFloat(x, 'g', -1, 64)
		} else if text != "constant" {
			flags[name] = text
		}
	}
	return flags
}
