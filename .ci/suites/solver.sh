#!/usr/bin/env bash
# The solvers' property tests on more seeds, and the tests of the learned baselines.
# shellcheck source=.ci/lib.sh
source "$(dirname "$0")/../lib.sh"

DYNLP_TEST_SEEDS=4 go test -count=1 -run 'MatchADenseSolve|RestartsChangeNoBit' ./internal/solve/solver
need_python numpy scipy
python -m unittest discover --start-directory bench/paper
