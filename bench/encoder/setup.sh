# Installs the Python side of the comparisons, and builds dynlp's.
# shellcheck shell=bash source=.ci/lib.sh
source "$(dirname "${BASH_SOURCE[0]}")/../../.ci/lib.sh"

need_python pytest numpy scikit-learn onnx huggingface_hub tokenizers==0.22.2 \
  "onnxruntime==$(scripts/onnxruntime.sh --version)"
export ENCODE_BIN=$PWD/.cache/encode OPENBLAS_NUM_THREADS=1
# Without cgo, as in a release.
CGO_ENABLED=0 go build -o "$ENCODE_BIN" ./bench/encoder/encode
