#!/usr/bin/env bash
# The figures of docs/encoder.md: bench/encoder/run.sh tokens|speed|quantised [--help]
source "$(dirname "$0")/setup.sh"
need_data

python bench/encoder/compare.py "$@"
