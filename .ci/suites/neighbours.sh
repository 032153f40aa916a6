#!/usr/bin/env bash
# TF-IDF against scikit-learn on real text, the plain Go path, and the NEON path under an emulator.
# shellcheck source=.ci/lib.sh
source "$(dirname "$0")/../lib.sh"
need_data
need_python scikit-learn
need_apt qemu-user

DYNLP_TEST_SKLEARN=1 go test -count=1 -run ScikitLearn ./embed
go test -tags purego ./internal/base/simd ./knn
GOARCH=arm64 go test -exec qemu-aarch64 -vet=asmdecl -run 'SameBits|BitForBit' ./internal/base/simd ./internal/model/prior
