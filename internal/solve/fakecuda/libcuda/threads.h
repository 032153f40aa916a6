// CUDA's thread model on one host thread: each thread of a block is a fiber,
// and blocks run one after another.
#pragma once

#include <cstdint>
#include <functional>

struct Index {
  unsigned x;
};
extern Index threadIdx, blockIdx, blockDim, gridDim;

// run_grid calls kernel once for every thread. Blocks, warps and lanes take
// their turns in shuffled order, and each warp runs as far as the barriers let
// it, so code that relies on a schedule goes wrong. It returns false if threads
// wait for one another for ever.
bool run_grid(unsigned blocks, unsigned threads, const std::function<void()> &kernel);

// wait_for_block returns when every thread of the block has called it or ended.
void wait_for_block();

// exchange waits for the lanes in mask, and returns the value that lane source passed.
uint64_t exchange(unsigned mask, uint64_t value, unsigned source);
