#!/usr/bin/env bash
# Measures accuracy beside the peers. Results are kept in $CACHE/accuracy; JOBS sets how many runs go at once.
#
#   run.sh [PART...]       rewrite tables of docs/accuracy.md: labels confidence wave unusual
#                          or print further ones: models streams giving queue
#   run.sh compare --help  print some sets and numbers of labels beside the regression, or beside another build
#   run.sh gate [SET...]   check the floors, as CI does
#   run.sh themes --help   print how well the themes recover classes that have no label
# shellcheck source=.ci/lib.sh
source "$(dirname "$0")/../../.ci/lib.sh"
need_data
need_dynlp
need_python numpy scipy scikit-learn
export OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1
# scikit-learn takes one label of each class for a mistake.
export PYTHONWARNINGS='ignore:The number of unique classes'

case ${1:-} in
  compare | gate | themes) exec python "bench/accuracy/$1.py" "${@:2}" ;;
esac
[[ $# -gt 0 && " $* " != *" models "* ]] || need_python graphlearning
export DYNLP_TEST_SIMULATE=$PWD/.cache/simulate
go build -o "$DYNLP_TEST_SIMULATE" ./bench/accuracy/simulate
python bench/accuracy/report.py "$@"
