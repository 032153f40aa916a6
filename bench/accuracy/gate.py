"""Fails if the default model falls below its floors on the real sets. Name sets to check only those."""

import functools
import math
import sys
from collections.abc import Callable
from typing import NamedTuple

import peers
import runs
import waves
import ways


class Floor(NamedTuple):
    """The limits on the means over the seeds, for one set and one budget of labels."""

    name: str
    budget: str
    macro_f1: float = 0
    overstated: float = math.inf
    calibration_error: float = math.inf
    ranking: float = 0
    messages: float = math.inf


# The slowest come first, so that the cores finish together.
FLOORS = [
    Floor("imdb", "1%", macro_f1=89.5, calibration_error=0.05, messages=1.3),
    Floor("banking", "10", macro_f1=76, overstated=0.08, calibration_error=0.12),
    Floor("amazon", "1%", macro_f1=83.5, calibration_error=0.05),
    Floor("banking", "1", overstated=0.15),
    Floor("yelp", "1%", macro_f1=76, calibration_error=0.05),
    Floor("news", "1%", macro_f1=84),
    Floor("news", "10", macro_f1=82.5, overstated=0.08, calibration_error=0.12),
    Floor("takeaway-zh", "10", macro_f1=80, overstated=0.08, calibration_error=0.12),
    Floor("sst", "10", macro_f1=58, overstated=0.08, calibration_error=0.12),
    Floor("questions", "10", macro_f1=55, overstated=0.08, calibration_error=0.12),
    Floor("banking-thinned", "50", macro_f1=85.3),
    Floor("news", "1", overstated=0.15),
    Floor("takeaway-zh", "1", overstated=0.15),
    Floor("sst", "1", overstated=0.15),
    Floor("questions", "1", overstated=0.15),
]
WAVE_ACCURACY = {"amazon": 75, "news": 78}
WITHHELD_RANKING = {"banking": 0.8, "news": 0.75}
# A small set keeps the other checks quick. compare.py and report.py measure them on the rest.
SMALL = "news"


class Check(NamedTuple):
    what: str
    value: float
    least: float = -math.inf
    most: float = math.inf


def floor_checks(floor: Floor) -> list[Check]:
    figures, where = runs.dynlp(floor.name, floor.budget), f"{floor.name}, labels {floor.budget}"
    return [
        Check(f"{where}: {figure}", figures[figure], **{"least" if unset == 0 else "most": getattr(floor, figure)})
        for figure, unset in Floor._field_defaults.items()
        if getattr(floor, figure) != unset
    ]


def stream_checks(deleted: float) -> list[Check]:
    return [
        Check(f"{SMALL}, {deleted:.0%} deletions: stream less batch", runs.stream_less_batch(SMALL, deleted), -1, 1)
    ]


def peer_checks() -> list[Check]:
    ours = runs.dynlp(SMALL, "10%")["macro_f1"]
    return [Check(f"{SMALL}, labels 10%: macro_f1", ours, least=peers.f1(peers.words_and_letters, SMALL, "10%"))]


def way_checks(way: str) -> list[Check]:
    return [Check(f"{SMALL}, {way}: least fill of a class", ways.measure(way, SMALL, 1)["least_fill"], least=0.5)]


def wave_checks(name: str) -> list[Check]:
    figures = waves.wave(name, "sudden")
    return [
        Check(f"{name}, wave: accuracy", figures["accuracy"], least=WAVE_ACCURACY[name]),
        Check(f"{name}, wave: points by which the share is off", figures["share_off"], most=12),
        Check(f"{name}, wave: percentage of earlier labels changed", figures["changed"], most=2),
    ]


def withheld_checks(name: str) -> list[Check]:
    figures = runs.withheld(name)
    return [
        Check(f"{name}, classes without labels: ranking", figures["ranking"], least=WITHHELD_RANKING[name]),
        Check(f"{name}, classes without labels: overstated", figures["overstated"], most=0.12),
    ]


def main() -> None:
    known = {floor.name for floor in FLOORS}
    names = set(sys.argv[1:]) or known
    if names - known:
        sys.exit(f"only these sets have floors: {', '.join(sorted(known))}")
    tasks: list[Callable[[], list[Check]]] = [functools.partial(floor_checks, f) for f in FLOORS if f.name in names]
    tasks += [functools.partial(wave_checks, name) for name in WAVE_ACCURACY if name in names]
    tasks += [functools.partial(withheld_checks, name) for name in WITHHELD_RANKING if name in names]
    if SMALL in names:
        tasks += [peer_checks, *(functools.partial(stream_checks, deleted) for deleted in (0, 0.09))]
        tasks += [functools.partial(way_checks, way) for way in ways.WAYS]
    failed = []
    for check in (check for checks in runs.in_parallel(tasks) for check in checks):
        print(f"{check.what}: {check.value:.3f}, allowed from {check.least:.3f} to {check.most:.3f}")
        if not check.least <= check.value <= check.most:
            failed.append(check.what)
    if failed:
        sys.exit("failed: " + "; ".join(failed))


if __name__ == "__main__":
    main()
