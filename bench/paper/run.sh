#!/usr/bin/env bash
# Runs the paper's experiments and rewrites the tables and charts of docs/paper.md.
# Name experiments to run only those: size delta batch degree equal methods million.
# shellcheck source=.ci/lib.sh
source "$(dirname "$0")/../../.ci/lib.sh"
need_data
need_python numpy scipy scikit-learn pyamg matplotlib

[ $# -gt 0 ] || set -- size delta batch degree equal methods million
folder=.cache/paper
mkdir -p "$folder"

stream() {
  local name=$1
  shift
  [ -f "$folder/$name.truth.json" ] || bench/streams.py "$@" --out "$folder/$name"
}
stream imdb imdb --deleted 0.09
stream imdb-small imdb --limit 10000
if [[ " $* " == *" million "* ]]; then stream sentences sentences --limit 1031000; fi

go run ./bench/paper -folder "$folder" "$@"
if [[ " $* " == *" methods "* ]]; then python bench/paper/baselines.py "$folder"; fi
python bench/paper/report.py "$folder" docs/paper.md
