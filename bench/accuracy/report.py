"""Measures the named parts, prints them, and rewrites those that have markers in docs/accuracy.md."""

import functools
import json
import os
import random
import re
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import mean

import peers
import runs
import scores
import waves
import ways
from runs import BUDGETS, SEEDS, SETS
from streams import sorted_by_class

PAGE = Path(__file__).parents[2] / "docs" / "accuracy.md"
HARMONIC = (*runs.WINDOWS, "--model", "harmonic")
# The sets of long texts, on which the tables other than the first two are measured.
LONG = ("imdb", "amazon", "yelp", "news")

Cell = Callable[[str], str]


def table(corner: str, columns: Sequence[str], rows: dict[str, Cell], headings: Sequence[str] = ()) -> str:
    lines = [[corner, *(headings or columns)], ["---", *["---:"] * len(columns)]]
    lines += [[title, *runs.in_parallel(functools.partial(cell, c) for c in columns)] for title, cell in rows.items()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def by_budget(corner: str, cell: Callable[[str, str], str]) -> str:
    headings = [budget if budget.endswith("%") else f"{budget} of each class" for budget in BUDGETS]
    return table(corner, BUDGETS, {name: functools.partial(cell, name) for name in SETS}, headings)


def labels() -> str:
    # One set at a time, since the peer's features of a large one take gigabytes.
    peer = {(name, budget): peers.f1(peers.words_and_letters, name, budget) for name in SETS for budget in BUDGETS}
    return by_budget(
        "Macro-F1 (the regression's)",
        lambda name, budget: f"{runs.dynlp(name, budget)['macro_f1']:.1f} ({peer[name, budget]:.1f})",
    )


def confidence() -> str:
    return by_budget(
        "Overstated, calibration error, ranking",
        lambda name, budget: "{overstated:+.2f}, {calibration_error:.2f}, {ranking:.2f}".format(
            **runs.dynlp(name, budget)
        ),
    )


def models() -> str:
    def extremes(name: str) -> str:
        results = [figures["macro_f1"] for figures in runs.by_seed(name)]
        return f"{min(results):.1f}–{max(results):.1f}"

    def prior_alone(name: str, seed: int) -> float:
        given = runs.stream(name, "1%", seed)
        out = runs.execute([os.environ["DYNLP_TEST_SIMULATE"], "prior"], given.events)
        return scores.macro_f1(given.truth, {row["id"]: row["label"] for row in out})

    def peer(variants: list[peers.Method]) -> Cell:
        best = {name: max(peers.f1(method, name) for method in variants) for name in LONG}
        return lambda name: f"{best[name]:.1f}"

    rows: dict[str, Cell] = {
        "**dynlp, anchored**": lambda name: f"{runs.dynlp(name)['macro_f1']:.1f}",
        "Its worst and best seed": extremes,
        "Its prior alone, without the graph": lambda name: f"{mean(prior_alone(name, seed) for seed in SEEDS):.1f}",
        "dynlp, harmonic": lambda name: f"{runs.dynlp(name, flags=HARMONIC)['macro_f1']:.1f}",
    }
    return table("1% labels", LONG, rows | {title: peer(variants) for title, variants in peers.METHODS.items()})


def streams() -> str:
    rows: dict[str, Cell] = {
        "Macro-F1, less that of one batch": lambda name: f"{runs.stream_less_batch(name, 0):+.1f}",
        "The same, where 9% of events are deletions": lambda name: f"{runs.stream_less_batch(name, 0.09):+.1f}",
        "Messages per record": lambda name: f"{runs.dynlp(name)['messages']:.2f}",
    }
    return table("Windows of 1,000", LONG, rows)


def giving() -> str:
    def cell(way: str, name: str) -> str:
        results = [ways.measure(way, name, seed) for seed in SEEDS]
        return f"{runs.averaged(results)['macro_f1']:.1f} ({min(figures['least_fill'] for figures in results):.0%})"

    return table("Labels", LONG[1:], {way: functools.partial(cell, way) for way in ways.WAYS})


def queue() -> str:
    def by_queue(name: str, seed: int) -> float:
        blind = runs.stream(name, "0%", seed)
        with tempfile.NamedTemporaryFile("w") as truth:
            json.dump(blind.truth, truth)
            truth.flush()
            out = runs.execute([os.environ["DYNLP_TEST_SIMULATE"], "queue"], blind.events, truth.name)
        hidden = ways.showing(blind, [row["id"] for row in out if row["source"] == "given"])
        return scores.macro_f1(hidden.truth, {row["id"]: row["label"] for row in out})

    def at_random(name: str, seed: int) -> float:
        blind = runs.stream(name, "0%", seed)
        given = ways.showing(blind, random.Random(seed).sample(list(blind.truth), 200))
        return runs.label(given, *runs.WINDOWS)["macro_f1"]

    def row(choose: Callable[[str, int], float]) -> Cell:
        f1 = {name: mean(runs.in_parallel(functools.partial(choose, name, seed) for seed in SEEDS)) for name in LONG}
        f1["mean"] = mean(f1.values())
        return lambda name: f"{f1[name]:.1f}"

    return table("200 labels", (*LONG, "mean"), {"From the queue": row(by_queue), "At random": row(at_random)})


def wave() -> str:
    def cell(shape: str, name: str) -> str:
        figures = waves.wave(name, shape) | {"estimate_off": waves.estimate_off(name, shape)}
        return "{accuracy:.1f}; {share_off:.0f} and {estimate_off:.0f}; {changed:.1f}%".format(**figures)

    shapes = {"Sudden": "sudden", "Building up": "gradual", "Ending": "passing"}
    return table("Wave", list(waves.WAVES), {title: functools.partial(cell, shape) for title, shape in shapes.items()})


def unusual() -> str:
    def in_order(name: str) -> str:
        figures = [runs.label(sorted_by_class(runs.stream(name, "1%", seed)), *runs.WINDOWS) for seed in SEEDS]
        return f"{runs.averaged(figures)['macro_f1'] - runs.dynlp(name)['macro_f1']:+.1f}"

    def withheld(name: str) -> str:
        return "{ranking:.3f}, {overstated:+.3f}".format(**runs.withheld(name))

    return "\n\n".join(
        [
            table("Sorted by class", LONG[1:], {"Macro-F1, less that in random order": in_order}),
            table("Classes without labels", list(runs.WITHHELD), {"Ranking, overstated": withheld}),
        ]
    )


PARTS = {part.__name__: part for part in (labels, confidence, wave, unusual, models, streams, giving, queue)}


def main() -> None:
    names = sys.argv[1:] or list(PARTS)
    if unknown := set(names) - set(PARTS):
        sys.exit(f"no part is named {', '.join(unknown)}; choose from {', '.join(PARTS)}")
    for name in names:
        text = PARTS[name]()
        print(text, end="\n\n", flush=True)
        pieces = re.split(rf"<!-- {name} -->.*<!-- /{name} -->", PAGE.read_text(), flags=re.DOTALL)
        if len(pieces) == 2:
            PAGE.write_text(f"<!-- {name} -->\n{text}\n<!-- /{name} -->".join(pieces))


if __name__ == "__main__":
    main()
