#!/usr/bin/env bash
# TF-IDF against scikit-learn on real text, the plain Go path, and a build for arm64.
# shellcheck source=.ci/lib.sh
source "$(dirname "$0")/../lib.sh"
need_data
need_python scikit-learn

DYNLP_TEST_SKLEARN=1 go test -count=1 -run ScikitLearn ./embed
go test -tags purego ./internal/base/simd ./knn
GOARCH=arm64 go vet ./internal/base/simd
