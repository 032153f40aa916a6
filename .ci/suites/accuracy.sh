#!/usr/bin/env bash
# The default model's floors on the real sets, and the prior's plain Go path.
# shellcheck source=.ci/lib.sh
source "$(dirname "$0")/../lib.sh"
need_python scikit-learn

python -m unittest bench/test_streams.py
bench/accuracy/run.sh gate
bench/multilabel/run.sh words streams --sets requests
go test -tags purego ./internal/model/prior
