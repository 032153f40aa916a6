"""Withholds every label of some classes, and prints how well the themes of `label --themes` recover them."""

import argparse
import functools
import os
import random
import tempfile
from collections import Counter
from pathlib import Path

import data
import runs
import streams

EACH, SMALLEST_THEME = 10, 30


def purities(name: str, seed: int, withhold: int) -> list[float]:
    """For each theme, best first, the share of its records that are of its commonest withheld class."""
    given = streams.per_class(runs.rows(name), seed, EACH, withhold)
    known = {event.get("label") for event in given.events}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "themes.jsonl")
        runs.execute([os.environ["DYNLP_BIN"], "label"], given.events, "--themes", str(path), *runs.WINDOWS)
        themes = [theme["ids"] for theme in data.read_jsonl(path) if theme["size"] >= SMALLEST_THEME]
    counts = [Counter(given.truth[key] for key in ids if given.truth[key] not in known) for ids in themes]
    return [max(count.values(), default=0) / len(ids) for count, ids in zip(counts, themes, strict=True)]


def first_theme(name: str, draws: int) -> None:
    classes = sorted({row["label"] for row in runs.rows(name)})
    for label in classes:
        seeds = [seed for seed in range(1, 1000) if random.Random(seed).sample(classes, 1) == [label]][:draws]
        found = runs.in_parallel(functools.partial(purities, name, seed, 1) for seed in seeds)
        shares = ", ".join(f"{100 * shares[0]:.0f}%" if shares else "none" for shares in found)
        print(f"{name} without {label}: the first theme is {shares} of that class", flush=True)


def first_themes(name: str, withhold: int, draws: int) -> None:
    found = runs.in_parallel(functools.partial(purities, name, seed, withhold) for seed in range(1, draws + 1))
    counts = ", ".join(str(sum(share >= 0.6 for share in shares[:withhold])) for shares in found)
    print(f"{name} without {withhold} classes: {counts} of the first {withhold} themes are 60% one of them", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["news:1", "banking:15"], metavar="SET:WITHHELD")
    parser.add_argument("--draws", type=int, default=3)
    args = parser.parse_args()
    for name, withhold in (case.split(":") for case in args.cases):
        if withhold == "1":
            first_theme(name, args.draws)
        else:
            first_themes(name, int(withhold), args.draws)


if __name__ == "__main__":
    main()
