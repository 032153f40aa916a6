# Shared by .ci/run and the suites. Each need_* installs or builds what is
# missing, and fails if it cannot.
# shellcheck shell=bash
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

export CACHE=${CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/dynlp}
export DYNLP_DATA=${DYNLP_DATA:-$(dirname "$PWD")/shared/data}
# The benchmarks' folders share the modules at the top of bench.
export PYTHONPATH=$PWD/bench MYPYPATH=$PWD/bench
# As in a release, so that the archive reuses what the tests have compiled.
GOFLAGS=$(go env GOFLAGS)
[[ $GOFLAGS == *-trimpath* ]] || GOFLAGS="$GOFLAGS -trimpath"
export GOFLAGS
mkdir -p "$CACHE"

# alone runs a command while no other suite installs anything.
alone() { (flock 9 && "$@") 9>"$CACHE/install.lock"; }

need_apt() { dpkg -s "$@" >/dev/null 2>&1 || alone install_apt "$@"; }

install_apt() {
  local sudo=
  [ "$(id -u)" = 0 ] || sudo=sudo
  $sudo apt-get -o DPkg::Lock::Timeout=600 update -qq || return
  $sudo env DEBIAN_FRONTEND=noninteractive \
    apt-get -o DPkg::Lock::Timeout=600 install -y -qq --no-install-recommends "$@" >/dev/null
}

need_python() {
  export PATH="$CACHE/venv/bin:$PATH"
  alone install_python "$@"
}

install_python() {
  [ -x "$CACHE/venv/bin/pip" ] || python3 -m venv "$CACHE/venv" || return
  "$CACHE/venv/bin/pip" install --quiet --disable-pip-version-check "$@"
}

need_dynlp() {
  export DYNLP_BIN=$PWD/.cache/dynlp
  alone go build -o "$DYNLP_BIN" ./cmd/dynlp
}

need_data() {
  [ -f "$DYNLP_DATA/imdb.jsonl.gz" ] && return
  echo "error: no data sets in $DYNLP_DATA; point DYNLP_DATA at those of docs/data.md" >&2
  return 1
}

need_golangci() {
  local version=v2.15.0
  export PATH="$CACHE/golangci-$version:$PATH"
  [ -x "$CACHE/golangci-$version/golangci-lint" ] ||
    GOBIN="$CACHE/golangci-$version" go install "github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$version"
}

need_apidiff() {
  local version=v0.0.0-20261211212107-2c960c75c82f
  export PATH="$CACHE/apidiff-$version:$PATH"
  [ -x "$CACHE/apidiff-$version/apidiff" ] ||
    GOBIN="$CACHE/apidiff-$version" go install "golang.org/x/exp/cmd/apidiff@$version"
}

# Installing the package would start a Prometheus server, so it is only unpacked.
need_prometheus() {
  export PATH="$PATH:$CACHE/prometheus/usr/bin"
  { command -v prometheus && command -v promtool; } >/dev/null || (alone unpack_prometheus)
}

unpack_prometheus() {
  mkdir -p "$CACHE/prometheus" && cd "$CACHE/prometheus" || return
  apt-get download -qq prometheus || { apt-get update -qq && apt-get download -qq prometheus; } || return
  dpkg-deb -x prometheus_*.deb .
}
