#include "threads.h"

#include <algorithm>
#include <numeric>
#include <random>
#include <vector>

#if !defined(__x86_64__)
#error "the fake driver switches fibers with x86-64 instructions"
#endif

// swapcontext would make a system call for each switch.
extern "C" void switch_stack(void **save, void *resume);
asm(R"(
  .text
switch_stack:
  push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
  mov %rsp, (%rdi)
  mov %rsi, %rsp
  pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
  pop %rax
  jmp *%rax
)");

Index threadIdx, blockIdx, blockDim, gridDim;

namespace {

constexpr unsigned kWarp = 32, kMaxThreads = 1024, kSavedRegisters = 6;
// The odd size keeps the tops of the stacks out of one another's cache sets.
constexpr unsigned kStackWords = 4096 + 40;

struct Fiber {
  void *stack;
  unsigned mask, source;  // of the exchange that it waits in
  uint64_t sent, received;
};

// Each field holds a bit for each lane. A lane in none of them has ended.
struct Warp {
  unsigned ready, exchanging, at_barrier;
};

alignas(16) void *stacks[kMaxThreads][kStackWords];
Fiber fibers[kMaxThreads];
Warp warps[kMaxThreads / kWarp];
void *scheduler;
const std::function<void()> *running;
std::minstd_rand shuffler;

unsigned lane_bit() { return 1u << threadIdx.x % kWarp; }

void pause_fiber() { switch_stack(&fibers[threadIdx.x].stack, scheduler); }

void fiber_main() {
  (*running)();
  pause_fiber();
}

void start_fiber(unsigned thread) {
  // The spare word stands for a return address, and so aligns the stack as a call would.
  void **top = stacks[thread] + kStackWords - 2;
  top[0] = reinterpret_cast<void *>(fiber_main);
  top[1] = nullptr;
  fibers[thread].stack = top - kSavedRegisters;
  warps[thread / kWarp].ready |= 1u << thread % kWarp;
}

// complete_exchanges wakes the lanes whose partners have all arrived.
void complete_exchanges(Warp &warp, Fiber *lanes) {
  for (unsigned waiting = warp.exchanging; waiting; waiting &= waiting - 1) {
    unsigned lane = __builtin_ctz(waiting);
    Fiber &fiber = lanes[lane];
    bool arrived = (fiber.mask & ~warp.exchanging) == 0;
    if (arrived && (fiber.mask >> fiber.source & 1) && lanes[fiber.source].mask == fiber.mask) {
      fiber.received = lanes[fiber.source].sent;
      warp.ready |= 1u << lane;
    }
  }
  warp.exchanging &= ~warp.ready;
}

bool run_warp(unsigned number) {
  Warp &warp = warps[number];
  while (warp.ready) {
    unsigned scramble = shuffler() % kWarp;
    for (unsigned turn = 0; turn < kWarp; turn++) {
      unsigned lane = turn ^ scramble;
      if (warp.ready >> lane & 1) {
        threadIdx.x = number * kWarp + lane;
        switch_stack(&scheduler, fibers[threadIdx.x].stack);
      }
    }
    warp.ready = 0;
    complete_exchanges(warp, fibers + number * kWarp);
  }
  return warp.exchanging == 0;
}

std::vector<unsigned> shuffled(unsigned n) {
  std::vector<unsigned> order(n);
  std::iota(order.begin(), order.end(), 0);
  std::shuffle(order.begin(), order.end(), shuffler);
  return order;
}

bool run_block() {
  std::fill(std::begin(warps), std::end(warps), Warp{});
  for (unsigned thread = 0; thread < blockDim.x; thread++) start_fiber(thread);
  for (bool waiting = true; waiting;) {
    waiting = false;
    for (unsigned number : shuffled((blockDim.x + kWarp - 1) / kWarp)) {
      if (!run_warp(number)) return false;
      std::swap(warps[number].ready, warps[number].at_barrier);
      waiting |= warps[number].ready != 0;
    }
  }
  return true;
}

}  // namespace

bool run_grid(unsigned blocks, unsigned threads, const std::function<void()> &kernel) {
  gridDim.x = blocks;
  blockDim.x = threads;
  running = &kernel;
  for (unsigned block : shuffled(blocks)) {
    blockIdx.x = block;
    if (!run_block()) return false;
  }
  return true;
}

void wait_for_block() {
  warps[threadIdx.x / kWarp].at_barrier |= lane_bit();
  pause_fiber();
}

uint64_t exchange(unsigned mask, uint64_t value, unsigned source) {
  Fiber &fiber = fibers[threadIdx.x];
  fiber.mask = mask;
  fiber.source = source;
  fiber.sent = value;
  warps[threadIdx.x / kWarp].exchanging |= lane_bit();
  pause_fiber();
  return fiber.received;
}
