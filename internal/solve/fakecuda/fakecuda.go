//go:build cuda

// Package fakecuda controls the fake CUDA driver from tests. The driver,
// built by libcuda/build.sh, takes the place of libcuda.so.1 and runs the
// kernel source on the host.
package fakecuda

/*
#cgo LDFLAGS: -ldl
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdint.h>
#include <stdlib.h>

// Looked up at run time, so that one test binary serves a real driver too.
#define CONTROL(name, type) ((type)dlsym(RTLD_DEFAULT, "fake_" #name))

static int loaded(void) { return CONTROL(reset, void *) != NULL; }
static void reset(void) { CONTROL(reset, void (*)(void))(); }
static void fail(char *call, uint64_t nth, int sticky) { CONTROL(fail, void (*)(char *, uint64_t, int))(call, nth, sticky); }
static void limit_memory(uint64_t bytes) { CONTROL(limit_memory, void (*)(uint64_t))(bytes); }
static void skip_kernel(char *name) { CONTROL(skip_kernel, void (*)(char *))(name); }
static char *counters(void) { return CONTROL(counters, char *(*)(void))(); }
*/
import "C"

import (
	"strconv"
	"strings"
	"testing"
	"unsafe"
)

// Loaded reports whether the process runs on the fake driver and not on a real driver.
func Loaded() bool { return C.loaded() != 0 }

// Use skips the test on a real driver. Otherwise the test starts and ends with
// no faults set and the counters at zero.
func Use(t testing.TB) {
	t.Helper()
	if !Loaded() {
		t.Skip("needs the fake driver")
	}
	C.reset()
	t.Cleanup(func() { C.reset() })
}

// Fail makes the nth use of a driver call from now on return an error.
func Fail(call string, nth int) { fail(call, nth, 0) }

// Break is Fail with an error that, like a crashed kernel's, fails every later
// call until the context is released.
func Break(call string, nth int) { fail(call, nth, 1) }

func fail(call string, nth int, sticky C.int) {
	name := C.CString(call)
	defer C.free(unsafe.Pointer(name))
	C.fail(name, C.uint64_t(nth), sticky)
}

// LimitMemory sets the size of the device's memory.
func LimitMemory(bytes int) { C.limit_memory(C.uint64_t(bytes)) }

// SkipKernel makes launches of a kernel succeed and do nothing: a card that computes wrongly.
func SkipKernel(kernel string) {
	name := C.CString(kernel)
	defer C.free(unsafe.Pointer(name))
	C.skip_kernel(name)
}

// Counters is what the driver has seen.
type Counters struct {
	Calls              map[string]int // by name, without a version suffix
	Faults             int            // that were injected
	BytesUp, BytesDown int
	Contexts           int // retained now
	DeviceBytes        int // allocated now
	PinnedBytes        int
	Abandoned          int // bytes and handles that were still held when a context was released
}

// Count reads the counters.
func Count() Counters {
	all, calls := map[string]int{}, map[string]int{}
	for line := range strings.Lines(C.GoString(C.counters())) {
		digits, name, _ := strings.Cut(strings.TrimSpace(line), " ")
		all[name], _ = strconv.Atoi(digits)
		if strings.HasPrefix(name, "cu") {
			calls[name] = all[name]
		}
	}
	return Counters{
		Calls: calls, Faults: all["faults"], BytesUp: all["bytes up"], BytesDown: all["bytes down"],
		Contexts: all["contexts"], DeviceBytes: all["device bytes"], PinnedBytes: all["pinned bytes"],
		Abandoned: all["abandoned"],
	}
}
