#!/usr/bin/env bash
# Runs a go command with the CUDA back end:
#
#   propagate/cuda/go.sh build ./cmd/dynlp
#   propagate/cuda/go.sh test -v ./propagate/cuda
#
# CUDA_HOME names the folder whose include/ holds cuda.h, of CUDA 12 or 13.
set -euo pipefail
[ $# -gt 0 ] || { echo "usage: $0 build|install|run|test|vet [arguments of go]" >&2; exit 2; }
here=$(cd "$(dirname "$0")" && pwd)

if [ -z "${CUDA_HOME:-}" ]; then
  for CUDA_HOME in /usr/local/cuda /opt/cuda /usr; do
    [ ! -f "$CUDA_HOME/include/cuda.h" ] || break
  done
fi
if [ ! -f "$CUDA_HOME/include/cuda.h" ]; then
  echo "error: there is no $CUDA_HOME/include/cuda.h. Install the CUDA toolkit, or set CUDA_HOME; see docs/gpu.md" >&2
  exit 1
fi

# include/cuda.h goes first: it mends the binding for CUDA 13. The stubs stand
# in for the driver at link time, on a machine that has none.
export CGO_ENABLED=1
# Go's build cache does not look into that header, so its checksum is a flag.
header=$(cksum <"$here/include/cuda.h")
export CGO_CFLAGS="${CGO_CFLAGS:--O2 -g} -DDYNLP_HEADER=${header%% *} '-I$here/include' '-I$CUDA_HOME/include'"
export LIBRARY_PATH=${LIBRARY_PATH:+$LIBRARY_PATH:}$CUDA_HOME/lib64/stubs
exec go "$1" -tags cuda "${@:2}"
