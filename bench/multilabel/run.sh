#!/usr/bin/env bash
# The figures of docs/multi-label.md. Each part fails if its figures miss their bounds.
#
#   run.sh words|encoder|streams|cost... [--sets SET...] [--seeds N...]
# shellcheck source=.ci/lib.sh
source "$(dirname "$0")/../../.ci/lib.sh"
if [[ " $* " == *" encoder "* ]]; then
  # shellcheck source=bench/encoder/setup.sh
  source bench/encoder/setup.sh
fi
need_data
need_dynlp
need_python numpy scipy scikit-learn
export OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 PYTHONPATH=$PWD/bench:$PWD/bench/accuracy:$PWD/bench/encoder
python bench/multilabel/measure_sets.py "$@"
