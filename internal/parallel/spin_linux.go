package parallel

import (
	"time"

	"golang.org/x/sys/unix"
)

// spinTime bridges the gaps between the loops of a training step. It can be
// generous, because a spinning thread gives way to any other.
const spinTime = 400 * time.Microsecond

// yield offers the core to other threads. Gorgonia's machines hop between
// threads on every run, and the next one is often queued behind a spinner.
func yield() { _, _, _ = unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0) }
