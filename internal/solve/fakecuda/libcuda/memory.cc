#include "memory.h"

#include <sys/mman.h>

#include <cstring>

namespace {

constexpr size_t kPage = 4096, kAlignment = 8;
constexpr int kRubbish = 0xff;  // NaN as a float, and far out of range as an index

size_t round_up(size_t n, size_t unit) { return (n + unit - 1) / unit * unit; }

}  // namespace

void *Heap::allocate(size_t bytes) {
  size_t span = round_up(bytes, kPage);
  void *pages = mmap(nullptr, span + kPage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (pages == MAP_FAILED) return nullptr;
  std::memset(pages, kRubbish, span);
  char *guard = static_cast<char *>(pages) + span;
  mprotect(guard, kPage, PROT_NONE);
  char *block = guard - round_up(bytes, kAlignment);
  blocks_[reinterpret_cast<uintptr_t>(block)] = bytes;
  bytes_ += bytes;
  return block;
}

bool Heap::release(const void *block) {
  auto found = blocks_.find(reinterpret_cast<uintptr_t>(block));
  if (found == blocks_.end()) return false;
  munmap(reinterpret_cast<void *>(found->first / kPage * kPage), round_up(found->second, kPage) + kPage);
  bytes_ -= found->second;
  blocks_.erase(found);
  return true;
}

void Heap::release_all() {
  while (!blocks_.empty()) release(reinterpret_cast<void *>(blocks_.begin()->first));
}

bool Heap::holds(const void *start, size_t bytes) const {
  uintptr_t address = reinterpret_cast<uintptr_t>(start);
  auto block = blocks_.upper_bound(address);
  if (block == blocks_.begin()) return false;
  --block;
  return address + bytes <= block->first + block->second;
}
