// Streams that do nothing until the host waits for them.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <memory>

class Stream;

// A Point is a place in a stream, which is what an event records.
struct Point {
  std::shared_ptr<Stream> stream;
  uint64_t steps = 0;
};

class Stream {
 public:
  void push(std::function<void()> work) { queue_.push_back({std::move(work), {}}); }
  void push_wait(Point point) { queue_.push_back({[] {}, std::move(point)}); }
  uint64_t waiting() const { return queue_.size(); }
  uint64_t pushed() const { return done_ + queue_.size(); }

  // run_to runs the stream's first steps, and no more of other streams than they wait for.
  void run_to(uint64_t steps) {
    while (done_ < steps) {
      Step step = std::move(queue_.front());
      queue_.pop_front();
      if (step.after.stream) step.after.stream->run_to(step.after.steps);
      step.work();
      done_++;
    }
  }

  void drain() { run_to(pushed()); }

 private:
  struct Step {
    std::function<void()> work;
    Point after;
  };
  std::deque<Step> queue_;
  uint64_t done_ = 0;
};
