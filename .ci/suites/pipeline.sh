#!/usr/bin/env bash
# The pipeline on Apache Kafka: its tests, the main job through kcat, the alerts in
# Prometheus, and the fault suite on three brokers. DYNLP_TEST_FAULTS=60 makes that 240 faults.
source "$(dirname "$0")/../lib.sh"
need_apt kcat
need_data
need_dynlp
need_prometheus

work=$(mktemp -d)
stop_kafka() { [ -z "${DYNLP_TEST_KAFKA_DIR:-}" ] || scripts/kafka.sh stop; }
unset DYNLP_TEST_BROKERS DYNLP_TEST_KAFKA_DIR
trap 'stop_kafka; rm -rf "$work"' EXIT

# must_catch SETUP FINDING SED_SCRIPT breaks the commit, and demands that the checker says so.
must_catch() {
  sed "$3" internal/service/pipeline/commit.go >"$work/commit.go"
  echo "{\"Replace\": {\"$PWD/internal/service/pipeline/commit.go\": \"$work/commit.go\"}}" >"$work/overlay.json"
  DYNLP_TEST_FAULTS=10 DYNLP_TEST_FAULT_KINDS="SIGKILL once" go test -overlay "$work/overlay.json" ./internal/service/pipeline -run "TestFaults/$1" >"$work/log" 2>&1 || true
  grep -m1 -A1 "the checker found" "$work/log" && grep -Eq "^ *($2): " "$work/log" && return
  cat "$work/log"
  echo "error: the checker missed a broken commit order" >&2
  return 1
}
echo "== output committed before the changelog"
must_catch standby 'repeated|lost' 's/messages = t.appender.Append(messages, delta)/if err := t.publish(ctx, checkpoint{}, messages); err != nil { return err }; messages = t.appender.Append(nil, delta)/'
echo "== state stored without its unpublished messages"
must_catch no_changelog lost '/delta.SetNote(outboxNote, encodeOutbox/d'

# These make and delete many topics and need no replicas, so one broker serves them sooner.
echo "== an operator's slips"
slips=$(sed -n 's/^func \(Test[A-Za-z]*\).*/^\1$/p' internal/service/pipeline/{ownership,rebuild,repair,retention,watch}_test.go | paste -sd'|')
cluster=$(scripts/kafka.sh start 1)
eval "$cluster"
go test -count=1 ./internal/service/pipeline -run "$slips"
stop_kafka
unset DYNLP_TEST_KAFKA_DIR

cluster=$(scripts/kafka.sh start 3 num.partitions=4)
eval "$cluster"

# This waits for a minute and does little, so it runs beside the next two steps.
DYNLP_TEST_PROMETHEUS=prometheus go test -count=1 ./internal/service/metrics -run TestTheShippedAlertsFire -v >"$work/alerts" 2>&1 &
alerts=$!

echo "== IMDB through kcat"
bench/streams.py imdb --deleted 0.09 --out "$work/imdb"
python3 .ci/suites/pipeline_kcat.py "$work" "$work/imdb.jsonl" imdb

echo "== tests"
go test -count=1 ./internal/service/{pipeline,consumer,preflight} ./internal/store/changelog -skip "TestFaults|$slips"
echo "== alerts"
wait "$alerts" || { cat "$work/alerts"; exit 1; }
cat "$work/alerts"
echo "== faults"
DYNLP_TEST_FAULTS=${DYNLP_TEST_FAULTS:-7} go test -count=1 -timeout 2h ./internal/service/pipeline -run TestFaults -v
