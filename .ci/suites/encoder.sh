#!/usr/bin/env bash
# The encoder with the real ONNX Runtime and models from the hub, against Python's libraries.
source "$(dirname "$0")/../../bench/encoder/setup.sh"
need_data

go vet -tags noonnx ./internal/encoder/...
pytest -q -p no:cacheprovider bench/encoder "$@"
python bench/encoder/compare.py tokens --sample 200
