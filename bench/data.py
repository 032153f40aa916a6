"""The data sets in DYNLP_DATA, and those made from them. docs/data.md describes both."""

import gzip
import itertools
import json
import os
import random
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

Row = dict[str, Any]

SENTENCE_END = re.compile(r"(?<=[.!?])\s+|(?:<br />)+")


def read_jsonl(path: Path) -> list[Row]:
    raw = path.read_bytes()
    if path.suffix == ".gz":
        raw = gzip.decompress(raw)
    return [json.loads(line) for line in raw.split(b"\n") if line.strip()]


def write_jsonl(path: Path, rows: Iterable[Row]) -> None:
    with path.open("w", encoding="utf-8") as file:
        for row in rows:
            print(json.dumps(row, ensure_ascii=False), file=file)


def sentences() -> list[Row]:
    """Both halves of IMDB, cut into sentences of four words or more. Each has its review's label."""
    return [
        review | {"id": f"{review['id']}-{place}", "text": sentence}
        for review in load("imdb") + load("imdb-extra")
        for place, sentence in enumerate(SENTENCE_END.split(review["text"]))
        if sentence.count(" ") > 2
    ]


def recombined(rows: list[Row], count: int, seed: int) -> Iterator[Row]:
    """Any number of texts, each the start of one record's and the end of another's, with the label of the first."""
    rng = random.Random(seed)
    for number in range(count):
        first, second = rng.choices(rows, k=2)
        start, end = first["text"].split(), second["text"].split()
        words = start[: (len(start) + 1) // 2] + end[len(end) // 2 :]
        yield first | {"id": f"recombined-{number}", "text": " ".join(words)}


def thinned(rows: list[Row]) -> list[Row]:
    """Cut the classes to 1, 1/3, 1/5, … of the largest; in smaller steps if the last would be under 1/13."""
    sizes = Counter(row["label"] for row in rows).most_common()
    step = min(2, 12 / (len(sizes) - 1))
    room = {label: int(sizes[0][1] / (1 + step * rank)) for rank, (label, _) in enumerate(sizes)}
    kept = []
    for row in rows:
        room[row["label"]] -= 1
        if room[row["label"]] >= 0:
            kept.append(row)
    return kept


def relabelled(rows: list[Row], label: Callable[[Row], str]) -> list[Row]:
    return [row | {"label": label(row)} for row in rows]


def halved(rows: list[Row]) -> list[Row]:
    """Merge the classes into two, by their place in the alphabet."""
    first = set(sorted({row["label"] for row in rows})[::2])
    return relabelled(rows, lambda row: "odd" if row["label"] in first else "even")


def synthetic(classes: int) -> list[Row]:
    """The same 50,000 made-up texts on 1,000 topics, which are dealt out to the classes.

    A third of a text's 18 words are its topic's, of which the next two topics share some. The rest follow Zipf's law.
    """
    rng, topics, common = random.Random(0), 1000, range(5000)
    weights = list(itertools.accumulate(1 / (rank + 1) for rank in common))
    rows = []
    for number in range(50 * topics):
        topic = number % topics
        words = [f"t{(8 * topic + rng.randrange(20)) % (8 * topics)}" for _ in range(6)]
        words += [f"w{rank}" for rank in rng.choices(common, cum_weights=weights, k=12)]
        rng.shuffle(words)
        rows.append({"id": f"synthetic-{number}", "text": " ".join(words), "label": f"c{topic * classes // topics}"})
    return rows


def load(name: str) -> list[Row]:
    """Return a published set, one made from it, or the rows of the file at that path."""
    base, _, variant = name.rpartition("-")
    if Path(name).is_file():
        return read_jsonl(Path(name))
    if name == "sentences":
        return sentences()
    if name == "yelp-stars":
        return relabelled(load(base), lambda row: str(row["stars"]))
    if variant in ("thinned", "halved"):
        return thinned(load(base)) if variant == "thinned" else halved(load(base))
    if base == "synthetic" and variant.isdigit():
        return synthetic(int(variant))
    path = Path(os.environ.get("DYNLP_DATA", "."), f"{name}.jsonl.gz")
    if not path.exists():
        sys.exit(f"error: there is no {path}. Point DYNLP_DATA at the data sets of docs/data.md")
    return read_jsonl(path)
