#pragma once

#include <functional>
#include <span>
#include <string>

// A Kernel copies its arguments, as a launch does, and returns one thread's work.
using Kernel = std::function<std::function<void()>(void **arguments)>;

// find_kernel returns null if the kernel source has no such kernel.
Kernel *find_kernel(const std::string &name);

// The kernels' one constant, "graph". Each module has a copy, which a launch puts here.
std::span<char> constant_memory();
