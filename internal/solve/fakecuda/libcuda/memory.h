#pragma once

#include <cstddef>
#include <cstdint>
#include <map>

// A Heap hands out blocks that are full of rubbish and end at a guard page, so
// that a read of unset memory spoils the result and a read past the end crashes.
class Heap {
 public:
  void *allocate(size_t bytes);
  bool release(const void *block);
  void release_all();
  bool holds(const void *start, size_t bytes) const;
  size_t bytes() const { return bytes_; }

 private:
  std::map<uintptr_t, size_t> blocks_;
  size_t bytes_ = 0;
};
