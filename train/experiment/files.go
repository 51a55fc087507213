package experiment

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"

	"github.com/untuned-go/untuned/data"
)

// publicFile is a data file, and where its publisher keeps it.
type publicFile struct {
	folder  string   // under Options.DataDir; the file may also lie outside it
	names   []string // in order of preference
	address string
}

func libsvmFile(kind, name string) publicFile {
	return publicFile{"libsvm", []string{name}, "https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets/" + kind + "/" + name}
}

// find returns the path of a file, which may still be compressed as it was downloaded.
func (rn *runner) find(f publicFile) (string, error) {
	for _, name := range f.names {
		for _, folder := range []string{f.folder, ""} {
			for _, suffix := range []string{"", ".gz", ".bz2", ".xz"} {
				path := filepath.Join(rn.DataDir, folder, name+suffix)
				if _, err := os.Stat(path); err == nil {
					return path, nil
				}
			}
		}
	}
	return "", fmt.Errorf("%s is not in the folder %q; get it from %s and put it there, or name its folder with --data-dir",
		f.names[0], cmp.Or(rn.DataDir, "."), f.address)
}

// load reads a file with its features as they are, and names the set after it.
func (rn *runner) load(f publicFile, task data.Task) (*data.Set, error) {
	path, err := rn.find(f)
	if err != nil {
		return nil, err
	}
	loaded, err := data.Load(rn.ctx, data.Source{Data: path, Task: task, Scale: data.Unscaled})
	if err != nil {
		return nil, err
	}
	loaded.Train.Name = filepath.Base(path)
	return loaded.Train, nil
}

// loadImages reads a named set from its folder under DataDir, or else from
// wherever package data finds it.
func (rn *runner) loadImages(name string) (*data.Loaded, error) {
	source := data.Source{Data: name, Download: rn.Download, Progress: func(file string, done, _ int64) {
		if done == 0 {
			rn.progress("fetching %s", file)
		}
	}}
	if folder, err := filepath.Abs(filepath.Join(rn.DataDir, name)); err == nil {
		if _, err := os.Stat(folder); err == nil {
			source = data.Source{Data: folder}
		}
	}
	loaded, err := data.Load(rn.ctx, source)
	if err == nil && loaded.Test == nil {
		err = fmt.Errorf("%s has no test images; put the files of both parts there", source.Data)
	}
	return loaded, err
}
