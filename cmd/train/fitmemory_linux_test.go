//go:build amd64 && !race

package main

import (
	"os/exec"
	"strings"
	"testing"
)

// Neither the race detector nor an emulator can start under a limit on the address space.
func TestAModelBeyondTheProcessLimitIsRefused(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "book.txt", strings.Repeat(verse, 6000))
	const gpt = "--data book.txt --model gpt --hold-out 0 --context "
	for _, args := range []string{gpt + "8192", gpt + "65536", "--data synthetic --hidden 8000,8000"} {
		command := newCommand(t, args)
		limited := exec.CommandContext(t.Context(), "sh", append([]string{"-c", `ulimit -v 4000000 && exec "$@"`, "sh"}, command.Args...)...)
		limited.Env = append(command.Environ(), "GOMAXPROCS=2") // each thread takes address space
		said, _ := limited.CombinedOutput()
		outcome{status: limited.ProcessState.ExitCode(), stderr: string(said)}.wantFailure(t, exitUsage, "ulimit -v leaves room for")
	}
}
