"""Measures streams in which one class surges."""

import os
from pathlib import Path
from statistics import mean

import runs
import scores
import streams

# For each set, the class that surges and the number of records.
WAVES = {"imdb": ("negative", 10_000), "amazon": ("negative", 10_000), "news": ("business", 5_000)}
WINDOWS = ("--batch", "500")


def stream(name: str, shape: str, seed: int) -> tuple[streams.Stream, range]:
    """Return the stream, and the places of the wave's records in it."""
    given = streams.wave(runs.rows(name), seed, *WAVES[name], shape)
    first = next(place for place, event in enumerate(given.events) if event["id"] in given.truth)
    return given, range(first, first + len(given.truth))


def points_off(share: float, given: streams.Stream, name: str) -> float:
    return 100 * abs(share - mean(label == WAVES[name][0] for label in given.truth.values()))


def labelled(name: str, shape: str, seed: int) -> runs.Figures:
    (given, places), binary = stream(name, shape, seed), os.environ["DYNLP_BIN"]

    def measure() -> runs.Figures:
        output = scores.by_id(runs.execute([binary, "label"], given.events, *WINDOWS))
        earlier = scores.by_id(runs.execute([binary, "label"], given.events[: places.start], *WINDOWS))
        return {
            "accuracy": scores.one_label(given.truth, output)["accuracy"],
            "share_off": points_off(mean(output[key]["label"] == WAVES[name][0] for key in given.truth), given, name),
            "changed": scores.changed(earlier, output),
        }

    return runs.cached(binary, ("wave", runs.digest(Path(__file__))), given, measure)


def wave(name: str, shape: str) -> runs.Figures:
    """The accuracy in the wave, how far its labels' share is off, and the percentage of earlier labels that changed."""
    return runs.averaged([labelled(name, shape, seed) for seed in runs.SEEDS])


def estimate_off(name: str, shape: str) -> float:
    """By how many points the share that the console shows for the wave's records is off."""

    def one(seed: int) -> float:
        given, places = stream(name, shape, seed)
        periods = runs.execute([os.environ["DYNLP_TEST_SIMULATE"], "shares"], given.events)
        shares = [p["Shares"][p["Classes"].index(WAVES[name][0])] for p in periods for _ in range(p["Records"])]
        return points_off(mean(shares[place] for place in places), given, name)

    return mean(one(seed) for seed in runs.SEEDS)
