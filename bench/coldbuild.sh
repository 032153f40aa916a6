#!/usr/bin/env bash
# Times a first `go run ./cmd/dynlp demo`, with an empty build cache, at two commits in turns.
#
#   bench/coldbuild.sh OLD [NEW [ROUNDS]]     NEW is HEAD, and ROUNDS 1, by default
#
# Downloads are not counted. Each run takes minutes of every core.
set -euo pipefail
cd "$(dirname "$0")/.."
commits=("${1:?name the commit to compare with}" "${2:-HEAD}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

for side in 0 1; do
  mkdir "$work/$side"
  git archive "${commits[side]}" | tar -xC "$work/$side"
  go -C "$work/$side" list -deps ./cmd/dynlp >/dev/null
done

TIMEFORMAT='%R %U %S'
for _ in $(seq "${3:-1}"); do
  for side in 0 1; do
    rm -rf "$work/cache"
    { time GOCACHE=$work/cache go -C "$work/$side" run ./cmd/dynlp demo >"$work/log" 2>&1; } 2>>"$work/$side.times" ||
      { cat "$work/log" >&2; exit 1; }
  done
done

awk -v old="${commits[0]}" -v new="${commits[1]}" '
  { side = FILENAME ~ /1\.times$/; wall[side] += $1; cpu[side] += $2 + $3; rounds = FNR }
  END {
    print "| Commit | Seconds | CPU seconds |\n| --- | ---: | ---: |"
    printf "| %s | %.0f | %.0f |\n", old, wall[0] / rounds, cpu[0] / rounds
    printf "| %s | %.0f | %.0f |\n", new, wall[1] / rounds, cpu[1] / rounds
    printf "| Ratio | %.2f | %.2f |\n", wall[1] / wall[0], cpu[1] / cpu[0]
  }' "$work/0.times" "$work/1.times"
