#!/usr/bin/env bash
# The last commit as a newcomer gets it, outside the checkout: from an archive,
# through go install, and as a library.
source "$(dirname "$0")/../lib.sh"

module=$(go list -m)
commit=$(git rev-parse HEAD)
checkout=$PWD
outside=$(mktemp -d)
trap 'rm -rf "$outside"' EXIT

runs_demo() {
  "$1" version
  "$1" demo >demo.txt
  grep -q synthetic demo.txt
  grep -q tombstone demo.txt
  grep -A5 Summary demo.txt
}

echo "== from an archive"
VERSION=v0.0.0-test DIST=$outside scripts/package.sh "$(go env GOOS)/$(go env GOARCH)"
cd "$outside"
sha256sum --check SHA256SUMS
tar -xzf dynlp_*.tar.gz
dynlp_*/dynlp version | grep -q v0.0.0-test
ls dynlp_*/lib/libonnxruntime.*
runs_demo dynlp_*/dynlp
# The text shares no word with its class, and the runtime is the archive's own.
printf 'weather:\nfood:\n' >classes.yaml
printf 'id,text\nr1,Heavy rain all day\nr2,A tasty pizza\nr3,Snow and wind\nr4,Soup with bread\n' >texts.csv
dynlp_*/dynlp label texts.csv --classes classes.yaml --encoder Xenova/all-MiniLM-L6-v2 >labels.jsonl
grep '"id":"r1","label":"weather"' labels.jsonl
grep '"id":"r2","label":"food"' labels.jsonl

# Git takes the module's address to mean a copy of this repository.
git init --quiet --bare --initial-branch=main origin.git
git -C "$checkout" push --quiet "$outside/origin.git" "$commit:refs/heads/main"
export GOPRIVATE=${module%/*} GIT_ALLOW_PROTOCOL=file GIT_CONFIG_COUNT=1
export GIT_CONFIG_KEY_0="url.file://$outside/origin.git.insteadOf" GIT_CONFIG_VALUE_0="https://$module"

echo "== through go install"
GOBIN=$outside/bin go install "$module/cmd/dynlp@$commit"
runs_demo bin/dynlp

echo "== the examples of the public packages, in a module of their own"
mkdir user
cd user
go mod init example.com/user
for package in ingest embed knn propagate sink; do
  mkdir "$package"
  cp "$checkout/$package"/example*_test.go "$package"
done
cp "$checkout"/example*_test.go .
go get "$module@$commit"
go test -mod=mod ./...
