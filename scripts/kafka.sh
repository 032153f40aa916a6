#!/usr/bin/env bash
# Runs Apache Kafka on loopback, for tests. Needs Java 17, Maven and Python 3.
#
#   eval "$(scripts/kafka.sh start [NODES] [SETTING=VALUE...])"
#   scripts/kafka.sh kill NODE          SIGKILL one node; they count from 1
#   scripts/kafka.sh restart NODE       start it again, and wait until it serves
#   scripts/kafka.sh stop               end all nodes and delete their data
#   scripts/kafka.sh java CLASS ARG...  run one of Kafka's tools, or a Java source file
#   scripts/kafka.sh fetch              only download, and print the jars' directory
#
# start prints DYNLP_TEST_BROKERS, and DYNLP_TEST_KAFKA_DIR, which the other commands need.
# Node N keeps its pid, log and settings in $DYNLP_TEST_KAFKA_DIR/N.
# KAFKA_LISTENERS="NAME:PROTOCOL ..." adds listeners, printed as DYNLP_TEST_LISTENER_NAME.
# NAME:PROTOCOL:PORT advertises that port in place of the true one.
# KAFKA_OPTS adds options for the JVM, and KAFKA_CLASSPATH adds classes.
set -euo pipefail

version=${KAFKA_VERSION:-4.4.0}
jars=${CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/dynlp}/kafka-$version
# These JVMs live for minutes, so they favour a quick start over peak speed.
read -ra jvm <<<"-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:-UsePerfData -Xms64m -Xmx512m ${KAFKA_OPTS:-}"
jvm+=(-cp "$jars/*${KAFKA_CLASSPATH:+:$KAFKA_CLASSPATH}" "-Dlog4j2.configurationFile=$jars/log4j2.properties")

fail() {
  echo "error: $*" >&2
  exit 1
}

dependency() {
  echo "<dependency><groupId>$1</groupId><artifactId>$2</artifactId><version>$3</version></dependency>"
}

fetch() {
  [ -d "$jars" ] && return
  command -v mvn >/dev/null || fail "Maven is needed to fetch Kafka"
  echo "fetching Apache Kafka $version" >&2
  mkdir -p "$(dirname "$jars")"
  local work
  work=$(mktemp -d "$jars.XXXXXX")
  cat >"$work/pom.xml" <<POM
<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>dynlp</groupId><artifactId>kafka</artifactId><version>0</version>
  <dependencies>
    $(dependency org.apache.kafka kafka_2.13 "$version")
    $(dependency org.apache.kafka kafka-tools "$version")
    $(dependency org.apache.logging.log4j log4j-slf4j-impl 2.25.5)
  </dependencies>
</project>
POM
  mvn -q -B -f "$work/pom.xml" dependency:copy-dependencies -DoutputDirectory="$work/jars" >&2
  cat >"$work/jars/log4j2.properties" <<LOG
appender.err.type=Console
appender.err.name=err
appender.err.target=SYSTEM_ERR
appender.err.layout.type=PatternLayout
appender.err.layout.pattern=%d %p %c{1} %m%n
rootLogger.level=WARN
rootLogger.appenderRef.err.ref=err
logger.started.name=kafka.server.KafkaRaftServer
logger.started.level=INFO
LOG
  [ -d "$jars" ] || mv "$work/jars" "$jars"
  rm -rf "$work"
}

# The ports lie below the ephemeral range, so none is handed out while its node is down.
free_ports() {
  python3 - "$1" <<PY
import random, socket, sys
held = []
while len(held) < int(sys.argv[1]):
    s = socket.socket()
    try:
        s.bind(("127.0.0.1", random.randrange(15000, 32000)))
        held.append(s)
    except OSError:
        s.close()
print(*(s.getsockname()[1] for s in held))
PY
}

settings() {
  local replicas=$((nodes < 3 ? nodes : 3)) in_sync=$((nodes < 3 ? 1 : 2))
  cat <<SETTINGS
process.roles=broker,controller
controller.listener.names=CONTROLLER
inter.broker.listener.name=PLAINTEXT
default.replication.factor=$replicas
min.insync.replicas=$in_sync
offsets.topic.replication.factor=$replicas
offsets.topic.num.partitions=3
transaction.state.log.replication.factor=$replicas
transaction.state.log.min.isr=$in_sync
transaction.state.log.num.partitions=3
transaction.abort.timed.out.transaction.cleanup.interval.ms=500
group.initial.rebalance.delay.ms=0
group.min.session.timeout.ms=1000
broker.heartbeat.interval.ms=500
broker.session.timeout.ms=4000
replica.lag.time.max.ms=10000
replica.fetch.backoff.ms=100
log.cleaner.backoff.ms=500
log.cleaner.dedupe.buffer.size=33554432
log.index.size.max.bytes=1048576
num.network.threads=2
num.io.threads=4
SETTINGS
}

launch() {
  : >"$dir/$1/log"
  java "${jvm[@]}" kafka.Kafka "$dir/$1/server.properties" >>"$dir/$1/log" 2>&1 </dev/null &
  echo $! >"$dir/$1/pid"
}

# The command line guards against a pid that has since gone to another process.
running() {
  [ -f "$dir/$1/pid" ] && ps -ww -o args= -p "$(cat "$dir/$1/pid")" | grep -F "$dir/$1/server.properties" >/dev/null
}

await() {
  local deadline=$((SECONDS + 240))
  until grep -q "Kafka Server started" "$dir/$1/log"; do
    sleep 0.2
    if ! running "$1" || ((SECONDS > deadline)); then
      tail -n 30 "$dir/$1/log" >&2
      fail "node $1 did not start"
    fi
  done
}

kill_node() {
  if running "$1"; then kill -KILL "$(cat "$dir/$1/pid")"; fi
  while running "$1"; do sleep 0.05; done
}

stop() {
  [ -f "$dir/cluster-id" ] || fail "$dir is not a cluster that this script started"
  for node in "$dir"/*/; do kill_node "$(basename "$node")"; done
  rm -rf "$dir"
}

start() {
  nodes=1
  if [[ ${1:-} =~ ^[1-9]$ ]]; then nodes=$1 && shift; fi
  fetch
  dir=$(mktemp -d "${TMPDIR:-/tmp}/dynlp-kafka.XXXXXX")
  python3 -c 'import base64, os; print(base64.urlsafe_b64encode(b"k" + os.urandom(15)).decode()[:22])' >"$dir/cluster-id"
  trap stop EXIT

  local kinds ports node i voters="" formatting=() addresses=()
  read -ra kinds <<<"CONTROLLER:PLAINTEXT PLAINTEXT:PLAINTEXT ${KAFKA_LISTENERS:-}"
  read -ra ports <<<"$(free_ports $((nodes * ${#kinds[@]})))"
  for ((node = 1; node <= nodes; node++)); do voters+=",$node@127.0.0.1:${ports[node - 1]}"; done
  for ((node = 1; node <= nodes; node++)); do
    local listeners="" advertised="" protocols="" name protocol shown
    for i in "${!kinds[@]}"; do
      local port=${ports[i * nodes + node - 1]}
      IFS=: read -r name protocol shown <<<"${kinds[i]}"
      protocols+=",$name:$protocol"
      listeners+=",$name://127.0.0.1:$port"
      advertised+=",$name://127.0.0.1:${shown:-$port}"
      addresses[i]+=",127.0.0.1:$port"
    done
    mkdir "$dir/$node"
    {
      settings
      printf '%s\n' "node.id=$node" "log.dirs=$dir/$node/data" "controller.quorum.voters=${voters#,}" \
        "listeners=${listeners#,}" "advertised.listeners=${advertised#,}" \
        "listener.security.protocol.map=${protocols#,}" "$@"
    } >"$dir/$node/server.properties"
    java "${jvm[@]}" kafka.tools.StorageTool format -t "$(cat "$dir/cluster-id")" -c "$dir/$node/server.properties" >/dev/null &
    formatting+=($!)
  done
  for i in "${formatting[@]}"; do wait "$i"; done
  for ((node = 1; node <= nodes; node++)); do launch $node; done
  for ((node = 1; node <= nodes; node++)); do await $node; done

  trap - EXIT
  echo "export DYNLP_TEST_KAFKA_DIR=$dir"
  echo "export DYNLP_TEST_BROKERS=${addresses[1]#,}"
  for ((i = 2; i < ${#kinds[@]}; i++)); do echo "export DYNLP_TEST_LISTENER_${kinds[i]%%:*}=${addresses[i]#,}"; done
}

command=${1:-}
shift || true
case $command in
kill | restart | stop) dir=${DYNLP_TEST_KAFKA_DIR:?set it as start printed it} ;;
esac
case $command in
kill | restart) [ -f "$dir/${1:-none}/server.properties" ] || fail "the cluster has no node ${1:-}" ;;
esac
case $command in
start) start "$@" ;;
kill) kill_node "$1" ;;
restart) kill_node "$1" && launch "$1" && await "$1" ;;
stop) stop ;;
java) fetch && exec java "${jvm[@]}" "$@" ;;
fetch) fetch && echo "$jars" ;;
*)
  sed -n '2,/^set /s/^# \{0,1\}//p' "$0" >&2
  exit 2
  ;;
esac
