// Package folder is the folder of a run on disk: its lock, the names of its files
// and their version. docs/runs.md describes the files.
package folder

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/untuned-go/untuned/internal/atomicfile"
	"github.com/untuned-go/untuned/internal/setting"
	"github.com/untuned-go/untuned/train/internal/lockdir"
)

// The files of a run.
const (
	Settings   = "settings.json"
	Model      = "model.json"
	Weights    = "weights.safetensors"
	Metrics    = "metrics.csv"
	Rows       = "rows.json"
	Checkpoint = "checkpoint"
	Report     = "report.html"
)

// comparison marks the folder of package compare.
const comparison = "comparison.json"

var files = []string{Settings, Model, Weights, Metrics, Rows, Checkpoint, Checkpoint + ".previous", Report}

// Dir is a locked folder.
type Dir struct {
	*lockdir.Dir
	// Warnings holds trouble that has been got over.
	Warnings []error
}

// Create locks a folder that holds no run, making it if need be. An empty path
// means a new folder under "runs", named after the time.
func Create(path string) (*Dir, error) {
	lock := lockdir.Lock
	if path == "" {
		lock = lockdir.LockNew
		path = filepath.Join("runs", time.Now().Format("20060102-150405"))
	}
	locked, err := lock(path)
	if err != nil {
		return nil, err
	}
	d := enter(locked)
	if err := d.checkUnused(); err != nil {
		d.Abandon()
		return nil, err
	}
	return d, nil
}

func (d *Dir) checkUnused() error {
	taken := slices.IndexFunc(files, d.has)
	if taken < 0 && d.has(comparison) {
		return setting.Errorf("%s holds a comparison; choose another --out", d.Path)
	}
	if taken < 0 {
		return nil
	}
	stored, err := ReadJSON[struct {
		Fit json.RawMessage `json:"fit"`
	}](d.File(Settings))
	switch {
	case err != nil:
		return setting.Errorf("%s already has a file %s, which a run would overwrite; choose another --out", d.Path, files[taken])
	case stored.Fit == nil:
		return setting.Errorf("%s already holds a run; choose another --out", d.Path)
	}
	return setting.Errorf("%s already holds a run; choose another --out, or continue it with 'train fit --resume'", d.Path)
}

// Open locks a folder that holds a run.
func Open(path string) (*Dir, error) {
	if _, err := os.Stat(filepath.Join(path, Settings)); errors.Is(err, fs.ErrNotExist) {
		return nil, setting.Errorf("%s holds no run to resume; start one without --resume", path)
	}
	locked, err := lockdir.Lock(path)
	if err != nil {
		return nil, err
	}
	return enter(locked), nil
}

func enter(locked *lockdir.Dir) *Dir {
	d := &Dir{Dir: locked}
	if locked.Unlocked != nil {
		d.Warnings = append(d.Warnings, locked.Unlocked)
		return d
	}
	// With the lock held, a half-written file can only be that of a killed process.
	entries, _ := os.ReadDir(d.Path)
	for _, entry := range entries {
		name := entry.Name()
		if atomicfile.IsLeftover(name) && slices.ContainsFunc(files, func(file string) bool { return strings.HasPrefix(name[1:], file+".") }) {
			_ = os.Remove(d.File(name)) // it only takes up room
		}
	}
	return d
}

// File returns the path of one of the run's files.
func (d *Dir) File(name string) string { return filepath.Join(d.Path, name) }

func (d *Dir) has(name string) bool {
	_, err := os.Lstat(d.File(name))
	return err == nil
}

// HasModel reports whether there are weights and their description.
func (d *Dir) HasModel() bool { return d.has(Model) && d.has(Weights) }

// HasCheckpoint reports whether there is a checkpoint, sound or not.
func (d *Dir) HasCheckpoint() bool { return d.has(Checkpoint) || d.has(Checkpoint+".previous") }
