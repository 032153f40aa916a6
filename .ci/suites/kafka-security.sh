#!/usr/bin/env bash
# The built program against a real broker with TLS, SASL and ACLs.
source "$(dirname "$0")/../lib.sh"

need_apt openssl procps
command -v mvn >/dev/null || need_apt maven
need_dynlp

DYNLP_TEST_SECURITY=1 go test -count=1 ./internal/kafka/securitytest "$@"
