"""Statements on a PostgreSQL table show in the output topic. .ci/suites/debezium.sh runs this."""

import json
import os
import shutil
import subprocess
import tempfile
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import pytest
from confluent_kafka import OFFSET_BEGINNING, Consumer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic
from conftest import free_port, wait_for

BARE = {"key.converter.schemas.enable": "false", "value.converter.schemas.enable": "false"}
FLAT = {
    "transforms": "flat",
    "transforms.flat.type": "io.debezium.transforms.ExtractNewRecordState",
    "transforms.flat.delete.tombstone.handling.mode": "rewrite",
}
# One connector for each shape of message.
CONNECTORS = {"wrapped": {}, "bare": BARE, "flat": BARE | FLAT}

GOOD, BAD = "lovely kettle boils fast quiet", "leaking lid broke rust refund"
BIG = 2**62 + 1


@contextmanager
def running(command, log):
    with open(log, "wb") as output, subprocess.Popen(command, stdout=output, stderr=output) as process:
        try:
            yield process
        finally:
            process.kill()
            print(f"--- {log.name}\n{log.read_text()[-3000:]}")


@pytest.fixture
def postgres():
    """The port of a new database. PostgreSQL refuses to run as root."""
    tools = max(Path("/usr/lib/postgresql").glob("*/bin"))
    user, port = "postgres" if os.geteuid() == 0 else None, free_port()
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def run(tool, *args):
            subprocess.run([tools / tool, "-D", f"{folder}/data", *args], user=user, cwd=folder, check=True)

        run("initdb", "--no-sync", "--auth=trust", "--username=postgres", "--encoding=UTF8")
        settings = f"-p {port} -h 127.0.0.1 -k {folder} -c wal_level=logical -c fsync=off"
        run("pg_ctl", "start", "--wait", "--log", f"{folder}/log", "-o", settings)
        try:
            yield port
        finally:
            run("pg_ctl", "stop", "--mode=immediate")


def properties(path, settings):
    path.write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
    return path


def connect_command(folder, brokers, port):
    converters = dict.fromkeys(("key.converter", "value.converter"), "org.apache.kafka.connect.json.JsonConverter")
    worker = converters | {
        "bootstrap.servers": brokers,
        "listeners": f"http://127.0.0.1:{free_port()}",
        "offset.storage.file.filename": folder / "offsets",
        "plugin.path": os.environ["DYNLP_TEST_CONNECT_PLUGINS"],
        "plugin.discovery": "service_load",
    }
    files = [properties(folder / "worker.properties", worker)]
    for name, shape in CONNECTORS.items():
        connector = dict.fromkeys(("name", "topic.prefix", "slot.name", "publication.name"), name) | {
            "connector.class": "io.debezium.connector.postgresql.PostgresConnector",
            "plugin.name": "pgoutput",
            "database.hostname": "127.0.0.1",
            "database.port": port,
            "database.user": "postgres",
            "database.dbname": "postgres",
            "skipped.operations": "none",
            "poll.interval.ms": 50,
        }
        files.append(properties(folder / f"{name}.properties", connector | converters | shape))
    jars = os.environ["DYNLP_TEST_KAFKA_JARS"]
    jvm = [
        "-Xmx512m",
        "-XX:TieredStopAtLevel=1",
        "-XX:+UseSerialGC",
        f"-Dlog4j2.configurationFile={jars}/log4j2.properties",
    ]
    return ["java", *jvm, "-cp", f"{jars}/*", "org.apache.kafka.connect.cli.ConnectStandalone", *files]


def test_statements_reach_the_output(postgres, tmp_path):
    brokers = os.environ["DYNLP_TEST_BROKERS"]

    def sql(statement):
        psql = ["psql", "-Atq", "-v", "ON_ERROR_STOP=1", "-h", "127.0.0.1", "-p", str(postgres), "-U", "postgres"]
        return subprocess.run([*psql, "-c", statement], check=True, stdout=subprocess.PIPE, text=True).stdout.strip()

    sql("CREATE TABLE reviews (id bigint PRIMARY KEY, body text, label text, stars numeric(2, 1))")
    sql("ALTER TABLE reviews ALTER body SET STORAGE EXTERNAL")  # so that a long text is kept out of line
    sql("CREATE TABLE refs (id int PRIMARY KEY, ref int NOT NULL, body text, label text)")
    sql("CREATE TABLE vectors (id int PRIMARY KEY, vector real[], label text)")
    sql("ALTER TABLE vectors ALTER vector SET STORAGE EXTERNAL")
    for i in range(1, 25):
        text, label = (GOOD, "'good'") if i % 2 else (BAD, "'bad'")
        sql(f"INSERT INTO reviews VALUES ({i}, '{text} order{i}', {label if i <= 8 else 'NULL'}, 4.5)")

    admin = AdminClient({"bootstrap.servers": brokers})
    topics = [NewTopic(f"{name}.public.reviews", 2, 1) for name in CONNECTORS]
    topics += [NewTopic(f"{name}.public.{table}", 1, 1) for name in CONNECTORS for table in ("refs", "vectors")]
    topics += [NewTopic(name, 1, 1, config={"cleanup.policy": "compact"}) for name in CONNECTORS]
    for created in admin.create_topics(topics).values():
        created.result()
    consumer = Consumer({"bootstrap.servers": brokers, "group.id": "reader"})
    consumer.assign([TopicPartition(name, 0, OFFSET_BEGINNING) for name in CONNECTORS])
    latest = {name: {} for name in CONNECTORS}

    with ExitStack() as stack:
        stack.callback(consumer.close)
        processes = [
            stack.enter_context(running(connect_command(tmp_path, brokers, postgres), tmp_path / "connect.log"))
        ]
        for name in CONNECTORS:
            command = [os.environ["DYNLP_BIN"], "run", "--brokers", brokers, "--group", name, "--window", "100ms"]
            command += [
                "--input",
                f"{name}.public.reviews",
                "--output",
                name,
                "--state",
                tmp_path / name,
                "--create-topics",
            ]
            processes.append(stack.enter_context(running(command, tmp_path / f"{name}.log")))

        def expect(want, names=CONNECTORS):
            """Wait until the last message for each id is as wanted: 'label source', or None for a tombstone."""

            def arrived():
                assert all(process.poll() is None for process in processes)
                for message in consumer.consume(1000, 0.1):
                    value = message.value() and json.loads(message.value())
                    latest[message.topic()][int(message.key())] = value and f"{value['label']} {value['source']}"
                return all(want.items() <= latest[name].items() for name in names)

            wait_for(want, arrived, seconds=180)

        expect({1: "good given", 2: "bad given", 23: "good inferred", 24: "bad inferred"})  # the snapshot

        sql(f"INSERT INTO reviews VALUES ({BIG}, '{GOOD}')")
        expect({BIG: "good inferred"})
        sql(f"UPDATE reviews SET body = '{BAD}' WHERE id = {BIG}")
        expect({BIG: "bad inferred"})
        sql(f"UPDATE reviews SET id = 30 WHERE id = {BIG}")
        expect({BIG: None, 30: "bad inferred"})
        sql("DELETE FROM reviews WHERE id = 30")
        expect({30: None})

        # These updates carry a placeholder for the text, which must still decide the label in the end.
        sql(f"INSERT INTO reviews VALUES (40, repeat('{GOOD} ', 500))")
        expect({40: "good inferred"})
        sql("UPDATE reviews SET label = 'bad' WHERE id = 40")
        expect({40: "bad given"})
        sql("UPDATE reviews SET label = NULL WHERE id = 40")
        expect({40: "good inferred"})

        check_placeholders(sql, brokers, tmp_path)

        sql("TRUNCATE reviews")
        expect(dict.fromkeys([*range(1, 25), 40]), names=["wrapped", "bare"])  # flattening drops the event

        consumer.assign([TopicPartition("bare.public.reviews", partition, OFFSET_BEGINNING) for partition in (0, 1)])
        wait_for(
            "a placeholder",
            lambda: any(b"__debezium_unavailable" in (m.value() or b"") for m in consumer.consume(100, 1)),
        )


def check_placeholders(sql, brokers, folder):
    """What PostgreSQL leaves out of an event neither deletes the wrong record nor freezes a label."""

    def replay(name, table, messages, *flags):
        """Wait until the table's topic has that many messages, then return the labels and the log."""
        topic, state = f"{name}.public.{table}", folder / f"{name}-{table}"
        with closing(Consumer({"bootstrap.servers": brokers, "group.id": "reader"})) as consumer:
            wait_for(topic, lambda: consumer.get_watermark_offsets(TopicPartition(topic, 0))[1] >= messages)
        command = [os.environ["DYNLP_BIN"], "replay", "--brokers", brokers, "--input", topic, "--state", state]
        command += ["--output", state.name, "--create-topics", "--to", str(messages), *flags]
        log = subprocess.run(command, stderr=subprocess.PIPE, text=True, check=False).stderr
        rows = subprocess.check_output([os.environ["DYNLP_BIN"], "export", "--state", state], text=True)
        return {row["id"]: row["label"] for row in map(json.loads, rows.splitlines())}, log

    sql(f"INSERT INTO refs VALUES (1, 0, '{GOOD}', 'good'), (2, 12, '{GOOD}', 'good'), (3, 13, '{BAD}', 'bad')")
    sql("ALTER TABLE refs REPLICA IDENTITY FULL; DELETE FROM refs WHERE id = 2")
    sql("ALTER TABLE refs REPLICA IDENTITY DEFAULT; DELETE FROM refs WHERE id = 3")
    sql("INSERT INTO vectors VALUES (1, array_fill(1, ARRAY[900]), 'first')")
    sql("UPDATE vectors SET label = 'second'")
    sql("UPDATE vectors SET vector = array_fill(2, ARRAY[900]), label = 'third'")
    for name in CONNECTORS:
        labels, log = replay(name, "refs", 5 if name == "flat" else 6, "--id-field", "ref")
        assert labels == {"0": "good", "13": "bad"} and "REPLICA IDENTITY FULL" in log, log
        assert replay(name, "vectors", 2)[0] == {"1": "second"}
        assert replay(name, "vectors", 3)[0] == {"1": "third"}
