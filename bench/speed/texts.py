"""The measurements on text."""

import json
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import peers
from product import Row, find_neighbours, label, median_run, read_rows, recall

EFFORTS = (0.5, 1, 2, 4, 8)


def imdb(folder: Path) -> Row:
    stream = folder / "imdb.jsonl"
    events = read_rows(stream)
    ids = [event["id"] for event in events]
    whole, windows = median_run(stream), label(stream, "--batch", "1000")
    exact_seconds, truth = find_neighbours(stream, ids, "--exact")
    return {
        "whole": vars(whole) | {"windows": None, "recall": recall(find_neighbours(stream, ids)[1], truth)},
        "windows": vars(windows)
        | {"windows": None, "recall": recall(find_neighbours(stream, ids, "--batch", "1000")[1], truth)},
        "exact": exact_seconds,
        "scikit-learn": peers.scikit_learn(events),
    }


def neighbour_stage(folder: Path) -> Row:
    stream = folder / "imdb.jsonl"
    events = read_rows(stream)
    vectors = peers.vectorise([event["text"] for event in events])
    sample = np.random.default_rng(1).choice(len(events), 2000, replace=False)
    truth = peers.exact(vectors, sample)

    def ours() -> Iterator[peers.Trial]:
        for effort in EFFORTS:
            flags = ("--effort", str(effort))
            yield " ".join(flags), *find_neighbours(stream, [event["id"] for event in events], *flags)

    rows, missing = [], []
    for method, trials in [("dynlp", ours()), *((name, peer(vectors, folder)) for name, peer in peers.PEERS.items())]:
        try:
            for settings, seconds, found in trials:
                rows.append(
                    {"method": method, "settings": settings, "seconds": seconds, "recall": recall(found[sample], truth)}
                )
        except ImportError:
            missing.append(method)
    return {"rows": rows, "missing": missing}


def cores(folder: Path) -> Row:
    # In turns, so that any change in the speed of the host falls on both.
    rounds = [[label(folder / "imdb.jsonl", cores=n).seconds for n in (1, 2)] for _ in range(7)]
    return dict(zip(("1", "2"), np.median(rounds, axis=0).tolist(), strict=True))


def scale(folder: Path) -> Row:
    flags = ("--batch", "10000")
    runs = {
        100_000: median_run(folder / "sentences-100k.jsonl", *flags),
        1_000_000: label(folder / "sentences-1m.jsonl", *flags),
    }
    return {str(records): vars(run) | {"windows": None} for records, run in runs.items()}


def classes(folder: Path) -> Row:
    def costs(name: str) -> list[float]:
        run = label(folder / f"{name}.jsonl", "--batch", "1000")
        return [run.seconds, run.stages["propagate"], run.megabytes]

    pairs = {"banking, 77 classes": "banking", "Synthetic, 1,000 classes": "synthetic"}
    result = {}
    for title, name in pairs.items():
        many, two = np.median([[costs(name), costs(f"{name}-halved")] for _ in range(3)], axis=0)
        result[title] = (many / two).tolist()
    return result


def turnover(folder: Path) -> Row:
    out = subprocess.check_output(["go", "run", "./bench/turnover", str(folder / "sentences-1m.jsonl")], text=True)
    return {"rows": [json.loads(line) for line in out.splitlines()]}


def bandwidth(_: Path) -> Row:
    command = ["go", "test", "-run", "^$", "-bench", ".", "./internal/base/simd"]
    out = subprocess.check_output(command, text=True, env=os.environ | {"GOMAXPROCS": "1"})
    lines = [line.split() for line in out.splitlines() if line.endswith("MB/s")]
    return {line[0].removeprefix("Benchmark"): float(line[-2]) / 1000 for line in lines}
