"""Measure dynlp on Apache Kafka: bench/service/run.sh [--write] [PART...]

The parts are replay, accuracy, million and latency; all run by default. --write
puts the rows into docs/scaling.md. It needs Linux, Go, Java, Maven, kcat, and the
data sets in DYNLP_DATA. Only accuracy may run on a busy machine.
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
from cluster import ROOT, Cluster, message, seconds, wait
from steady import Watcher, feed

Rows = Iterator[tuple[str, str]]
WINDOWS = ("--batch", "1000")
SCALE = float(os.environ.get("DYNLP_TEST_SCALE", "1"))  # below 1, only to try this script


@cache
def sentences() -> list[dict]:
    return streams.at_random(data.load("sentences"), 1, limit=int(1_000_000 * SCALE)).events


def megabytes(directory: Path) -> float:
    return sum(file.stat().st_size for file in directory.rglob("*") if file.is_file()) / 2**20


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
        )
        for n in range(3)
    ]
    whole, logged, unlogged = map(statistics.median, zip(*rounds, strict=True))
    yield "`replay` against `label`", f"{whole / logged:.2f} of the rate"
    yield "Cost of the changelog", f"{1 - unlogged / logged:.0%} of the replay rate"
    instance = cluster.run("imdb", "logged-0", "logged-0")
    instance.says('"labelling"')
    memory = instance.peak_megabytes()
    instance.stop()
    disk = megabytes(cluster.work / "logged-0")
    yield "The 45,026 reviews that stay live", f"{memory:.0f} MB of memory after a restart, {disk:.0f} MB on disk"


def accuracy(cluster: Cluster) -> Rows:
    for name in ("imdb", "amazon"):
        rows, f1 = data.load(name), {1: 0.0, 4: 0.0}
        for seed in (1, 2, 3):
            stream = streams.at_random(rows, seed, limit=int(len(rows) * SCALE))
            topic = f"{name}-{seed}"
            cluster.produce(topic, stream.events)
            for shards in f1:
                cluster.replay(topic, f"{topic}-{shards}", "--shards", str(shards), "--window", "1h", *WINDOWS)
                f1[shards] += scores.macro_f1(stream.truth, cluster.export(f"{topic}-{shards}")) / 3
        yield f"Macro-F1 on {name}, four shards less one", f"{f1[4] - f1[1]:+.1f} points"


def million(cluster: Cluster) -> Rows:
    events = sentences()
    held, rest = events[: -len(events) // 100], events[-len(events) // 100 :]
    cluster.produce("million", held)
    built = cluster.replay("million", "one")
    yield "State of a million records", f"{megabytes(cluster.work / 'one'):.0f} MB on disk"
    cluster.replay("million", "four", "--shards", "4")
    cluster.produce("million", rest)

    def work_off(output: str) -> None:
        watcher = Watcher(cluster, output)
        watcher.await_quiet()
        watcher.close()

    one = cluster.run("million", "one", "one")
    one.says('"labelling"')
    work_off("one")
    whole = one.peak_megabytes()
    one.process.kill()
    one.process.wait()
    one = cluster.run("million", "one", "one")
    back = one.says('"labelling"')
    one.stop()
    yield "Restart with a million records", f"{back:.1f} s after SIGKILL, {back / built:.2f} of the time to replay them"
    one = cluster.run("million", "one", "empty")
    restored = one.says("labelling")
    yield "Restore of a million records into an empty directory", f"{restored / built:.2f} of the time to replay them"
    one.stop()

    for shard in range(4):
        (cluster.work / f"part-{shard}").mkdir()
        (cluster.work / "four" / f"shard-{shard}").rename(cluster.work / f"part-{shard}" / f"shard-{shard}")
    four = [cluster.run("million", "four", f"part-{shard}", "--shards", "4") for shard in range(4)]
    for instance in four:
        instance.says('"labelling"')
    work_off("four")
    part = max(instance.peak_megabytes() for instance in four)
    for instance in four:
        instance.stop()
    yield "Peak memory of the largest of four instances", f"{part / whole:.0%} of that of a single instance"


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
    within = sum(delay <= 1.5 for delay in delays) / len(delays)
    load = f"{len(fed):,} records at {rate:,.0f} a second, {len(delays):,} labelled"
    refit = max(window["ms"]["prior"] for window in windows() if window["events"] and window["live"] > live)
    load += f"; the model's refit took {refit:.0f} ms"
    yield (
        "Latency from 500,000 live records",
        f"{within:.1%} within 1.5 s; median {median:.2f} s, 99% in {tail:.2f} s ({load})",
    )

    standby = cluster.run("steady", "steady-out", "standby")
    standby.says("is warm")
    active.process.kill()
    killed = time.monotonic()
    cluster.produce("steady", events[-100:])
    wait("labels flow again", lambda: watcher.last > killed)
    yield "Takeover by a warm standby", f"{watcher.last - killed:.1f} s after SIGKILL, with {live + len(fed):,} records"
    standby.stop()
    watcher.close()


def write_row(name: str, value: str) -> None:
    page = ROOT / "docs" / "scaling.md"
    lines = page.read_text().split("\n")
    (at,) = [n for n, line in enumerate(lines) if line.startswith(f"| {name} |")]
    lines[at] = f"| {name} | {value} |"
    page.write_text("\n".join(lines))


def main() -> None:
    parts = {part.__name__: part for part in (replay, accuracy, million, latency)}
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
