// The driver calls that the product makes, on host memory. They are stricter
// than a real driver's wherever that exposes a mistake.
#include <cuda.h>

#include <cstdio>
#include <cstring>
#include <map>
#include <mutex>
#include <random>
#include <string>

#include "kernels.h"
#include "memory.h"
#include "streams.h"
#include "threads.h"

struct CUctx_st {};
struct CUfunc_st {
  Kernel *kernel;
  void *constants;
};
struct CUmod_st {
  std::string ptx;
  void *constants;
  std::map<std::string, CUfunc_st> functions;
};
struct CUstream_st {
  std::shared_ptr<Stream> queue = std::make_shared<Stream>();
};
struct CUevent_st {
  Point point;
};

namespace {

constexpr size_t kDefaultMemory = size_t{8} << 30;
// Code that never waits would otherwise queue work until the host is out of memory.
constexpr uint64_t kLongestQueue = 1 << 14;

struct Fault {
  std::string call;
  uint64_t countdown = 0;
  bool sticky = false;
};

std::mutex lock;
bool initialised;
CUctx_st primary;
int retained;
thread_local CUcontext current;
CUresult broken;  // as on a card, a failed kernel fails every later call in its context
Heap device, pinned;
size_t memory_limit = kDefaultMemory;
std::map<CUstream, std::unique_ptr<CUstream_st>> streams;
std::map<CUevent, std::unique_ptr<CUevent_st>> events;
std::map<CUmodule, std::unique_ptr<CUmod_st>> modules;
std::map<std::string, uint64_t> counters;
Fault fault;
std::string skipped_kernel;

enum Needs { kNothing, kInit, kContext };

CUresult admit(const std::string &call, Needs needs) {
  counters[call]++;
  if (call == fault.call && fault.countdown > 0 && --fault.countdown == 0) {
    counters["faults"]++;
    if (fault.sticky) return broken = CUDA_ERROR_LAUNCH_FAILED;
    return call.starts_with("cuMemAlloc") ? CUDA_ERROR_OUT_OF_MEMORY : CUDA_ERROR_UNKNOWN;
  }
  if (needs >= kInit && !initialised) return CUDA_ERROR_NOT_INITIALIZED;
  if (needs == kContext && (!current || !retained)) return CUDA_ERROR_INVALID_CONTEXT;
  return needs == kContext ? broken : CUDA_SUCCESS;
}

// The name is quoted before cuda.h can add its version suffix.
#define ENTER(call, needs)     \
  std::lock_guard guard(lock); \
  if (CUresult refusal = admit(#call, needs)) return refusal

void *address(CUdeviceptr pointer) { return reinterpret_cast<void *>(pointer); }

template <class T>
CUresult create(std::map<T *, std::unique_ptr<T>> &all, T **handle, T value = {}) {
  *handle = new T(std::move(value));
  all[*handle].reset(*handle);
  return CUDA_SUCCESS;
}

template <class T>
CUresult destroy(std::map<T *, std::unique_ptr<T>> &all, T *handle) {
  return all.erase(handle) ? CUDA_SUCCESS : CUDA_ERROR_INVALID_HANDLE;
}

CUresult enqueue(CUstream stream, std::function<void()> work) {
  if (!streams.contains(stream)) return CUDA_ERROR_INVALID_HANDLE;
  if (stream->queue->waiting() > kLongestQueue) return CUDA_ERROR_LAUNCH_OUT_OF_RESOURCES;
  stream->queue->push([work] {
    if (!broken) work();
  });
  return CUDA_SUCCESS;
}

// A real driver takes unpinned host memory too, but then the copy is not asynchronous.
CUresult copy(Heap &to_heap, void *to, Heap &from_heap, const void *from, size_t bytes, CUstream stream) {
  if (!to_heap.holds(to, bytes) || !from_heap.holds(from, bytes)) return CUDA_ERROR_INVALID_VALUE;
  return enqueue(stream, [=, &to_heap, &from_heap] {
    if (to_heap.holds(to, bytes) && from_heap.holds(from, bytes)) std::memcpy(to, from, bytes);
    else broken = CUDA_ERROR_ILLEGAL_ADDRESS;
  });
}

}  // namespace

CUresult cuInit(unsigned) {
  ENTER(cuInit, kNothing);
  initialised = true;
  return CUDA_SUCCESS;
}

CUresult cuDeviceGet(CUdevice *handle, int ordinal) {
  ENTER(cuDeviceGet, kInit);
  *handle = 0;
  return ordinal == 0 ? CUDA_SUCCESS : CUDA_ERROR_INVALID_DEVICE;
}

CUresult cuDeviceGetName(char *name, int size, CUdevice) {
  ENTER(cuDeviceGetName, kInit);
  std::snprintf(name, size, "fake driver");
  return CUDA_SUCCESS;
}

CUresult cuDeviceGetAttribute(int *value, CUdevice_attribute attribute, CUdevice) {
  ENTER(cuDeviceGetAttribute, kInit);
  switch (attribute) {
    case CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT: *value = 1; break;
    case CU_DEVICE_ATTRIBUTE_MAX_THREADS_PER_MULTIPROCESSOR: *value = 512; break;
    default: return CUDA_ERROR_NOT_SUPPORTED;
  }
  return CUDA_SUCCESS;
}

CUresult cuDevicePrimaryCtxRetain(CUcontext *context, CUdevice) {
  ENTER(cuDevicePrimaryCtxRetain, kInit);
  retained++;
  *context = &primary;
  return CUDA_SUCCESS;
}

// The last release frees what is left, and counts it. It does so even when told
// to fail, since a caller could do nothing further about that.
CUresult cuDevicePrimaryCtxRelease(CUdevice) {
  std::lock_guard guard(lock);
  CUresult result = admit("cuDevicePrimaryCtxRelease", kInit);
  if (retained == 0) return CUDA_ERROR_INVALID_CONTEXT;
  if (--retained > 0) return result;
  counters["abandoned"] += device.bytes() + pinned.bytes() + streams.size() + events.size() + modules.size();
  device.release_all();
  pinned.release_all();
  streams.clear();
  events.clear();
  modules.clear();
  broken = CUDA_SUCCESS;
  return result;
}

CUresult cuCtxSetCurrent(CUcontext context) {
  ENTER(cuCtxSetCurrent, kInit);
  current = context;
  return CUDA_SUCCESS;
}

CUresult cuModuleLoadData(CUmodule *module, const void *ptx) {
  ENTER(cuModuleLoadData, kContext);
  return create(modules, module, {static_cast<const char *>(ptx), device.allocate(constant_memory().size()), {}});
}

CUresult cuModuleUnload(CUmodule module) {
  ENTER(cuModuleUnload, kContext);
  if (modules.contains(module)) device.release(module->constants);
  return destroy(modules, module);
}

CUresult cuModuleGetGlobal(CUdeviceptr *pointer, size_t *bytes, CUmodule module, const char *name) {
  ENTER(cuModuleGetGlobal, kContext);
  if (!modules.contains(module)) return CUDA_ERROR_INVALID_HANDLE;
  *pointer = reinterpret_cast<CUdeviceptr>(module->constants);
  *bytes = constant_memory().size();
  std::string declaration = std::string(" ") + name + "[" + std::to_string(*bytes) + "];";
  return module->ptx.find(declaration) == std::string::npos ? CUDA_ERROR_NOT_FOUND : CUDA_SUCCESS;
}

CUresult cuModuleGetFunction(CUfunction *function, CUmodule module, const char *name) {
  ENTER(cuModuleGetFunction, kContext);
  if (!modules.contains(module)) return CUDA_ERROR_INVALID_HANDLE;
  Kernel *kernel = find_kernel(name);
  if (!kernel || module->ptx.find(std::string(".entry ") + name + "(") == std::string::npos) return CUDA_ERROR_NOT_FOUND;
  *function = &(module->functions[name] = {kernel, module->constants});
  return CUDA_SUCCESS;
}

CUresult cuMemAlloc(CUdeviceptr *pointer, size_t bytes) {
  ENTER(cuMemAlloc, kContext);
  if (bytes == 0) return CUDA_ERROR_INVALID_VALUE;
  if (device.bytes() + bytes > memory_limit) return CUDA_ERROR_OUT_OF_MEMORY;
  *pointer = reinterpret_cast<CUdeviceptr>(device.allocate(bytes));
  return *pointer ? CUDA_SUCCESS : CUDA_ERROR_OUT_OF_MEMORY;
}

// Freeing does not wait for queued work here: a real driver only may.
CUresult cuMemFree(CUdeviceptr pointer) {
  ENTER(cuMemFree, kContext);
  return device.release(address(pointer)) ? CUDA_SUCCESS : CUDA_ERROR_INVALID_VALUE;
}

CUresult cuMemAllocHost(void **pointer, size_t bytes) {
  ENTER(cuMemAllocHost, kContext);
  if (bytes == 0) return CUDA_ERROR_INVALID_VALUE;
  *pointer = pinned.allocate(bytes);
  return *pointer ? CUDA_SUCCESS : CUDA_ERROR_OUT_OF_MEMORY;
}

CUresult cuMemFreeHost(void *pointer) {
  ENTER(cuMemFreeHost, kContext);
  return pinned.release(pointer) ? CUDA_SUCCESS : CUDA_ERROR_INVALID_VALUE;
}

CUresult cuMemcpyHtoDAsync(CUdeviceptr to, const void *from, size_t bytes, CUstream stream) {
  ENTER(cuMemcpyHtoDAsync, kContext);
  counters["bytes up"] += bytes;
  return copy(device, address(to), pinned, from, bytes, stream);
}

CUresult cuMemcpyDtoHAsync(void *to, CUdeviceptr from, size_t bytes, CUstream stream) {
  ENTER(cuMemcpyDtoHAsync, kContext);
  counters["bytes down"] += bytes;
  return copy(pinned, to, device, address(from), bytes, stream);
}

CUresult cuMemcpyDtoDAsync(CUdeviceptr to, CUdeviceptr from, size_t bytes, CUstream stream) {
  ENTER(cuMemcpyDtoDAsync, kContext);
  return copy(device, address(to), device, address(from), bytes, stream);
}

CUresult cuMemsetD8Async(CUdeviceptr to, unsigned char value, size_t bytes, CUstream stream) {
  ENTER(cuMemsetD8Async, kContext);
  if (!device.holds(address(to), bytes)) return CUDA_ERROR_INVALID_VALUE;
  return enqueue(stream, [=] { std::memset(address(to), value, bytes); });
}

CUresult cuLaunchKernel(CUfunction function, unsigned blocks, unsigned grid_y, unsigned grid_z, unsigned threads,
                        unsigned block_y, unsigned block_z, unsigned shared_bytes, CUstream stream, void **arguments,
                        void **extra) {
  ENTER(cuLaunchKernel, kContext);
  if (blocks == 0 || threads == 0 || threads > 1024) return CUDA_ERROR_INVALID_VALUE;
  if (grid_y * grid_z * block_y * block_z != 1 || shared_bytes || extra) return CUDA_ERROR_NOT_SUPPORTED;
  if (function->kernel == find_kernel(skipped_kernel)) return CUDA_SUCCESS;
  return enqueue(stream, [=, constants = function->constants, work = (*function->kernel)(arguments)] {
    std::memcpy(constant_memory().data(), constants, constant_memory().size());
    if (!run_grid(blocks, threads, work)) broken = CUDA_ERROR_LAUNCH_FAILED;
  });
}

CUresult cuStreamCreate(CUstream *stream, unsigned) {
  ENTER(cuStreamCreate, kContext);
  return create(streams, stream);
}

CUresult cuStreamDestroy(CUstream stream) {
  ENTER(cuStreamDestroy, kContext);
  return destroy(streams, stream);
}

CUresult cuStreamWaitEvent(CUstream stream, CUevent event, unsigned) {
  ENTER(cuStreamWaitEvent, kContext);
  if (!streams.contains(stream) || !events.contains(event)) return CUDA_ERROR_INVALID_HANDLE;
  stream->queue->push_wait(event->point);
  return CUDA_SUCCESS;
}

// Other streams run, at random, as late or as early as they may, which
// exposes a missing wait in either direction.
CUresult cuStreamSynchronize(CUstream stream) {
  ENTER(cuStreamSynchronize, kContext);
  if (!streams.contains(stream)) return CUDA_ERROR_INVALID_HANDLE;
  static std::minstd_rand coin;
  if (coin() % 2) {
    for (auto &[other, owned] : streams)
      if (other != stream) other->queue->drain();
  }
  stream->queue->drain();
  return broken;
}

CUresult cuEventCreate(CUevent *event, unsigned) {
  ENTER(cuEventCreate, kContext);
  return create(events, event);
}

CUresult cuEventDestroy(CUevent event) {
  ENTER(cuEventDestroy, kContext);
  return destroy(events, event);
}

CUresult cuEventRecord(CUevent event, CUstream stream) {
  ENTER(cuEventRecord, kContext);
  if (!streams.contains(stream) || !events.contains(event)) return CUDA_ERROR_INVALID_HANDLE;
  event->point = {stream->queue, stream->queue->pushed()};
  return CUDA_SUCCESS;
}

CUresult cuEventSynchronize(CUevent event) {
  ENTER(cuEventSynchronize, kContext);
  if (!events.contains(event)) return CUDA_ERROR_INVALID_HANDLE;
  if (event->point.stream) event->point.stream->run_to(event->point.steps);
  return broken;
}

// What follows is the tests' remote control: see fakecuda.go.

extern "C" void fake_reset() {
  std::lock_guard guard(lock);
  counters.clear();
  fault = {};
  memory_limit = kDefaultMemory;
  skipped_kernel.clear();
}

extern "C" void fake_fail(const char *call, uint64_t nth, int sticky) {
  std::lock_guard guard(lock);
  fault = {call, nth, sticky != 0};
}

extern "C" void fake_limit_memory(uint64_t bytes) {
  std::lock_guard guard(lock);
  memory_limit = bytes;
}

extern "C" void fake_skip_kernel(const char *name) {
  std::lock_guard guard(lock);
  skipped_kernel = name;
}

// fake_counters returns a line of "count name" for each counter, valid until the next call.
extern "C" const char *fake_counters() {
  std::lock_guard guard(lock);
  counters["device bytes"] = device.bytes();
  counters["pinned bytes"] = pinned.bytes();
  counters["contexts"] = retained;
  static std::string lines;
  lines.clear();
  for (auto &[name, count] : counters) lines += std::to_string(count) + " " + name + "\n";
  return lines.c_str();
}
