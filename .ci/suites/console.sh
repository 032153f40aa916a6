#!/usr/bin/env bash
# The console in headless Chromium, the API against its description, and the
# metrics, rules and dashboard against promtool.
source "$(dirname "$0")/../lib.sh"

need_apt chromium kcat
need_python pytest playwright pyyaml jsonschema openapi-spec-validator
need_dynlp
need_prometheus

pytest -q -p no:cacheprovider test/console "$@"
