package run

import (
	"maps"
	"path/filepath"
	"slices"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/setting"
	"github.com/untuned-go/untuned/train/checkpoint"
	"github.com/untuned-go/untuned/train/run/internal/folder"
	"github.com/untuned-go/untuned/train/run/internal/predictor"
)

// Folder is the folder of one run, locked against other processes until Close. The
// operating system drops the lock if the process dies.
type Folder struct {
	dir    *folder.Dir
	stored *settingsJSON // nil until the folder holds a run
	// markedUnfinished says that this process has written model.json for a run in progress.
	markedUnfinished bool
}

// settingsJSON is what it takes to repeat or resume a run. It has Fit or Solve.
type settingsJSON struct {
	Version      int               `json:"version"`
	Input        data.Source       `json:"input"`
	Fit          *Settings         `json:"fit,omitempty"`
	Solve        map[string]string `json:"solve,omitempty"`
	Fingerprints fingerprints      `json:"fingerprints,omitzero"`
}

type fingerprints struct {
	Train string `json:"train"`
	Test  string `json:"test,omitempty"`
	// Validation is that of a caller's set which decides what is kept.
	Validation string `json:"validation,omitempty"`
}

// Create prepares dir for a new run, making it if need be. It refuses a folder that
// has any file which the run would overwrite. An empty dir means a new folder under
// "runs", named after the time.
func Create(dir string) (*Folder, error) {
	locked, err := folder.Create(dir)
	if err != nil {
		return nil, err
	}
	return &Folder{dir: locked}, nil
}

// Open locks the folder of an earlier Fit, so that Fit resumes it.
func Open(dir string) (*Folder, error) {
	locked, err := folder.Open(dir)
	if err != nil {
		return nil, err
	}
	stored, err := folder.ReadJSON[settingsJSON](locked.File(folder.Settings))
	if err == nil && stored.Fit == nil {
		err = setting.Errorf("%s holds a solve run, and only fit runs can be resumed", dir)
	}
	if err != nil {
		locked.Abandon()
		return nil, err
	}
	// The run goes on with the examples it began with, so its table is read by the
	// rules of that time. Without a description, there is no checkpoint either.
	model, err := folder.ReadJSON[predictor.Description](locked.File(folder.Model))
	if err == nil && model.Schema != nil && stored.Fit.From == "" {
		stored.Input.SchemaVersion = model.Schema.Version
	}
	return &Folder{dir: locked, stored: stored}, nil
}

// Dir is the folder's path.
func (f *Folder) Dir() string { return f.dir.Path }

// ReportPath is where the run's HTML report belongs.
func (f *Folder) ReportPath() string { return f.dir.File(folder.Report) }

// Warnings returns the trouble that the folder has got over since the last call: a
// file system without locks, or metrics that SaveLinear could not write. Fit passes
// them to Job.Warn.
func (f *Folder) Warnings() []error {
	warnings := f.dir.Warnings
	f.dir.Warnings = nil
	return warnings
}

// Settings returns what the folder's fit was started with, or zero values if there
// is none.
func (f *Folder) Settings() (data.Source, Settings) {
	if f.stored == nil || f.stored.Fit == nil {
		return data.Source{}, Settings{}
	}
	settings := f.stored.Fit.withDefaults()
	settings.Options = maps.Clone(settings.Options)
	return f.stored.Input, settings
}

// Close releases the lock. If no run was stored, it also removes what Create made.
func (f *Folder) Close() {
	if f.stored == nil {
		f.dir.Abandon()
	} else {
		f.dir.Close()
	}
}

// describe writes the two JSON files. The settings come first: from then on the
// folder holds a run that can be resumed. Weights that are there keep their description.
func (f *Folder) describe(settings settingsJSON, model predictor.Description) error {
	settings.Version = folder.Version
	settings.Input.Data = fromAnywhere(settings.Input.Data)
	settings.Input.Test = fromAnywhere(settings.Input.Test)
	if err := folder.WriteJSON(f.dir, folder.Settings, settings); err != nil {
		return err
	}
	f.stored = &settings
	if f.dir.HasModel() {
		return nil
	}
	return f.describeModel(model)
}

// writeModel replaces the weights, and then their description. That stays the same
// while a run is unfinished.
func (f *Folder) writeModel(model predictor.Description, weights checkpoint.Tensors) error {
	if err := f.dir.WriteWeights(weights); err != nil {
		return err
	}
	if model.Unfinished && f.markedUnfinished {
		return nil
	}
	return f.describeModel(model)
}

func (f *Folder) describeModel(model predictor.Description) error {
	model.Version = folder.Version
	err := folder.WriteJSON(f.dir, folder.Model, model)
	f.markedUnfinished = err == nil && model.Unfinished
	return err
}

// fromAnywhere makes a path absolute, so that a run resumes from any directory.
func fromAnywhere(name string) string {
	if name == "-" || slices.Contains(data.Names(), name) {
		return name
	}
	return absolute(name)
}

func absolute(path string) string {
	if full, err := filepath.Abs(path); err == nil && path != "" {
		return full
	}
	return path
}
