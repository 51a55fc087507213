package run

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/atomicfile"
)

const (
	settingsFile   = "settings.json"
	modelFile      = "model.json"
	weightsFile    = "weights.safetensors"
	metricsFile    = "metrics.csv"
	checkpointFile = "checkpoint"
	reportFile     = "report.html"
	lockFile       = ".lock"
)

var runFiles = []string{settingsFile, modelFile, weightsFile, metricsFile, checkpointFile, checkpointFile + ".previous", reportFile}

// Folder is the folder of one run, locked against other processes until Close. The
// operating system drops the lock if the process dies.
type Folder struct {
	dir    string
	lock   *flock.Flock
	made   bool          // by Create, so Close removes it if it is still empty
	stored *settingsJSON // nil until the folder holds a run
}

// Create prepares dir for a new run, making it if need be. It refuses a folder that
// has any file which the run would overwrite. An empty dir means a new folder under
// "runs", named after the time.
func Create(dir string) (*Folder, error) {
	dir, made, err := makeFolder(dir)
	if err != nil {
		return nil, fmt.Errorf("cannot make the run's folder: %w; choose another with --out", err)
	}
	f, err := lockFolder(dir)
	if err != nil {
		return nil, err
	}
	f.made = made
	for _, name := range runFiles {
		if _, err := os.Lstat(f.path(name)); err != nil {
			continue
		}
		f.Close()
		stored, err := readSettings(dir)
		switch {
		case err != nil:
			return nil, settingErrorf("%s already has a file %s, which a run would overwrite; choose another --out", dir, name)
		case stored.Fit == nil:
			return nil, settingErrorf("%s already holds a run; choose another --out", dir)
		}
		return nil, settingErrorf("%s already holds a run; choose another --out, or continue it with 'train fit --resume'", dir)
	}
	return f, nil
}

func makeFolder(dir string) (name string, made bool, err error) {
	if dir != "" {
		_, err := os.Stat(dir)
		return dir, errors.Is(err, fs.ErrNotExist), os.MkdirAll(dir, 0o777)
	}
	if err := os.MkdirAll("runs", 0o777); err != nil {
		return "", false, err
	}
	stamp := filepath.Join("runs", time.Now().Format("20060102-150405"))
	for n, name := 2, stamp; ; n, name = n+1, fmt.Sprintf("%s-%d", stamp, n) {
		if err := os.Mkdir(name, 0o777); !errors.Is(err, fs.ErrExist) {
			return name, true, err
		}
	}
}

// Open locks the folder of an earlier Fit, so that Fit resumes it.
func Open(dir string) (*Folder, error) {
	if _, err := os.Stat(filepath.Join(dir, settingsFile)); errors.Is(err, fs.ErrNotExist) {
		return nil, settingErrorf("%s holds no run to resume; start one without --resume", dir)
	}
	f, err := lockFolder(dir)
	if err != nil {
		return nil, err
	}
	if f.stored, err = readSettings(dir); err == nil && f.stored.Fit == nil {
		err = settingErrorf("%s holds a solve run, and only fit runs can be resumed", dir)
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

func lockFolder(dir string) (*Folder, error) {
	f := &Folder{dir: dir, lock: flock.New(filepath.Join(dir, lockFile), flock.SetPermissions(0o666))}
	if locked, err := f.lock.TryLock(); err != nil {
		return nil, fmt.Errorf("cannot lock the run's folder: %w", err)
	} else if !locked {
		return nil, fmt.Errorf("%s is in use by another process; wait for it, or choose another --out", dir)
	}
	// With the lock held, a half-written file can only be that of a killed process.
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		name := entry.Name()
		if atomicfile.IsLeftover(name) && slices.ContainsFunc(runFiles, func(file string) bool { return strings.HasPrefix(name[1:], file+".") }) {
			_ = os.Remove(f.path(name)) // it only takes up room
		}
	}
	return f, nil
}

// Dir is the folder's path.
func (f *Folder) Dir() string { return f.dir }

// ReportPath is where the run's HTML report belongs.
func (f *Folder) ReportPath() string { return f.path(reportFile) }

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

// Close releases the lock. A folder that Create made and nothing was written to is
// removed again.
func (f *Folder) Close() {
	entries, _ := os.ReadDir(f.dir)
	unused := f.made && len(entries) == 1
	_ = f.lock.Close() // nothing was written to it
	if unused {
		_ = os.Remove(f.path(lockFile))
		_ = os.Remove(f.dir)
	}
}

func (f *Folder) path(name string) string { return filepath.Join(f.dir, name) }
