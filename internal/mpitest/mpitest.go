//go:build mpi && unix

// Package mpitest starts the running test binary as real MPI ranks, on this host
// only.
package mpitest

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
	"time"
)

// nobody is the user that runs the ranks when the test itself runs as root, as it
// does in many containers: mpirun is not meant to be run by root.
const nobody = 65534

// Launcher has a folder that the ranks can write to, and a copy of the test
// binary that they can run.
type Launcher struct {
	Dir    string
	binary string
}

// New returns a Launcher, or skips the test if there is no mpirun.
func New(t *testing.T) *Launcher {
	t.Helper()
	if _, err := exec.LookPath("mpirun"); err != nil {
		t.Skip("mpirun is not installed")
	}
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	dir := t.TempDir()
	l := &Launcher{Dir: dir, binary: filepath.Join(dir, "rank")}
	self, err := os.Executable()
	check(err)
	content, err := os.ReadFile(self)
	check(err)
	check(os.WriteFile(l.binary, content, 0o755))
	if os.Geteuid() == 0 {
		check(os.Chown(filepath.Dir(dir), nobody, nobody))
		check(os.Chown(dir, nobody, nobody))
	}
	return l
}

// Command prepares a job that runs in Dir, with one more environment variable to
// tell the binary its role. A job that hangs is ended after two minutes.
func (l *Launcher) Command(t *testing.T, ranks int, role string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	n := strconv.Itoa(ranks)
	cmd := exec.CommandContext(ctx, "mpirun", append([]string{
		"--mca", "pml", "ob1", "--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo",
		// There may be fewer free cores than ranks, so waiting ranks must give way.
		"--host", "localhost:" + n, "--bind-to", "none", "--mca", "mpi_yield_when_idle", "1",
		"-np", n, l.binary,
	}, args...)...)
	cmd.Dir = l.Dir
	cmd.Env = append(os.Environ(), role, "HOME="+l.Dir, "TMPDIR="+l.Dir)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay = 10 * time.Second
	if os.Geteuid() == 0 {
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	return cmd
}
