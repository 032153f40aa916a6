#!/usr/bin/env bash
# The default model's floors on the real sets, and the prior's plain Go path.
# shellcheck source=.ci/lib.sh
source "$(dirname "$0")/../lib.sh"
need_data
need_dynlp
need_python numpy scipy scikit-learn

python bench/accuracy/gate.py
go test -tags purego ./internal/model/prior
