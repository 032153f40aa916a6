package capacity

import (
	"fmt"
	"io/fs"
	"math"
	"os"
	"path"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// Memory returns how many bytes the process may use: the least of the machine's
// memory and swap, its cgroup's limit and its own limits. It is 0 if that is unknown.
func Memory() int64 {
	var machine unix.Sysinfo_t
	if unix.Sysinfo(&machine) != nil {
		return 0
	}
	most := (uint64(machine.Totalram) + uint64(machine.Totalswap)) * uint64(machine.Unit) //nolint:unconvert // Narrower on 32-bit machines.
	most = min(most, cgroupLimit(os.DirFS("/")))
	// Go reserves much address space that it never fills, so what is mapped already does not count.
	var mapped uint64
	if statm, err := os.ReadFile("/proc/self/statm"); err == nil {
		_, _ = fmt.Sscan(string(statm), &mapped) // Without it the limit is only looser.
	}
	for resource, taken := range map[int]uint64{unix.RLIMIT_AS: mapped * uint64(os.Getpagesize()), unix.RLIMIT_DATA: 0} {
		var limit unix.Rlimit
		if unix.Getrlimit(resource, &limit) == nil && limit.Cur > taken {
			most = min(most, limit.Cur-taken)
		}
	}
	return int64(most)
}

// cgroupLimit returns the lowest limit of the process's cgroup and its ancestors, in either version.
func cgroupLimit(root fs.FS) uint64 {
	most := uint64(math.MaxInt64)
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // Without it there is no cgroup to go by.
	for line := range strings.Lines(string(groups)) {
		parts := strings.SplitN(strings.TrimSpace(line), ":", 3)
		mount, file := "sys/fs/cgroup", "memory.max"
		if len(parts) == 3 && strings.Contains(parts[1], "memory") {
			mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		} else if len(parts) != 3 || parts[1] != "" {
			continue
		}
		// A container sees its own group at the top, whatever the path says.
		for group := path.Join("/", parts[2]); ; group = path.Dir(group) {
			content, _ := fs.ReadFile(root, path.Join(mount, group, file))
			if limit, err := strconv.ParseUint(strings.TrimSpace(string(content)), 10, 64); err == nil {
				most = min(most, limit)
			}
			if group == "/" {
				break
			}
		}
	}
	return most
}
