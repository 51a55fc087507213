package compare

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"

	"github.com/untuned-go/untuned/internal/atomicfile"
)

// A keptRun is the file of a finished run. Its name is a digest of its key,
// which is all that decides the record.
type keptRun[K, R any] struct {
	Version int    `json:"version"`
	Build   string `json:"build"`
	Key     K      `json:"key"`
	Record  R      `json:"record"`
}

// A task is a run to be looked up or else computed.
type task[K, R any] struct {
	name, title  string
	key          K
	outdatedKeys []K          // of the same run under earlier rules
	suffices     func(R) bool // whether a kept record has all that is needed
	compute      func() (R, error)
	describe     func(R) string
}

func (t task[K, R]) fileName(key K) (string, error) {
	encoded, err := json.Marshal(key)
	digest := sha256.Sum256(encoded)
	return fmt.Sprintf("%s-%x.json", t.name, digest[:10]), err
}

// isOutdated reports whether the folder has this run from before its rule changed.
func (t task[K, R]) isOutdated(f *folder) bool {
	return f.Dir != "" && slices.ContainsFunc(t.outdatedKeys, func(key K) bool {
		name, _ := t.fileName(key) // It encodes, as the present key did.
		_, err := os.Stat(filepath.Join(f.Dir, runsDir, name))
		return err == nil
	})
}

func (t task[K, R]) obtain(f *folder) (R, error) {
	var none R
	name, err := t.fileName(t.key)
	if err != nil {
		return none, err
	}
	path := filepath.Join(f.Dir, runsDir, name)
	f.done++

	content := f.made[name]
	if content == nil && f.Dir != "" && !slices.Contains(f.Redo, t.name) {
		content, _ = os.ReadFile(path) // without it the run is made again
	}
	if content != nil {
		var kept keptRun[K, R]
		if json.Unmarshal(content, &kept) != nil || kept.Version < 1 || kept.Version > formatVersion {
			f.logf("%s is damaged or of another version, so the run is made again", path)
		} else if t.suffices(kept.Record) {
			if kept.Build != build() {
				f.foreign++
			}
			f.logf("[%d/%d] %s: %s (kept)", f.done, f.total, t.title, t.describe(kept.Record))
			return kept.Record, nil
		}
	}

	if content == nil && t.isOutdated(f) {
		f.logf("%s: the kept run is of an earlier rule, so it is made again", t.title)
	}
	record, err := t.compute()
	if err != nil {
		return none, err
	}
	content, err = json.Marshal(keptRun[K, R]{formatVersion, build(), t.key, record})
	if err != nil {
		return none, err
	}
	f.made[name] = content
	f.logf("[%d/%d] %s: %s", f.done, f.total, t.title, t.describe(record))
	if f.Dir != "" {
		err = atomicfile.WriteBytes(path, append(content, '\n'))
	}
	return record, err
}

func build() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		return info.Main.Version
	}
	return ""
}
