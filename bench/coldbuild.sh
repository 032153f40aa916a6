#!/usr/bin/env bash
# Times a first `go run ./cmd/dynlp demo`, with an empty build cache, at two commits in turns.
#
#   bench/coldbuild.sh OLD [NEW [ROUNDS]]     NEW is HEAD, and ROUNDS 1, by default
#
# NEW also runs without cgo. Downloads are not counted. Each run takes minutes of every core.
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
# cold takes a row's name, a side and the value of CGO_ENABLED.
cold() {
  rm -rf "$work/cache"
  printf '%s\t' "$1" >>"$work/times"
  { time CGO_ENABLED=$3 GOCACHE=$work/cache go -C "$work/$2" run ./cmd/dynlp demo >"$work/log" 2>&1; } 2>>"$work/times" ||
    { cat "$work/log" >&2; exit 1; }
}

for _ in $(seq "${3:-1}"); do
  cold "${commits[0]}" 0 1
  cold "${commits[1]}" 1 1
  cold "${commits[1]}, without cgo" 1 0
done

awk -F '\t' '
  { row = (NR - 1) % 3; name[row] = $1; split($2, t, " "); wall[row] += t[1]; cpu[row] += t[2] + t[3] }
  END {
    print "| Build | Seconds | CPU seconds | Ratio of seconds |\n| --- | ---: | ---: | ---: |"
    for (row = 0; row < 3; row++)
      printf "| %s | %.0f | %.0f | %.2f |\n", name[row], 3 * wall[row] / NR, 3 * cpu[row] / NR, wall[row] / wall[0]
  }' "$work/times"
