#!/usr/bin/env bash
# All that the first release offered is still there: Go names, flags, keys, routes and metrics.
# shellcheck source=.ci/lib.sh
source "$(dirname "$0")/../lib.sh"
need_apidiff
need_dynlp
need_python pytest pyyaml

release=95afd24
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export DYNLP_TEST_RELEASE=$work/release
mkdir "$DYNLP_TEST_RELEASE"
git cat-file -e "$release^{commit}" || { echo "error: this suite needs the commit $release: run git fetch --unshallow" >&2; exit 1; }
git archive "$release" | tar -xC "$DYNLP_TEST_RELEASE"
# Arrow's JSON library is in no exported name. At today's version it need not be compiled again, nor Arrow itself.
go -C "$DYNLP_TEST_RELEASE" get "$(go list -m -f '{{.Path}}@{{.Version}}' github.com/goccy/go-json)"

for package in ingest embed knn propagate propagate/cuda sink; do
  (cd "$DYNLP_TEST_RELEASE" && apidiff -w "$work/api" "./$package")
  # apidiff exits with 0 whatever it finds.
  apidiff -incompatible "$work/api" "./$package" | sed "s|^|$package: |" >>"$work/broken"
done
cat "$work/broken"
[ ! -s "$work/broken" ]

pytest -q -p no:cacheprovider test/compat
