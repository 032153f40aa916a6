#!/usr/bin/env bash
# Measures dynlp on Apache Kafka: run.sh [--write] [PART...]. See --help.
# shellcheck source=.ci/lib.sh
source "$(dirname "$0")/../../.ci/lib.sh"
need_data
need_dynlp
need_apt kcat time

python3 bench/service/run.py "$@"
