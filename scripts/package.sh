#!/usr/bin/env bash
# Builds release archives and their checksums into dist/, or into $DIST.
#
#   scripts/package.sh               Linux, static Linux and macOS, on amd64 and arm64
#   scripts/package.sh linux/arm64   only the targets named
#
# The archives are built without cgo, and so hold no CUDA back end. They bring
# ONNX Runtime in lib/, which needs pip here and glibc on a Linux that runs it.
# A target such as linux/amd64/static has no runtime and needs no C library.
set -euo pipefail
cd "$(dirname "$0")/.."

version=${VERSION:-$(git describe --tags --always --dirty)}
dist=${DIST:-dist}
[ $# -gt 0 ] || set -- linux/{amd64,arm64}{,/static} darwin/{amd64,arm64}

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
mkdir -p "$dist"

archives=()
for target; do
  name=dynlp_${version}_${target//\//_}
  mkdir "$stage/$name"
  IFS=/ read -r os arch _ <<<"$target"
  tags=
  if [[ $target == */static ]]; then tags=noonnx; else scripts/onnxruntime.sh "$target" "$stage/$name/lib"; fi
  CGO_ENABLED=0 GOOS=$os GOARCH=$arch \
    go build -tags "$tags" -trimpath -ldflags "-s -w -X main.release=$version" -o "$stage/$name/dynlp" ./cmd/dynlp
  git ls-files -z 'README*' 'LICENSE*' configs deploy docs | tar --null -T - -cf - | tar -C "$stage/$name" -xf -
  tar -C "$stage" -czf "$dist/$name.tar.gz" "$name"
  archives+=("$name.tar.gz")
  echo "$dist/$name.tar.gz"
done

cd "$dist"
if command -v sha256sum >/dev/null; then sha256sum "${archives[@]}"; else shasum -a 256 "${archives[@]}"; fi >SHA256SUMS
echo "$dist/SHA256SUMS"
