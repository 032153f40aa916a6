#!/usr/bin/env bash
# Files to and from pandas, pyarrow and openpyxl, messages from Confluent's serializers through
# a real schema registry, the input limits, and the examples in docs/input.md.
source "$(dirname "$0")/../lib.sh"

need_data
need_apt jq kcat time zstd
need_python pytest pandas pyarrow openpyxl zstandard grpcio-tools 'confluent-kafka[avro,json,protobuf,schemaregistry]'
need_dynlp

version=2.3.1.Final
registry=$CACHE/apicurio-$version
if [ ! -d "$registry" ]; then
  work=$(mktemp -d "$registry.XXXXXX")
  (cd "$work" && mvn -q -B dependency:copy -DoutputDirectory=. -Dartifact="io.apicurio:apicurio-registry-app:$version:tar.gz:all")
  tar -C "$work" -xzf "$work"/*.tar.gz
  rm "$work"/*.tar.gz
  mv "$work" "$registry"
fi
export DYNLP_TEST_REGISTRY_JAR=$registry/apicurio-registry-app-$version-runner.jar

pytest -q -p no:cacheprovider test/input --ignore test/input/test_debezium.py "$@"
