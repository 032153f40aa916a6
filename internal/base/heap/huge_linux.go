package heap

import (
	"os"
	"runtime/debug"
	"strings"

	"golang.org/x/sys/unix"
)

const (
	// Go zeroes, and so touches, a block that overlaps memory used before. Only the first can.
	blockBytes = 8 << 20
)

// askForHugePages spares the neighbour search most of its TLB misses where the
// kernel gives huge pages only on request. Go has no call for that, but it
// reuses its addresses, and the kernel keeps the advice on them. So this
// allocates blocks, never touches them, and frees them.
func askForHugePages() {
	onRequest := fileHas("/sys/kernel/mm/transparent_hugepage/enabled", "[madvise]")
	strict := fileHas("/proc/sys/vm/overcommit_memory", "2")
	if !onRequest || strict || strings.Contains(os.Getenv("GODEBUG"), "disablethp=1") {
		return
	}
	for _, resource := range []int{unix.RLIMIT_AS, unix.RLIMIT_DATA} {
		var limit unix.Rlimit
		if unix.Getrlimit(resource, &limit) != nil || limit.Cur != unix.RLIM_INFINITY {
			return
		}
	}
	var machine unix.Sysinfo_t
	if unix.Sysinfo(&machine) != nil {
		return
	}
	size := min(advisedBytes, uint64(machine.Totalram)*uint64(machine.Unit)/4, uint64(debug.SetMemoryLimit(-1))/2) //nolint:unconvert // Narrower on 32-bit machines.
	// They are kept to the end, or a collection would have the next block reuse, and touch, the last.
	blocks := make([][]byte, size/blockBytes)
	for i := range blocks {
		if blocks[i] = make([]byte, blockBytes); unix.Madvise(blocks[i], unix.MADV_HUGEPAGE) != nil {
			break
		}
	}
	clear(blocks)
	debug.FreeOSMemory()
}

func fileHas(path, text string) bool {
	content, err := os.ReadFile(path)
	return err == nil && strings.Contains(string(content), text)
}
