#!/usr/bin/env python3
"""Makes an input stream from a data set. Writes OUT.jsonl, and the hidden labels to OUT.truth.json.

    bench/streams.py imdb --deleted 0.09 --out run
    bench/streams.py banking --each 10 --withhold 15 --out run
    bench/streams.py imdb --wave negative --shape gradual --out run
    bench/streams.py sentences --recombine 10000000 --out run

docs/data.md lists the sets and the ways. bench/scores.py scores the labels that come back.
"""

# Every published figure depends on the order in which these functions draw random numbers.

import argparse
import json
import random
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import data
from data import Row

CALM, SURGE = 0.1, 0.7
WAVE_SHAPES = ("sudden", "gradual", "passing", "past")


@dataclass
class Stream:
    events: list[Row]
    # The hidden label of each record that is to be scored.
    truth: dict[str, Any]


def event(row: Row, labelled: bool) -> Row:
    return {key: row[key] for key in ("id", "text", "label")[: 2 + labelled]}


def showing(rows: list[Row], shown: set[str]) -> Stream:
    """The rows in their order, with the labels of some."""
    truth = {row["id"]: row["label"] for row in rows if "label" in row and row["id"] not in shown}
    return Stream([event(row, row["id"] in shown) for row in rows], truth)


def shuffled(items: list[Row], seed: int) -> list[Row]:
    return random.Random(seed).sample(items, len(items))


def at_random(rows: list[Row], seed: int, labelled: float = 0.01, deleted: float = 0, limit: int = 0) -> Stream:
    """Records in random order, a share of them labelled. A share of the events delete a random live record."""
    rng = random.Random(seed)
    order = rng.sample(rows, min(len(rows), limit or len(rows)))
    candidates = [row["id"] for row in order if "label" in row]
    arrivals = showing(order, set(rng.sample(candidates, min(round(labelled * len(order)), len(candidates)))))
    stream, live = Stream([], arrivals.truth), []
    for arrival in arrivals.events:
        stream.events.append(arrival)
        live.append(arrival["id"])
        if rng.random() < deleted / (1 - deleted):
            place = rng.randrange(len(live))
            stream.events.append({"id": live[place], "deleted": True})
            stream.truth.pop(live[place], None)
            live[place] = live[-1]
            del live[-1]
    return stream


def per_class(rows: list[Row], seed: int, each: int, withhold: int = 0) -> Stream:
    """So many labels for each class, whatever its size, and none for `withhold` of the classes."""
    order, classes = shuffled(rows, seed), sorted({row["label"] for row in rows})
    withheld = random.Random(seed).sample(classes, withhold)
    left, shown = Counter({label: each for label in classes if label not in withheld}), set()
    for row in order:
        if left[row["label"]] > 0:
            left[row["label"]] -= 1
            shown.add(row["id"])
    stream = showing(order, shown)
    return Stream(shuffled(stream.events, seed + 1), stream.truth)


def wave(rows: list[Row], seed: int, rising: str, size: int = 10_000, shape: str = "sudden") -> Stream:
    """A calm period with 3% of labels, then none while one class goes from 10% to 70% for a fifth of the stream.

    The truth is that of the wave. A gradual one builds up all through its fifth. A passing one comes a fifth earlier,
    and calm returns. `past` is the same stream, with the truth of that last calm.
    """
    fifth, rng = size // 5, random.Random(seed)
    pools: dict[bool, list[Row]] = {True: [], False: []}
    for row in rng.sample(rows, len(rows)):
        pools[row["label"] == rising].append(row)
    after = fifth if shape in ("passing", "past") else 0
    before = 4 * fifth - after
    during = [CALM + (SURGE - CALM) * (i + 1) / fifth if shape == "gradual" else SURGE for i in range(fifth)]
    try:
        order = [pools[rng.random() < share].pop() for share in [CALM] * before + during + [CALM] * after]
    except IndexError:
        raise SystemExit(f"error: too few records in or outside the class {rising!r}: lower --limit") from None
    stream = showing(order, {row["id"] for row in order[:before] if rng.random() < 0.03})
    scored = order[before + fifth :] if shape == "past" else order[before : before + fifth]
    return Stream(stream.events, {row["id"]: row["label"] for row in scored})


def sorted_by_class(stream: Stream) -> Stream:
    """The same records and labels, one class after the other."""
    events = sorted(stream.events, key=lambda e: str(e.get("label", stream.truth.get(e["id"]))))
    return Stream(events, stream.truth)


def unscored(rows: Iterable[Row], seed: int, labelled: float) -> Iterator[Row]:
    """Events one at a time, for streams too long to hold."""
    rng = random.Random(seed)
    return (event(row, rng.random() < labelled and "label" in row) for row in rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("set", help="the name of a data set, or the path of a file of the same form")
    add("--out", required=True, help="the start of the two files' names")
    add("--seed", type=int, default=1)
    add("--limit", type=int, default=0, help="the number of records: all by default, and 10,000 for a wave")
    add("--labelled", type=float, default=0.01, help="the share of records that show their label")
    add("--deleted", type=float, default=0, help="the share of events that are deletions")
    way = parser.add_mutually_exclusive_group().add_argument
    way("--each", type=int, help="show this many labels of each class")
    way("--wave", metavar="CLASS", help="this class goes from 10%% to 70%% of the records")
    way("--recombine", type=int, metavar="N", help="make N texts from halves of the set's; nothing is scored")
    add("--withhold", type=int, default=0, help="with --each: the number of classes that get no label")
    add("--shape", choices=WAVE_SHAPES, default="sudden", help="with --wave")
    add("--sorted", action="store_true", help="send one class after the other")
    args = parser.parse_args()
    if args.withhold and not args.each or args.shape != "sudden" and not args.wave:
        parser.error("--withhold needs --each, and --shape needs --wave")
    if args.deleted and (args.each or args.wave or args.recombine or args.sorted):
        parser.error("--deleted goes only with --labelled")
    if args.sorted and (args.wave or args.recombine):
        parser.error("--sorted goes only with --labelled or --each")

    rows, stream = data.load(args.set), Stream([], {})
    if args.each:
        stream = per_class(rows[: args.limit or None], args.seed, args.each, args.withhold)
    elif args.wave:
        stream = wave(rows, args.seed, args.wave, args.limit or 10_000, args.shape)
    elif not args.recombine:
        stream = at_random(rows, args.seed, args.labelled, args.deleted, args.limit)
    events: Iterable[Row] = sorted_by_class(stream).events if args.sorted else stream.events
    if args.recombine:
        events = unscored(data.recombined(rows, args.recombine, args.seed), args.seed + 1, args.labelled)
    data.write_jsonl(Path(f"{args.out}.jsonl"), events)
    Path(f"{args.out}.truth.json").write_text(json.dumps(stream.truth))


if __name__ == "__main__":
    main()
