#!/usr/bin/env bash
# Builds the fake libcuda.so.1, which runs the kernels on the host. For tests only.
#
#   build.sh CUDA_INCLUDE_DIR OUT_DIR
#   build.sh CUDA_INCLUDE_DIR OUT_DIR KERNEL_DIR    swaps the kernels of the build in OUT_DIR
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
cuda=$here/../../../../propagate/cuda
include=$1 out=$2 kernels=${3:-$cuda/kernels}
headers=(-I"$cuda/include" -I"$include")
mkdir -p "$out"

sed -n 's/^KERNEL \([a-z_]*\)(.*/ENTRY(\1)/p' "$kernels"/*.cu >"$out/entries.inc"

# The binding links to much of the API. Whatever driver.cc leaves out says "not supported".
echo '#include <cuda.h>' | gcc -E -P "${headers[@]}" - | tr '\n' ' ' |
  grep -oE 'CUresult +cu\w+ *\(' | grep -oE '\bcu\w+' | sort -u |
  sed 's/.*/__attribute__((weak)) int &(void) { return 801; }/' >"$out/unsupported.c"
gcc -fPIC -c "$out/unsupported.c" -o "$out/unsupported.o"

flags=(-std=c++20 -fPIC -Wall -Werror -Wno-unknown-pragmas -ffp-contract=off -fno-strict-aliasing -fcf-protection=none
  -fno-semantic-interposition "${headers[@]}" -I"$kernels" -I"$out")
for source in driver kernels memory threads; do
  # Other kernels are put into a copy of a finished build.
  [[ $# == 3 && $source != kernels ]] ||
    g++ "${flags[@]}" -O2 -c "$here/$source.cc" -o "$out/$source.o"
done
g++ -shared -Wl,-soname,libcuda.so.1 "$out"/{driver,kernels,memory,threads,unsupported}.o -o "$out/libcuda.so.1"
ln -sf libcuda.so.1 "$out/libcuda.so"
