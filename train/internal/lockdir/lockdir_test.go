package lockdir

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func must(t *testing.T, open func(string) (*Dir, error), path string) *Dir {
	t.Helper()
	d, err := open(path)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestAbandonRemovesOnlyWhatWasMade(t *testing.T) {
	root := t.TempDir()
	must(t, Lock, root).Abandon()
	must(t, Lock, filepath.Join(root, "a", "b")).Abandon()
	must(t, LockNew, filepath.Join(root, "a", "b")).Abandon()
	if left, err := os.ReadDir(root); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v, %v", left, err)
	}

	path := filepath.Join(root, "runs", "x")
	first, second := must(t, LockNew, path), must(t, LockNew, path)
	defer second.Close()
	first.Abandon()
	if left, _ := os.ReadDir(filepath.Dir(path)); len(left) != 1 || left[0].Name() != "x-2" {
		t.Errorf("of two folders, one abandoned, there remain %v", left)
	}
}

func TestLockExcludes(t *testing.T) {
	path := filepath.Join(t.TempDir(), "x")
	first := must(t, Lock, path)
	for range 2 { // a refusal must leave the lock in place
		if _, err := Lock(path); err == nil || !strings.Contains(err.Error(), "in use") {
			t.Errorf("a second lock gave %v", err)
		}
	}
	first.Close()
	must(t, Lock, path).Close()
}
