package atomicfile

import (
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func wantFiles(t *testing.T, dir string, want map[string]string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	got := map[string]string{}
	for _, entry := range entries {
		content, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		if err != nil {
			t.Fatal(err)
		}
		got[entry.Name()] = string(content)
	}
	if !maps.Equal(got, want) {
		t.Errorf("the folder holds %q, want %q", got, want)
	}
}

func TestRotateKeepsBothFilesWhenAWriteFails(t *testing.T) {
	dir := t.TempDir()
	path, previous := filepath.Join(dir, "new"), filepath.Join(dir, "old")
	for _, content := range []string{"1", "2", "3"} {
		err := Rotate(path, previous, func(w io.Writer) error {
			_, err := io.WriteString(w, content)
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	wantFiles(t, dir, map[string]string{"new": "3", "old": "2"})

	full := errors.New("no space left on device")
	err := Rotate(path, previous, func(w io.Writer) error {
		if _, err := w.Write(make([]byte, 1<<17)); err != nil {
			return err
		}
		if partial, _ := os.ReadDir(dir); len(partial) != 3 || !IsLeftover(partial[0].Name()) {
			t.Errorf("no temporary file among %v", partial)
		}
		return full
	})
	if !errors.Is(err, full) {
		t.Errorf("got error %v, want %v", err, full)
	}
	wantFiles(t, dir, map[string]string{"new": "3", "old": "2"})
}

func TestErrorNamesTheFinalFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "missing", "file")
	err := WriteBytes(path, nil)
	if !errors.Is(err, os.ErrNotExist) || !strings.Contains(err.Error(), path) || strings.Contains(err.Error(), temporarySuffix) {
		t.Errorf("got error %v", err)
	}
}
