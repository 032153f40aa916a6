"""Runs dynlp on streams and scores what comes back. The hidden labels stay in this process."""

import functools
import hashlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean
from typing import Any, TypeVar

import data
import scores
import streams
from data import Row
from streams import Stream

# Choose settings on the first group and confirm them on the second. No text is in both.
GROUPS = {
    "tuning": ("banking", "banking-thinned", "questions", "sst", "amazon"),
    "held-out": ("news", "news-thinned", "takeaway-zh", "yelp", "yelp-stars", "imdb"),
}
SETS = GROUPS["tuning"] + GROUPS["held-out"]
# How many labels are given: a number for each class, or a share of the records.
BUDGETS = ("1", "10", "50", "1%", "10%")
SEEDS = (1, 2, 3)
WINDOWS = ("--batch", "1000")
# How many classes get no label, where some are withheld.
WITHHELD = {"news": 1, "banking": 15}
ONE_BATCH = ("--batch", "1000000")

Figures = dict[str, float]
T = TypeVar("T")

rows = functools.cache(data.load)


def stream(name: str, budget: str, seed: int, deleted: float = 0) -> Stream:
    if budget.endswith("%"):
        return streams.at_random(rows(name), seed, float(budget[:-1]) / 100, deleted)
    return streams.per_class(rows(name), seed, int(budget))


def in_parallel(tasks: Iterable[Callable[[], T]]) -> list[T]:
    """Run one task on each core. dynlp's results do not depend on its own number of threads, which is 1 here."""
    with ThreadPoolExecutor(int(os.environ.get("JOBS", os.cpu_count() or 1))) as pool:
        return list(pool.map(lambda task: task(), tasks))


@functools.cache
def digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def cached(program: str, key: tuple[Any, ...], given: Stream, measure: Callable[[], Figures]) -> Figures:
    """Keep figures on disk under all that they depend on: a program, its arguments, the stream and the scoring."""
    sources = [digest(Path(path)) for path in (program, __file__, scores.__file__)]
    name = hashlib.sha256(json.dumps([sources, key, given.events, given.truth]).encode()).hexdigest()
    path = Path(os.environ["CACHE"], "accuracy", name)
    if not path.exists():
        figures = measure()
        path.parent.mkdir(exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as partial:
            json.dump(figures, partial)
        os.replace(partial.name, path)
    return dict(json.loads(path.read_text()))


def execute(command: list[str], events: list[Row], *more: str) -> list[Row]:
    """Run a command on a file of the events, and return the JSON lines that it prints."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "stream.jsonl"
        data.write_jsonl(path, events)
        environment = os.environ | {"GOMAXPROCS": "1"}
        done = subprocess.run([*command, str(path), *more], capture_output=True, encoding="utf-8", env=environment)
    if done.returncode != 0:
        sys.exit(f"{command} failed:\n{done.stderr}")
    return [json.loads(line) for line in done.stdout.split("\n") if line]


def label(given: Stream, *flags: str, binary: str = "") -> Figures:
    """Return the figures of scores.one_label, and the messages per record."""
    binary = binary or os.environ["DYNLP_BIN"]

    def measure() -> Figures:
        with tempfile.NamedTemporaryFile(suffix=".jsonl") as stats:
            out = execute([binary, "label"], given.events, "--stats", stats.name, *flags)
            messages = sum(window["changed"] for window in data.read_jsonl(Path(stats.name)))
        return scores.one_label(given.truth, scores.by_id(out)) | {"messages": messages / len(out)}

    return cached(binary, flags, given, measure)


def by_seed(
    name: str, budget: str = "1%", flags: tuple[str, ...] = WINDOWS, deleted: float = 0, binary: str = ""
) -> list[Figures]:
    return [label(stream(name, budget, seed, deleted), *flags, binary=binary) for seed in SEEDS]


def averaged(results: list[Figures]) -> Figures:
    return {figure: mean(result[figure] for result in results) for figure in results[0]}


def dynlp(
    name: str, budget: str = "1%", flags: tuple[str, ...] = WINDOWS, deleted: float = 0, binary: str = ""
) -> Figures:
    """The mean figures over the seeds."""
    return averaged(by_seed(name, budget, flags, deleted, binary))


def withheld(name: str) -> Figures:
    """The mean figures with ten labels of each class, but none of some."""
    return averaged([label(streams.per_class(rows(name), seed, 10, WITHHELD[name]), *WINDOWS) for seed in SEEDS])


def stream_less_batch(name: str, deleted: float) -> float:
    return dynlp(name, deleted=deleted)["macro_f1"] - dynlp(name, flags=ONE_BATCH, deleted=deleted)["macro_f1"]
