// Package memory says how much more memory the process may take. Go cannot recover
// from running out of it, so large work has to be refused beforehand.
package memory

import (
	"io/fs"
	"math"
	"os"
	"path"
	"strconv"
	"strings"
)

// Room is the memory that the process may still take.
type Room struct {
	// Bytes is +Inf if no limit is known, as on any system but Linux.
	Bytes float64
	// Limit names what sets it, such as "ulimit -v".
	Limit string
}

// Available returns the least room under the process's resource limits, its control
// groups and the machine's memory with its swap space. What other processes use does
// not count, since it comes and goes.
func Available() Room { return available(os.DirFS("/")) }

func available(root fs.FS) Room {
	const kibibyte = 1024
	least := Room{Bytes: math.Inf(1)}
	consider := func(limit string, bytes float64, usage string) {
		used := kibibyte * number(root, "proc/self/status", usage)
		if room := max(bytes-used, 0); room < least.Bytes { // false for NaN
			least = Room{room, limit}
		}
	}
	swap := kibibyte * number(root, "proc/meminfo", "SwapTotal:")
	consider("the machine's memory", kibibyte*number(root, "proc/meminfo", "MemTotal:")+swap, "VmRSS:")
	consider("ulimit -v", number(root, "proc/self/limits", "Max address space"), "VmSize:")
	consider("ulimit -d", number(root, "proc/self/limits", "Max data size"), "VmData:")
	for _, file := range controlGroupFiles(root) {
		consider("the limit of its container or job", number(root, file, ""), "VmRSS:")
	}
	return least
}

// controlGroupFiles lists the files that may limit the memory of the process's
// control group, or of a group above it, in versions 1 and 2 of the interface.
func controlGroupFiles(root fs.FS) (files []string) {
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // without the file there are none
	for line := range strings.Lines(string(groups)) {
		_, rest, _ := strings.Cut(strings.TrimSpace(line), ":")
		controller, group, _ := strings.Cut(rest, ":")
		name, limitsMemory := map[string]string{"": "memory.max", "memory": "memory.limit_in_bytes"}[controller]
		if !limitsMemory {
			continue
		}
		for group = path.Clean("/" + group); ; group = path.Dir(group) {
			files = append(files, path.Join("sys/fs/cgroup", controller, group, name))
			if group == "/" {
				break
			}
		}
	}
	return files
}

// number returns the number that follows the label at the start of one of a file's
// lines. It is NaN if there is none, as for "unlimited" and "max".
func number(root fs.FS, file, label string) float64 {
	content, _ := fs.ReadFile(root, file) // without the file there is none
	for line := range strings.Lines(string(content)) {
		if rest, found := strings.CutPrefix(line, label); found {
			word, _, _ := strings.Cut(strings.TrimSpace(rest), " ")
			if x, err := strconv.ParseUint(word, 10, 64); err == nil {
				return float64(x)
			}
		}
	}
	return math.NaN()
}
