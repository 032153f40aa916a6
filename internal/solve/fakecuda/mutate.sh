#!/usr/bin/env bash
# Takes out each barrier and each wait of the CUDA back end in turn, and fails
# unless the conformance suite notices. Run where `go test -tags cuda` works on
# the fake driver; .ci/suites/cuda.sh does.
#
#   mutate.sh CUDA_INCLUDE_DIR FAKE_DIR
set -euo pipefail
cd "$(dirname "$0")/../../.."
include=$1 fake=$2 work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
ulimit -c 0 -v 8000000 # a mutant may allocate by a rubbish count

# conforms TEST_BINARY LIBRARY_DIR
conforms() {
  LD_LIBRARY_PATH=$2 "$1" -test.failfast -test.timeout 5m -test.run 'TestConformance/./cuda' >"$work/log" 2>&1
}

# must_fail NAME TEST_BINARY LIBRARY_DIR. Rubbish indices may crash a kernel, which counts.
must_fail() {
  if conforms "$2" "$3"; then
    echo "error: the conformance suite passes without $1" >&2
    exit 1
  fi
  echo "without $1: $(grep -m1 -E '_test.go:[0-9]+: |^SIGSEGV' "$work/log" | sed 's/^ *//')"
  grep -qE -e '--- FAIL|^SIGSEGV' "$work/log" || { cat "$work/log"; exit 1; }
}

go test -tags cuda -vet=off -c -o "$work/sound" ./propagate/cuda
cp -a "$fake" "$work/lib"
conforms "$work/sound" "$work/lib" || { cat "$work/log"; exit 1; }

barriers=$(cd propagate/cuda/kernels && grep -n '__syncthreads();' ./*.cu ./*.cuh | cut -d: -f1,2)
for barrier in $barriers; do
  rm -rf "$work/cuda" && cp -r propagate/cuda "$work/cuda"
  sed -i "${barrier#*:}s/__syncthreads();//" "$work/cuda/kernels/${barrier%:*}"
  internal/solve/fakecuda/libcuda/build.sh "$include" "$work/lib" "$work/cuda/kernels"
  must_fail "the barrier at ${barrier#./}" "$work/sound" "$work/lib"
done

while read -r file wait; do
  source=$(<"propagate/cuda/$file")
  [[ $source == *"$wait"* ]] || { echo "error: $file no longer has $wait" >&2; exit 1; }
  echo "${source/"$wait"/nil}" >"$work/mutant.go"
  printf '{"Replace": {"%s": "%s"}}' "$PWD/propagate/cuda/$file" "$work/mutant.go" >"$work/overlay.json"
  go test -tags cuda -vet=off -overlay "$work/overlay.json" -c -o "$work/mutant" ./propagate/cuda
  must_fail "$wait" "$work/mutant" "$fake"
done <<'WAITS'
staging.go b.compute.Wait(p.arrived, 0)
staging.go p.unpacked.Synchronize()
driver.go d.compute.Synchronize()
WAITS
