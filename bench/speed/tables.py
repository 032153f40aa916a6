"""Turns each part's results into Markdown."""

from product import Row

STAGES = ("embed", "knn", "prior", "propagate")


def table(header: str, rows: list[list[str]]) -> str:
    rule = " | ".join("---" for _ in header.split("|"))
    return "\n".join(f"| {line} |" for line in [header, rule, *(" | ".join(row) for row in rows)])


def imdb(result: Row) -> str:
    peer = result["scikit-learn"]
    base = peer["tfidf"] + peer["neighbours"]
    runs = {"`dynlp label`": result["whole"], "`dynlp label --batch 1000`": result["windows"]}
    rows = [
        [
            name,
            f"{run['seconds']:.1f}",
            f"{base / run['seconds']:.0f}×",
            f"{run['recall']:.3f}",
            f"{run['megabytes']:.0f}",
        ]
        for name, run in runs.items()
    ]
    rows.append(["scikit-learn: TF-IDF and `NearestNeighbors`", f"{base:.1f}", "1×", "exact", ""])
    rows.append(["The same, then `LabelSpreading`", f"{base + peer['spreading']:.1f}", "", "exact", ""])
    rows.append(["The neighbour stage of `--exact`", f"{result['exact']:.1f}", "", "exact", ""])
    shares = [
        [name, *(f"{run['stages'][stage] / run['seconds']:.0%}" for stage in STAGES)]
        + [f"{1 - sum(run['stages'][stage] for stage in STAGES) / run['seconds']:.0%}"]
        for name, run in runs.items()
    ]
    return (
        table("Run | Seconds | Speed | Recall@10 | Peak MB", rows)
        + "\n\n"
        + table("Where the time goes | TF-IDF | Neighbours | Prior | Propagation | Reading, writing, the rest", shares)
    )


def peers(result: Row) -> str:
    ours = [row for row in result["rows"] if row["method"] == "dynlp"]

    def lead(row: Row) -> str:
        as_good = [own["seconds"] for own in ours if own["recall"] >= row["recall"]]
        return f"{row['seconds'] / min(as_good):.1f}×" if as_good and row not in ours else ""

    default = next(row["seconds"] for row in ours if row["settings"] == "--effort 1")
    rows = [
        [row["method"], row["settings"], f"{row['seconds']:.1f}", f"{row['recall']:.3f}"]
        + [f"{row['seconds'] / default:.1f}×", lead(row)]
        for row in result["rows"]
    ]
    header = "Method | Settings | Seconds | Recall@10 | Time against our default | Against ours at that recall or more"
    return table(header, rows) + "".join(f"\n\n{name} would not install." for name in result["missing"])


def cores(result: Row) -> str:
    return (
        f"On two cores `dynlp label` is {result['1'] / result['2']:.2f} times as fast as on one, "
        "by the medians of seven runs each, taken in turns."
    )


def classes(result: Row) -> str:
    rows = [[title, *(f"{ratio:.2f}×" for ratio in ratios)] for title, ratios in result.items()]
    method = "Each row is `dynlp label --batch 1000` against a run on the same texts with two classes."
    return f"{method}\n\n" + table("Against two classes | Time | Time of propagation | Peak memory", rows)


def scale(result: Row) -> str:
    each = {int(records): 1e6 * run["seconds"] / int(records) for records, run in result.items()}
    rows = [
        [f"{int(records):,}", f"{run['seconds']:.1f}", f"{each[int(records)]:.0f}"]
        + [f"{each[int(records)] / each[min(each)]:.2f}", f"{run['megabytes']:.0f}"]
        for records, run in result.items()
    ]
    return table("Records | Seconds | µs per record | Ratio | Peak MB", rows)


def turnover(result: Row) -> str:
    rows = [
        [str(row["turnover"]), f"{row['heap_mb']:.0f}", f"{row['disk_mb']:.0f}"]
        + [f"{row['recall']:.3f}", f"{row['settled_recall']:.3f}"]
        for row in result["rows"]
    ]
    rows.append(["A fresh index of the last records", "", "", "", f"{result['rows'][-1]['fresh_recall']:.3f}"])
    return table("Turnovers | Live heap, MB | Disk, MB | Recall@10 under load | Once idle", rows)


def vectors(result: Row) -> str:
    rows = [[row["method"], f"{row['seconds']:.2f}", f"{row['recall']:.3f}"] for row in result["rows"]]
    rows.insert(1, ["dynlp, after half of 5,066 records are replaced", "", f"{result['replaced']:.3f}"])
    gain = result["f1"]["vectors"] - result["f1"]["text"]
    accuracy = f"At 1% labels, macro-F1 from these vectors differs from that from TF-IDF by {gain:+.1f} points."
    return table("Method | Seconds | Recall@10", rows) + "\n\n" + accuracy


def bandwidth(result: Row) -> str:
    base = result["Memory"]
    return table("Loop | GB/s | Share", [[name, f"{rate:.1f}", f"{rate / base:.0%}"] for name, rate in result.items()])
