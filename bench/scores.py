#!/usr/bin/env python3
"""Scores dynlp's labels against the hidden ones that bench/streams.py wrote. docs/data.md defines the figures.

bench/scores.py run.truth.json labels.jsonl
"""

import argparse
import itertools
import json
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from statistics import mean
from typing import Any

import data
from data import Row

Truth = dict[str, Any]
# The output's rows by id.
Output = dict[str, Row]

THEME_RECORDS = 30


def f1(pairs: Iterable[tuple[list[str], list[str]]]) -> tuple[float, float]:
    """Micro-F1 and macro-F1 in percent, from each record's true and predicted classes."""
    true, predicted, hits = Counter[str](), Counter[str](), Counter[str]()
    for wanted, got in pairs:
        true.update(wanted)
        predicted.update(got)
        hits.update(label for label in got if label in wanted)
    micro = 200 * hits.total() / (true.total() + predicted.total())
    return micro, mean(200 * hits[label] / (size + predicted[label]) for label, size in true.items())


def macro_f1(truth: Truth, labels: dict[str, Any]) -> float:
    """A label that is missing or null is wrong."""
    return f1(([wanted], [labels.get(key, "")]) for key, wanted in truth.items())[1]


def ranking(judged: list[tuple[float, bool]]) -> float:
    """The chance that a right label is surer than a wrong one, where a tie counts half."""
    wins, wrong_below = 0.0, 0
    for _, tied in itertools.groupby(sorted(judged), key=lambda pair: pair[0]):
        count = Counter(right for _, right in tied)
        wins += count[True] * (wrong_below + count[False] / 2)
        wrong_below += count[False]
    return wins / max(1, wrong_below * (len(judged) - wrong_below))


def one_label(truth: Truth, output: Output) -> dict[str, float]:
    labels = {key: output[key]["label"] for key in truth if key in output}
    judged = [(output.get(key, {}).get("confidence") or 0, labels.get(key) == truth[key]) for key in truth]
    excess = [0.0] * 10
    for confidence, right in judged:
        excess[min(int(10 * confidence), 9)] += (confidence - right) / len(judged)
    true, predicted = Counter(truth.values()), Counter(labels.values())
    return {
        "accuracy": 100 * sum(right for _, right in judged) / len(judged),
        "macro_f1": macro_f1(truth, labels),
        "overstated": sum(excess),
        "calibration_error": sum(abs(part) for part in excess),
        "ranking": ranking(judged),
        "share_error": max(100 * abs(size - predicted[label]) / len(truth) for label, size in true.items()),
        "least_fill": min(predicted[label] / size for label, size in true.items()),
    }


def several_labels(truth: Truth, output: Output) -> dict[str, float]:
    micro, macro = f1((wanted, output.get(key, {}).get("labels") or []) for key, wanted in truth.items())
    return {"micro_f1": micro, "macro_f1": macro}


def changed(earlier: Output, output: Output) -> float:
    """The percentage of an earlier run's records whose label is now another."""
    return 100 * mean(output.get(key, {}).get("label") != row["label"] for key, row in earlier.items())


def purities(truth: Truth, themes: list[Row]) -> list[tuple[str, float]]:
    """The commonest class of each theme that is large enough, with its percentage of the theme."""
    counts = [Counter(truth.get(key, "") for key in t["ids"]) for t in themes if len(t["ids"]) >= THEME_RECORDS]
    return [(label, round(100 * size / count.total(), 1)) for count in counts for label, size in count.most_common(1)]


def by_id(rows: list[Row]) -> Output:
    return {row["id"]: row for row in rows}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("truth", type=Path)
    parser.add_argument("labels", type=Path)
    parser.add_argument("--earlier", type=Path, help="the labels of a run on the start of the stream")
    parser.add_argument("--themes", type=Path, help='groups of records, as JSON lines with a list "ids"')
    args = parser.parse_args()
    truth, output = json.loads(args.truth.read_text()), by_id(data.read_jsonl(args.labels))
    if not truth:
        parser.error(f"{args.truth} holds no labels to score")
    score = several_labels if any(isinstance(label, list) for label in truth.values()) else one_label
    figures: dict[str, Any] = {name: round(value, 3) for name, value in score(truth, output).items()}
    if args.earlier:
        figures["changed"] = round(changed(by_id(data.read_jsonl(args.earlier)), output), 3)
    if args.themes:
        figures["themes"] = purities(truth, data.read_jsonl(args.themes))
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
