"""Measures streams in which one class surges, and those in which some classes have no label."""

import functools
import os
import tempfile
from pathlib import Path
from statistics import mean

import data
import runs
import scores
import streams

# For each set, the class that surges and the number of records.
WAVES = {"imdb": ("negative", 10_000), "amazon": ("negative", 10_000), "news": ("business", 5_000)}
WINDOWS = ("--batch", "500")


def one_wave(name: str, shape: str, seed: int) -> runs.Figures:
    """The accuracy in the wave, and in points how far the labels' share and the estimate are from the true share."""
    rising, size = WAVES[name]
    given, binary = streams.wave(runs.rows(name), seed, rising, size, shape), os.environ["DYNLP_BIN"]
    places = [place for place, event in enumerate(given.events) if event["id"] in given.truth]

    def measure() -> runs.Figures:
        output = scores.by_id(runs.execute([binary, "label"], given.events, *WINDOWS))
        earlier = scores.by_id(runs.execute([binary, "label"], given.events[: places[0]], *WINDOWS))
        true = mean(label == rising for label in given.truth.values())
        return {
            "accuracy": scores.one_label(given.truth, output)["accuracy"],
            "labels": 100 * (mean(output[key]["label"] == rising for key in given.truth) - true),
            "changed": scores.changed(earlier, output),
        }

    return runs.cached(binary, ("wave", runs.digest(Path(__file__))), given, measure)


def wave(name: str, shape: str = "sudden") -> runs.Figures:
    return runs.averaged([one_wave(name, shape, seed) for seed in runs.SEEDS])
