"""Streams whose labels come as people give them. Each way takes a set's name and a seed."""

import os
import random
from collections import Counter
from collections.abc import Callable

import runs
from streams import Stream


def random_labels(name: str, seed: int) -> Stream:
    return runs.stream(name, "1%", seed)


def showing(blind: Stream, ids: list[str]) -> Stream:
    shown = set(ids)
    events = [event | {"label": blind.truth[event["id"]]} if event["id"] in shown else event for event in blind.events]
    return Stream(events, {key: label for key, label in blind.truth.items() if key not in shown})


def uneven(name: str, seed: int) -> Stream:
    return runs.stream(f"{name}-thinned", "1%", seed)


def ten_each(name: str, seed: int) -> Stream:
    blind = runs.stream(f"{name}-thinned", "0%", seed)
    rng = random.Random(seed)
    members = [[key for key, label in blind.truth.items() if label == c] for c in sorted(set(blind.truth.values()))]
    return showing(blind, [key for keys in members for key in rng.sample(keys, 10)])


def doubtful(name: str, seed: int) -> Stream:
    """Label 1%, all from the fifth of the records that a run on other labels was least sure of."""
    other = random_labels(name, seed)
    out = runs.execute([os.environ["DYNLP_BIN"], "label"], other.events, *runs.WINDOWS)
    confidence = {row["id"]: row["confidence"] for row in out if row["id"] in other.truth and row["label"] is not None}
    fifth = sorted(confidence, key=confidence.__getitem__)[: len(confidence) // 5]
    blind = runs.stream(name, "0%", seed)
    return showing(blind, random.Random(seed).sample(fifth, round(len(blind.events) / 100)))


def wrong(name: str, seed: int) -> Stream:
    given, rng = random_labels(name, seed), random.Random(seed)
    labelled = [event for event in given.events if "label" in event]
    for event in rng.sample(labelled, round(len(labelled) / 10)):
        event["label"] = rng.choice(sorted(set(given.truth.values()) - {event["label"]}))
    return given


def late_class(name: str, seed: int) -> Stream:
    """The smallest class has neither records nor labels in the first half of the stream."""
    given = random_labels(name, seed)
    last = Counter(row["label"] for row in runs.rows(name)).most_common()[-1][0]
    half = len(given.events) // 2
    others = [event for event in given.events if event.get("label", given.truth.get(event["id"])) != last]
    early = {event["id"] for event in others[:half]}
    rest = [event for event in given.events if event["id"] not in early]
    return Stream(others[:half] + random.Random(seed).sample(rest, len(rest)), given.truth)


def labels_last(name: str, seed: int) -> Stream:
    given = random_labels(name, seed)
    texts = [{"id": event["id"], "text": event["text"]} for event in given.events]
    labels = [{"id": event["id"], "label": event["label"]} for event in given.events if "label" in event]
    return Stream(texts + labels, given.truth)


# Each has whether the true shares are passed as --shares.
WAYS: dict[str, tuple[Callable[[str, int], Stream], bool]] = {
    "1% at random": (random_labels, False),
    "Uneven classes, 1% at random": (uneven, False),
    "Uneven classes, ten labels each": (ten_each, False),
    "The same, with `--shares`": (ten_each, True),
    "Only doubtful records": (doubtful, False),
    "A tenth of the labels wrong": (wrong, False),
    "A class first appears halfway": (late_class, False),
    "All labels after all texts": (labels_last, False),
}


def measure(way: str, name: str, seed: int) -> runs.Figures:
    make, stated = WAYS[way]
    given = make(name, seed)
    sizes = Counter(given.truth.values()).most_common()
    shares = ",".join(f"{label}={size / len(given.truth):.2f}" for label, size in sizes)
    return runs.label(given, *runs.WINDOWS, *(["--shares", shares] if stated else []))
