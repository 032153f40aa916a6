"""Runs the named parts, prints their tables, and puts them in the marked places of a page."""

import json
import re
import sys
from pathlib import Path

import matplotlib
import tables
import texts
import vectors
from matplotlib.figure import Figure
from product import Row

PARTS = {
    "imdb": (texts.imdb, tables.imdb),
    "peers": (texts.neighbour_stage, tables.peers),
    "cores": (texts.cores, tables.cores),
    "scale": (texts.scale, tables.scale),
    "classes": (texts.classes, tables.classes),
    "turnover": (texts.turnover, tables.turnover),
    "vectors": (vectors.measure, tables.vectors),
    "bandwidth": (texts.bandwidth, tables.bandwidth),
}


def plot(rows: list[Row], path: Path) -> None:
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    for method in dict.fromkeys(row["method"] for row in rows):
        points = sorted((row["seconds"], row["recall"]) for row in rows if row["method"] == method)
        axes.plot(*zip(*points, strict=True), marker="o", label=method)
    axes.set(xscale="log", xlabel="Seconds, with the index build", ylabel="Recall@10")
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "recall"}):
        figure.savefig(path, metadata={"Date": None})


def main() -> None:
    folder, page = Path(sys.argv[1]), Path(sys.argv[2])
    for name in sys.argv[3:]:
        if name not in PARTS:
            sys.exit(f"error: no part is called {name}; choose from {', '.join(PARTS)}")
        measure, tabulate = PARTS[name]
        result = measure(folder)
        (folder / f"{name}.json").write_text(json.dumps(result))
        text = tabulate(result)
        print(text, end="\n\n", flush=True)
        before, _, after = re.split(f"(?s)(?<=<!-- begin {name} -->)(.*)(?=<!-- end {name} -->)", page.read_text())
        page.write_text(f"{before}\n{text}\n{after}")
        if name == "peers":
            plot(result["rows"], page.with_name("recall.svg"))


if __name__ == "__main__":
    main()
