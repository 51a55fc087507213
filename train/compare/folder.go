package compare

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/untuned-go/untuned/internal/atomicfile"
	"github.com/untuned-go/untuned/internal/safecsv"
	"github.com/untuned-go/untuned/internal/setting"
	"github.com/untuned-go/untuned/train/internal/lockdir"
	"github.com/untuned-go/untuned/train/report"
)

// Options say where a comparison keeps its work, and how it shows its progress.
// With the zero value it keeps and shows nothing.
type Options struct {
	// Dir is the folder for the runs, table.csv, records.csv and report.html.
	// It is made if need be, and refused if it holds another task's results.
	Dir string
	// Redo names solvers or methods whose kept runs are not to be used.
	Redo []string
	// Command holds the arguments that asked for the comparison. The report
	// shows them, and StoredCommand returns them.
	Command []string

	// Log is given a line about each run, and about anything unusual.
	Log func(line string)
	// AfterStep reports how far the current run has come, from 0 to 1.
	AfterStep func(run string, done float64)
}

const (
	// Each version reads tables by the schema version of the same number.
	formatVersion = 3

	manifestFile = "comparison.json"
	tableFile    = "table.csv"
	recordsFile  = "records.csv"
	reportFile   = "report.html"
	runsDir      = "kept"
)

// A manifest marks a folder as that of a comparison.
type manifest struct {
	Version int `json:"version"`
	// Task holds what all runs in the folder share, by the name of its flag.
	Task    map[string]json.RawMessage `json:"task"`
	Command []string                   `json:"command,omitempty"`
}

// StoredCommand returns the Options.Command of the last comparison in dir.
func StoredCommand(dir string) ([]string, error) {
	m, err := readManifest(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, setting.Errorf("%s holds no comparison to resume; start one without --resume", dir)
	}
	return m.Command, err
}

// StoredSchemaVersion returns the data.Source.SchemaVersion with which a table must
// be read to go on with the comparison in dir. It is 0 for the latest version, or if
// there is no comparison.
func StoredSchemaVersion(dir string) int {
	if m, err := readManifest(dir); err == nil && m.Version < formatVersion {
		return m.Version
	}
	return 0
}

func readManifest(dir string) (m manifest, err error) {
	path := filepath.Join(dir, manifestFile)
	content, err := os.ReadFile(path)
	if err != nil {
		return m, err
	}
	if err := json.Unmarshal(content, &m); err != nil {
		return m, fmt.Errorf("%s is damaged (%w); choose another --out", path, err)
	}
	if m.Version < 1 || m.Version > formatVersion {
		return m, fmt.Errorf("%s has version %d, and this program reads up to version %d; upgrade untuned", path, m.Version, formatVersion)
	}
	return m, nil
}

// A folder keeps the finished runs of a comparison, in memory and, if it has a
// Dir, on disk.
type folder struct {
	Options
	lock  *lockdir.Dir
	fresh bool              // this call wrote the first manifest
	made  map[string][]byte // the runs of this call, by file name

	done, total int // runs
	foreign     int // kept runs that another build of the program made
}

// openFolder locks the folder for a task, which is the data's fingerprint and a
// struct of settings. graph is nil unless those describe a graph of the caller's.
func openFolder[T any](o Options, specs []spec, fingerprint string, task T, graph *graphProbe) (*folder, error) {
	for _, name := range o.Redo {
		if !slices.ContainsFunc(specs, func(s spec) bool { return s.name == name }) {
			return nil, setting.Errorf("--redo %s: the comparison has nothing of that name", name)
		}
	}
	f := &folder{Options: o, made: map[string][]byte{}}
	if o.Dir == "" {
		return f, nil
	}
	m := manifest{Version: formatVersion, Command: o.Command}
	encoded, err := json.Marshal(task)
	if err := errors.Join(err, json.Unmarshal(encoded, &m.Task)); err != nil {
		return nil, err
	}
	m.Task["data"] = json.RawMessage(`"` + fingerprint + `"`)

	f.lock, err = lockdir.Lock(o.Dir)
	if err != nil {
		return nil, err
	}
	if f.lock.Unlocked != nil && o.Log != nil {
		o.Log("warning: " + f.lock.Unlocked.Error())
	}
	if err := f.claim(m, graph); err != nil {
		f.close(err)
		return nil, err
	}
	return f, nil
}

// claim writes the manifest, unless the folder holds other results.
func (f *folder) claim(m manifest, graph *graphProbe) error {
	stored, err := readManifest(f.Dir)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		for _, name := range []string{reportFile, tableFile, recordsFile, "settings.json"} {
			if _, err := os.Lstat(filepath.Join(f.Dir, name)); err == nil {
				return setting.Errorf("%s has a file %s that is not from a comparison; choose another --out", f.Dir, name)
			}
		}
		f.fresh = true
	case err != nil:
		return err
	case string(stored.Task["data"]) != string(m.Task["data"]):
		return setting.Errorf("%s holds a comparison with other --data, or with data that was read or held out in another way; choose another --out", f.Dir)
	default:
		m.Version = stored.Version // which says how its data was read
		for _, key := range slices.Concat(slices.Sorted(maps.Keys(m.Task)), slices.Sorted(maps.Keys(stored.Task))) {
			isSame := string(stored.Task[key]) == string(m.Task[key]) || key == "graph" && graph.matches(stored.Task[key])
			if !isSame {
				return setting.Errorf("%s holds a comparison with other --%s; choose another --out", f.Dir, key)
			}
		}
	}
	encoded, err := json.Marshal(m)
	if err == nil {
		err = os.MkdirAll(filepath.Join(f.Dir, runsDir), 0o777)
	}
	if err != nil {
		return err
	}
	return atomicfile.WriteBytes(filepath.Join(f.Dir, manifestFile), append(encoded, '\n'))
}

// close releases the folder, given how the comparison ended. A new one that failed
// before its first run leaves nothing, which would only bar the corrected call.
func (f *folder) close(err error) {
	switch {
	case f.lock == nil:
	case err == nil || len(f.made) > 0 || errors.Is(err, context.Canceled):
		f.lock.Close()
	default:
		if f.fresh {
			// What cannot be removed only takes up room.
			_ = os.Remove(filepath.Join(f.Dir, manifestFile))
			_ = os.Remove(filepath.Join(f.Dir, runsDir))
		}
		f.lock.Abandon()
	}
}

func (f *folder) logf(format string, args ...any) {
	if f.Log != nil {
		f.Log(fmt.Sprintf(format, args...))
	}
}

// finish writes the files that sum a comparison up.
func (f *folder) finish(table, records [][]string, page report.Page) error {
	if f.foreign > 0 {
		f.logf("%d kept runs come from another build of this program; if a method has changed since, repeat it with --redo NAME", f.foreign)
	}
	if f.Dir == "" {
		return nil
	}
	writeCSV := func(name string, rows [][]string) error {
		return atomicfile.Write(filepath.Join(f.Dir, name), func(w io.Writer) error {
			out := safecsv.NewWriter(w)
			for _, row := range rows {
				out.Write(row...)
			}
			return out.Flush()
		})
	}
	if len(f.Command) > 0 {
		page.Sections = append(page.Sections, report.Section{Title: "Command", Verbatim: commandLine(f.Command)})
	}
	return errors.Join(writeCSV(tableFile, table), writeCSV(recordsFile, records), page.Save(filepath.Join(f.Dir, reportFile)))
}
