#!/usr/bin/env bash
# Puts ONNX Runtime's shared library and its licences into a folder. They come
# out of the Python wheel that its makers publish, so this needs pip.
#
#   scripts/onnxruntime.sh linux/amd64 DIR    also linux/arm64, darwin/amd64, darwin/arm64 and cuda
#   scripts/onnxruntime.sh --version
set -euo pipefail

# One release for all four targets, so that they compute alike.
version=1.23.2
package=onnxruntime
case ${1:-} in
  --version) echo $version; exit ;;
  linux/amd64) platform=manylinux_2_28_x86_64 sha256=0f9b4ae77f8e3c9bee50c27bc1beede83f786fe1d52e99ac85aa8d65a01e9b77 ;;
  linux/arm64) platform=manylinux_2_28_aarch64 sha256=76ff670550dc23e58ea9bc53b5149b99a44e63b34b524f7b8547469aaa0dcb8c ;;
  darwin/amd64) platform=macosx_13_0_x86_64 sha256=218295a8acae83905f6f1aed8cacb8e3eb3bd7513a13fe4ba3b2664a19fc4a6b ;;
  darwin/arm64) platform=macosx_13_0_arm64 sha256=b8f029a6b98d3cf5be564d52802bb50a8489ab73409fa9db0bf583eabb7c2321 ;;
  cuda) package=onnxruntime-gpu platform=manylinux_2_28_x86_64 sha256=4f2d1f720685d729b5258ec1b36dee1de381b8898189908c98cbeecdb2f2b5c2 ;;
  *) echo "error: there is no ONNX Runtime for the target '${1:-}'" >&2; exit 2 ;;
esac
into=${2:?name the folder to fill}

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
echo "$package==$version --hash=sha256:$sha256" >"$work/requirements.txt"
python3 -m pip download --quiet --disable-pip-version-check --no-deps --only-binary :all: \
  --python-version 3.12 --platform "$platform" --requirement "$work/requirements.txt" --dest "$work"
python3 -m zipfile --extract "$work"/*.whl "$work"

mkdir -p "$into"
cp "$work"/onnxruntime/capi/libonnxruntime* "$into"
cp "$work/onnxruntime/LICENSE" "$into/onnxruntime-LICENSE.txt"
cp "$work/onnxruntime/ThirdPartyNotices.txt" "$into/onnxruntime-ThirdPartyNotices.txt"
