// The product's kernel source, compiled for the host over these definitions of
// the CUDA built-ins that it uses.
#include "kernels.h"

#include <cmath>
#include <cstring>
#include <map>
#include <tuple>
#include <utility>

#include "threads.h"

#define __global__
#define __device__
#define __constant__
#define __launch_bounds__(...)
#define __shared__ static  // one block runs at a time

namespace {

template <class To, class From>
To same_bits(From from) {
  To to{};
  std::memcpy(&to, &from, std::min(sizeof to, sizeof from));
  return to;
}

using std::fabs;
using std::fmax;

void __syncthreads() { wait_for_block(); }

template <class T>
T __shfl_xor_sync(unsigned mask, T value, unsigned lanes) {
  return same_bits<T>(exchange(mask, same_bits<uint64_t>(value), (threadIdx.x % 32) ^ lanes));
}

// Fibers never interrupt one another, so plain code is atomic. Only integers
// are offered: a result must not depend on the order of floating-point atomics.
template <class T>
concept Integer = std::is_integral_v<T>;

template <Integer T>
T atomicExch(T *at, T value) { return std::exchange(*at, value); }
template <Integer T>
T atomicAdd(T *at, T value) { return std::exchange(*at, *at + value); }
template <Integer T>
T atomicMin(T *at, T value) { return std::exchange(*at, std::min(*at, value)); }
template <Integer T>
T atomicMax(T *at, T value) { return std::exchange(*at, std::max(*at, value)); }

long long __double_as_longlong(double x) { return same_bits<long long>(x); }
double __longlong_as_double(long long x) { return same_bits<double>(x); }

}  // namespace

#include "kernels.cu"

namespace {

template <class... Parameters>
Kernel wrap(void (*kernel)(Parameters...)) {
  return [kernel](void **arguments) {
    [[maybe_unused]] auto take = [&] { return *arguments++; };
    std::tuple<Parameters...> copies{*static_cast<Parameters *>(take())...};  // braces evaluate in order
    return [kernel, copies] { std::apply(kernel, copies); };
  };
}

std::map<std::string, Kernel> kernels = {
#define ENTRY(name) {#name, wrap(name)},
#include "entries.inc"  // written by build.sh
};

}  // namespace

std::span<char> constant_memory() { return {reinterpret_cast<char *>(&graph), sizeof graph}; }

Kernel *find_kernel(const std::string &name) {
  auto found = kernels.find(name);
  return found == kernels.end() ? nullptr : &found->second;
}
