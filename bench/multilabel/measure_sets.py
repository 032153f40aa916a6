"""Measures dynlp label --multi-label beside one balanced logistic regression for each class."""

import argparse
import os
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import mean
from typing import Any

import data
import numpy as np
import peers
import runs
import scores
import streams
from data import Row
from sklearn.linear_model import LogisticRegression
from streams import Stream

# The share of the records that is labelled.
SETS = {"requests": 0.25, "emotions": 0.05}
MEASURES = ("micro_f1", "macro_f1")

Pair = tuple[float, ...]
# A line of figures, and whether they are within their bounds.
Finding = tuple[str, bool]


def dynlp(stream: Stream, *flags: str) -> dict[str, float]:
    output = runs.execute([os.environ["DYNLP_BIN"], "label"], stream.events, "--multi-label", *flags)
    return scores.several_labels(stream.truth, scores.by_id(output))


def regression(name: str, features: Any, stream: Stream) -> dict[str, float]:
    rows = runs.rows(name)
    given = np.array([row["id"] not in stream.truth for row in rows])
    output: dict[str, Row] = {row["id"]: {"labels": []} for row in rows}
    for label in sorted({label for row in rows for label in row["label"]}):
        answers = np.array([label in row["label"] for row in rows])[given]
        if answers.any():
            model = LogisticRegression(C=30, class_weight="balanced", max_iter=1000).fit(features[given], answers)
            for i in np.flatnonzero(model.predict(features)):
                output[rows[i]["id"]]["labels"].append(label)
    return scores.several_labels(stream.truth, output)


def over_seeds(name: str, seeds: list[int], measure: Callable[[Stream], dict[str, float]], deleted: float = 0) -> Pair:
    results = [measure(streams.at_random(runs.rows(name), seed, SETS[name], deleted)) for seed in seeds]
    return tuple(mean(result[key] for result in results) for key in MEASURES)


def text(pair: Pair) -> str:
    return " / ".join(f"{figure:.1f}" for figure in pair)


def beside_regression(name: str, seeds: list[int], features: Any, *flags: str) -> Finding:
    ours = over_seeds(name, seeds, lambda stream: dynlp(stream, *runs.WINDOWS, *flags))
    theirs = over_seeds(name, seeds, lambda stream: regression(name, features, stream))
    return f"dynlp {text(ours)}, regression {text(theirs)}", all(a >= b for a, b in zip(ours, theirs, strict=True))


def words(name: str, seeds: list[int]) -> Iterator[Finding]:
    yield beside_regression(name, seeds, peers.word_and_letter_features(name))


def encoder(name: str, seeds: list[int]) -> Iterator[Finding]:
    import cache

    vectors = cache.vectors([row["text"] for row in cache.rows(name)])
    with cache.server() as url:
        yield beside_regression(name, seeds, vectors, "--encoder", url)


def stream_and_batch(name: str, seeds: list[int]) -> Iterator[Finding]:
    for deleted in (0, 0.09):
        windows = over_seeds(name, seeds, lambda stream: dynlp(stream, *runs.WINDOWS), deleted)
        batch = over_seeds(name, seeds, lambda stream: dynlp(stream, *runs.ONE_BATCH), deleted)
        close = all(abs(a - b) <= 1 for a, b in zip(windows, batch, strict=True))
        yield f"{deleted:.0%} deletions, stream {text(windows)}, one batch {text(batch)}", close


# The peak that a child reports is at least its parent's size, so a small process starts it.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss)
"""


def resources(events: list[Row], *flags: str) -> Pair:
    """The CPU seconds and the peak memory of one run."""
    with tempfile.NamedTemporaryFile(suffix=".jsonl") as file:
        data.write_jsonl(Path(file.name), events)
        command = [os.environ["DYNLP_BIN"], "label", file.name, "--log-level", "error", *runs.WINDOWS, *flags]
        return tuple(map(float, subprocess.check_output([sys.executable, "-S", "-c", LAUNCHER, *command]).split()))


def with_one_label(events: list[Row]) -> list[Row]:
    """Keep one class of each label: one that no record has kept yet, or else any."""
    rng, kept, single = random.Random(0), set[str](), []
    for event in events:
        single.append({key: value for key, value in event.items() if key != "label"})
        if labels := event.get("label"):
            single[-1]["label"] = rng.choice([label for label in labels if label not in kept] or labels)
            kept.add(single[-1]["label"])
    return single


def cost(name: str, seeds: list[int]) -> Iterator[Finding]:
    ratios = []
    for seed in seeds:
        events = streams.at_random(runs.rows(name), seed, SETS[name], 0).events
        several, one = resources(events, "--multi-label"), resources(with_one_label(events))
        ratios.append([a / b for a, b in zip(several, one, strict=True)])
    time, memory = (mean(column) for column in zip(*ratios, strict=True))
    yield (
        f"{time:.2f} times the CPU time of one label a record, {memory:.2f} times its memory",
        max(time, memory) <= 1.5,
    )


PARTS = {"words": words, "encoder": encoder, "streams": stream_and_batch, "cost": cost}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--seeds", nargs="+", type=int, default=list(runs.SEEDS))
    args = parser.parse_args()
    missed = False
    for part in args.parts:
        for name in args.sets:
            for line, holds in PARTS[part](name, args.seeds):
                print(f"{part}, {name}: {line}{'' if holds else ' (out of bounds)'}", flush=True)
                missed |= not holds
    sys.exit(missed)


if __name__ == "__main__":
    main()
