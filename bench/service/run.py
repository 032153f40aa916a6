"""Measure dynlp on Apache Kafka: bench/service/run.sh [--write] [PART...]

The parts are replay, accuracy, million, latency and ten_million; all run by default.
--write puts the rows into docs/scaling.md. It needs Linux, Go, Java, Maven, and the
data sets in DYNLP_DATA, and for ten_million 16 GB of memory and 50 GB of disk.
Only accuracy may run on a busy machine.
"""

import argparse
import json
import os
import statistics
import tempfile
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import data
import scores
import streams
from cluster import ROOT, Cluster, Instance, message, seconds, wait
from steady import Watcher, feed

Rows = Iterator[tuple[str, str]]
WINDOWS = ("--batch", "1000")
SCALE = float(os.environ.get("DYNLP_TEST_SCALE", "1"))  # below 1, only to try this script


@cache
def sentences() -> list[dict]:
    return streams.at_random(data.load("sentences"), 1, limit=int(1_000_000 * SCALE)).events


def megabytes(directory: Path) -> float:
    return sum(file.stat().st_size for file in directory.rglob("*") if file.is_file()) / 2**20


def each(size: float, records: int) -> str:
    return f"{size:,.0f} MB, or {size * 1024 / records:.2f} KB each,"


def replay(cluster: Cluster) -> Rows:
    events = streams.at_random(data.load("imdb"), 1, deleted=0.09, limit=int(50_000 * SCALE)).events
    file = cluster.work / "imdb.jsonl"
    data.write_jsonl(file, events)
    cluster.produce("imdb", events)
    label = [cluster.dynlp, "label", str(file)]
    rounds = [
        (
            seconds(label),
            cluster.replay("imdb", f"logged-{n}"),
            cluster.replay("imdb", f"unlogged-{n}", "--changelog", "off"),
            seconds([*label, *WINDOWS]),
            cluster.replay("imdb", f"windows-{n}", "--window", "1h", *WINDOWS),
        )
        for n in range(3)
    ]
    whole, logged, unlogged, in_windows, replayed = map(statistics.median, zip(*rounds, strict=True))
    rates = f"{whole / logged:.2f} of the rate, and {in_windows / replayed:.2f} with both in windows of 1,000"
    yield "`replay` against `label`", rates
    yield "Cost of the changelog", f"{1 - unlogged / logged:.0%} of the replay rate"
    instance = cluster.run("imdb", "logged-0", "logged-0")
    instance.says('"labelling"')
    memory = instance.peak_megabytes()
    instance.stop()
    disk = megabytes(cluster.work / "logged-0")
    live = len(cluster.export("logged-0"))
    yield "The 45,026 reviews that stay live", f"{each(memory, live)} of memory after a restart, {disk:.0f} MB on disk"


def accuracy(cluster: Cluster) -> Rows:
    for name in ("imdb", "amazon"):
        rows, f1 = data.load(name), {1: 0.0, 4: 0.0, 16: 0.0}
        for seed in (1, 2, 3):
            stream = streams.at_random(rows, seed, limit=int(len(rows) * SCALE))
            topic = f"{name}-{seed}"
            cluster.produce(topic, stream.events)
            for shards in f1:
                flags = ("--shards", str(shards), "--shard-by", "id", "--window", "1h", *WINDOWS)
                cluster.replay(topic, f"{topic}-{shards}", *flags)
                f1[shards] += scores.macro_f1(stream.truth, cluster.export(f"{topic}-{shards}")) / 3
        yield f"Macro-F1 on {name} with 1, 4 and 16 shards", ", ".join(f"{score:.1f}" for score in f1.values())


def million(cluster: Cluster) -> Rows:
    events = sentences()
    held, rest = events[: -len(events) // 100], events[-len(events) // 100 :]
    cluster.produce("million", held)
    built = cluster.replay("million", "one")
    yield "State of a million records", f"{megabytes(cluster.work / 'one'):.0f} MB on disk"
    cluster.produce("million", rest)

    one = cluster.run("million", "one", "one")
    one.says('"labelling"')
    watcher = Watcher(cluster, "one")
    watcher.await_quiet()
    watcher.close()
    yield "A million sentences", f"{each(one.peak_megabytes(), len(events))} of memory after a restart"
    one.process.kill()
    one.process.wait()
    one = cluster.run("million", "one", "one")
    back = one.says('"labelling"')
    one.stop()
    yield "Restart with a million records", f"{back / built:.2f} of the time to replay them, after SIGKILL"
    one = cluster.run("million", "one", "empty")
    restored = one.says("labelling")
    yield "Restore of a million records into an empty directory", f"{restored / built:.2f} of the time to replay them"
    one.stop()


def ten_million(cluster: Cluster) -> Rows:
    halves, costs = data.load("sentences"), []
    for topic, records in (("small", int(100_000 * SCALE)), ("large", int(10_000_000 * SCALE))):
        cluster.produce(topic, streams.unscored(data.recombined(halves, records, 1), 2, 0.01))
        took, peak = cluster.replay_with_peak(topic, f"{topic}-out", "--batch", "10000")
        costs.append(took / records * 1e6)
    disk = megabytes(cluster.work / "large-out")
    yield "Ten million sentences", f"{each(peak, records)} of memory at the peak of the replay, {disk:,.0f} MB on disk"
    yield "Time per record, ten million against 100,000", f"{costs[1] / costs[0]:.2f} times: {costs[1]:.0f} µs"
    instance = cluster.run("large", "large-out", "large-out")
    back = instance.says('"labelling"')
    yield "Restart with ten million records", f"{back:.0f} s, at a peak of {instance.peak_megabytes():,.0f} MB"
    instance.stop()


def latency(cluster: Cluster) -> Rows:
    events = sentences()
    # The model is last fitted at 200,000 records, so under load its next fit is due at 600,000, in mid-measurement.
    fitted, live, probe = len(events) // 5, len(events) // 2, len(events) // 10
    cluster.produce("steady", events[:fitted])
    cluster.replay("steady", "steady-out", "--batch", "10000")
    cluster.produce("steady", events[fitted:live])
    stats = cluster.work / "steady.jsonl"
    lines = [message(event) for event in events[live : live + 4 * probe]]
    writer = cluster.writer("steady")
    active = cluster.run("steady", "steady-out", "steady-out", "--stats", str(stats))
    active.says('"labelling"')

    def windows() -> list[dict]:
        return [json.loads(line) for line in stats.read_text().split("\n")[:-1]]

    def reaches(records: int) -> tuple[int, float]:
        wait(f"{records} records are live", lambda: any(window["live"] >= records for window in windows()))
        return windows()[-1]["live"], time.monotonic()

    (first, began), (last, ended) = reaches(live - 2 * probe), reaches(live - probe // 2)
    rate = (last - first) / (ended - began) / 2
    watcher = Watcher(cluster, "steady-out")
    reaches(live)
    fed = events[live : live + min(max(int(30 * rate), 2 * probe), len(lines))]
    due = dict(zip((event["id"] for event in fed), feed(writer, lines[: len(fed)], rate), strict=True))
    watcher.await_quiet()
    delays = sorted(watcher.seen[key] - at for key, at in due.items() if key in watcher.seen)
    median, tail = delays[len(delays) // 2], delays[len(delays) * 99 // 100]
    load = f"{len(fed):,} records at {rate:,.0f} a second, {len(delays):,} labelled"
    yield "Latency from 500,000 live records", f"Median {median:.2f} s, 99% in {tail:.2f} s ({load})"

    def first_output(instance: Instance, news: list[dict]) -> float:
        cluster.produce("steady", news)
        decided = instance.was_given_its_shard()
        wait("labels flow again", lambda: any(event["id"] in watcher.seen for event in news))
        return min(watcher.seen[event["id"]] for event in news if event["id"] in watcher.seen) - decided

    # A short window keeps its own length out of both times.
    standby = cluster.run("steady", "steady-out", "standby", "--window", "20ms")
    standby.says("ready to take over")
    cluster.produce("steady", events[-5200:-200])
    watcher.await_quiet()
    active.process.kill()
    takeover = first_output(standby, events[-200:-100])
    standby.stop()
    restarted = cluster.run("steady", "steady-out", "standby", "--window", "20ms")
    restart = first_output(restarted, events[-100:])
    records = f"with {live + len(fed) + 5000:,} records"
    yield "Takeover by a standby", f"{takeover:.2f} s, or {takeover / restart:.2f} of a restart, {records}"
    restarted.stop()
    watcher.close()


def write_row(name: str, value: str) -> None:
    page = ROOT / "docs" / "scaling.md"
    lines = page.read_text().split("\n")
    (at,) = [n for n, line in enumerate(lines) if line.startswith(f"| {name} |")]
    lines[at] = f"| {name} | {value} |"
    page.write_text("\n".join(lines))


def main() -> None:
    parts = {part.__name__: part for part in (replay, accuracy, million, latency, ten_million)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--write", action="store_true")
    args = parser.parse_args()
    if unknown := set(args.parts) - parts.keys():
        parser.error(f"no such part: {', '.join(unknown)}")
    if args.write and SCALE != 1:
        parser.error("figures at another scale are not for the docs")
    with tempfile.TemporaryDirectory() as work:
        cluster = Cluster(os.environ["DYNLP_BIN"], Path(work))
        try:
            for part in args.parts or parts:
                for name, value in parts[part](cluster):
                    print(f"| {name} | {value} |", flush=True)
                    if args.write:
                        write_row(name, value)
        finally:
            cluster.close()


if __name__ == "__main__":
    main()
