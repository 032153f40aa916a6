#!/usr/bin/env bash
# The built program against a real broker with TLS, SASL, a Kerberos KDC and ACLs,
# and with the limits of hosted services.
source "$(dirname "$0")/../lib.sh"

need_apt openssl procps krb5-kdc krb5-admin-server krb5-user
command -v mvn >/dev/null || need_apt maven
command -v javac >/dev/null || need_apt default-jdk-headless
need_dynlp

DYNLP_TEST_SECURITY=1 go test -count=1 ./internal/kafka/securitytest "$@"
