#!/usr/bin/env bash
# The Kafka client against three real brokers, the Java client and librdkafka.
source "$(dirname "$0")/../lib.sh"

need_apt kcat procps
command -v mvn >/dev/null || need_apt maven
command -v javac >/dev/null || need_apt default-jdk-headless
need_python confluent-kafka

DYNLP_TEST_KAFKA_JARS=$(scripts/kafka.sh fetch)
export DYNLP_TEST_KAFKA_JARS DYNLP_TEST_OTHER_CLIENTS=1
cluster=$(scripts/kafka.sh start 3)
eval "$cluster"
trap 'scripts/kafka.sh stop' EXIT

go test -count=1 -parallel 4 ./internal/kafka ./internal/kafka/wire
go test -count=1 -run 'TestCheck|TestProduce' ./internal/cli
