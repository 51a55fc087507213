package memory

import (
	"math"
	"testing"
	"testing/fstest"
)

// Each file that is added sets a lower limit than those before it.
func TestTheTightestLimitCounts(t *testing.T) {
	root := fstest.MapFS{}
	for _, c := range []struct {
		file, content string
		want          Room
	}{
		{"proc/self/status", "VmSize:\t 1000 kB\nVmRSS:\t 10 kB\nVmData:\t 100 kB\n", Room{math.Inf(1), ""}},
		{"proc/self/cgroup", "4:memory:/job/step\n3:cpu:/other\n0::/user/shell\n", Room{math.Inf(1), ""}},
		{"sys/fs/cgroup/user/shell/memory.max", "max\n", Room{math.Inf(1), ""}},
		{"proc/meminfo", "MemTotal:  8000 kB\nSwapTotal:  2000 kB\n", Room{9990 << 10, "the machine's memory"}},
		{"sys/fs/cgroup/user/memory.max", "5120000\n", Room{4990 << 10, "the limit of its container or job"}},
		{"sys/fs/cgroup/memory/memory.limit_in_bytes", "4096000\n", Room{3990 << 10, "the limit of its container or job"}},
		{"proc/self/limits", "Max data size  unlimited  unlimited  bytes\nMax address space  4096000  unlimited  bytes\n", Room{3000 << 10, "ulimit -v"}},
		{"proc/self/limits", "Max data size  1024  2048  bytes\n", Room{0, "ulimit -d"}},
	} {
		root[c.file] = &fstest.MapFile{Data: []byte(c.content)}
		if got := available(root); got != c.want {
			t.Errorf("with %s the room is %v, want %v", c.file, got, c.want)
		}
	}
}
