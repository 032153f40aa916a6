#!/usr/bin/env bash
# The CUDA back end, as far as it can be tested without a card.
source "$(dirname "$0")/../lib.sh"

kernels=propagate/cuda/kernels
command -v g++ >/dev/null || need_apt g++
need_python --no-deps -r $kernels/requirements.txt \
  nvidia-cuda-runtime-cu12==12.0.146 nvidia-cuda-runtime==13.0.96 nvidia-cuda-nvcc==13.0.88
nvidia=$(python3 -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/nvidia
cuda12=$nvidia/cuda_runtime cuda13=$nvidia/cu13
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

echo "== the PTX matches its source, and assembles without spills"
python3 $kernels/build_ptx.py --check
for arch in sm_75 sm_80 sm_90; do
  "$cuda13/bin/ptxas" --gpu-name $arch --warn-on-spills --warn-on-local-memory-usage --warning-as-error \
    $kernels/kernels.ptx -o "$work/$arch.cubin"
done

echo "== CUDA 13 headers, by the command that users are given"
# The driver exports only what CUDA 12.0 declares, as the oldest one that the manual promises does.
internal/solve/fakecuda/libcuda/build.sh "$cuda12/include" "$work/13"
CUDA_HOME=$cuda13 LIBRARY_PATH=$work/13 LD_LIBRARY_PATH=$work/13 \
  propagate/cuda/go.sh test -count=1 -vet=off -run TestAutoSharesWindows ./propagate/cuda

echo "== CUDA 12 headers: conformance, faults and traffic on the fake driver"
internal/solve/fakecuda/libcuda/build.sh "$cuda12/include" "$work/12"
# Unlike CGO_CFLAGS, these do not make Go rebuild every package that uses cgo.
export CPATH=$cuda12/include LIBRARY_PATH=$work/12 LD_LIBRARY_PATH=$work/12
go test -tags cuda -count=1 ./propagate/cuda

echo "== the suite notices a missing barrier or wait"
internal/solve/fakecuda/mutate.sh "$cuda12/include" "$work/12"

echo "== the main job on both devices"
need_data
go build -tags cuda -o "$work/dynlp" ./cmd/dynlp
bench/streams.py news --deleted 0.09 --out "$work/news"
internal/solve/fakecuda/replay.py "$work/dynlp" "$work/news.jsonl"
bench/streams.py emotions --labelled 0.05 --limit 2000 --deleted 0.09 --out "$work/emotions"
internal/solve/fakecuda/replay.py "$work/dynlp" "$work/emotions.jsonl" --multi-label

echo "== lint of the tagged code"
need_golangci
golangci-lint run --allow-serial-runners --build-tags cuda ./propagate ./propagate/cuda ./internal/solve/fakecuda
