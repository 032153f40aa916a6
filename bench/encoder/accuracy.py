"""Macro-F1 of dynlp with the encoder, beside words alone and a regression on the same vectors."""

import argparse
import json
import os
import subprocess
import tempfile
from pathlib import Path
from statistics import mean

import cache
import data
import scores
import streams
from sklearn.linear_model import LogisticRegression
from streams import Stream

SETS = ["banking", "questions", "sst", "news", "amazon", "imdb", "yelp", "takeaway-zh"]


def dynlp(stream: Stream, *flags: str) -> dict[str, float]:
    with tempfile.NamedTemporaryFile(suffix=".jsonl") as file:
        data.write_jsonl(Path(file.name), stream.events)
        command = [os.environ["DYNLP_BIN"], "label", file.name, "--top", "1", "--log-level", "error", *flags]
        lines = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.splitlines()
    return scores.one_label(stream.truth, scores.by_id([json.loads(line) for line in lines]))


def regression(stream: Stream) -> float:
    given = [event for event in stream.events if "label" in event]
    hidden = [event for event in stream.events if event["id"] in stream.truth]
    model = LogisticRegression(C=30, max_iter=1000)
    model.fit(cache.vectors([event["text"] for event in given]), [event["label"] for event in given])
    labels = model.predict(cache.vectors([event["text"] for event in hidden]))
    return scores.macro_f1(stream.truth, {event["id"]: label for event, label in zip(hidden, labels, strict=True)})


def with_labels(name: str, args: argparse.Namespace, url: str) -> dict[str, float]:
    drawn = [streams.per_class(cache.rows(name), seed, args.each) for seed in args.seeds]
    figures = {"regression": mean(regression(stream) for stream in drawn)}
    for side, flags in {"words": [], "encoder": ["--encoder", url]}.items():
        if side in args.sides:
            results = [dynlp(stream, *flags, *args.flags) for stream in drawn]
            figures[side] = mean(result["macro_f1"] for result in results)
            figures[f"{side}, calibration error"] = 100 * mean(result["calibration_error"] for result in results)
    return figures


def with_names(name: str, args: argparse.Namespace, url: str) -> dict[str, float]:
    rows, figures = cache.rows(name), {}
    classes = sorted({row["label"] for row in rows})
    stream = streams.showing(streams.shuffled(rows, args.seeds[0]), set())
    cosines = cache.vectors([row["text"] for row in rows]) @ cache.vectors([c.replace("_", " ") for c in classes]).T
    nearest = {row["id"]: classes[best] for row, best in zip(rows, cosines.argmax(axis=1), strict=True)}
    figures["nearest name"] = scores.macro_f1(stream.truth, nearest)
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as file:
        json.dump(dict.fromkeys(classes), file)
        file.flush()
        for side, flags in {"words": [], "encoder": ["--encoder", url]}.items():
            if side in args.sides:
                result = dynlp(stream, "--classes", file.name, *flags, *args.flags)
                figures |= {side: result["macro_f1"], f"{side}, overstated": 100 * result["overstated"]}
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="+", default=SETS)
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--each", type=int, default=10, help="given labels for each class; 0 gives the names alone")
    parser.add_argument("--sides", nargs="+", choices=["words", "encoder"], default=["words", "encoder"])
    parser.add_argument("--flags", nargs=argparse.REMAINDER, default=[], help="more flags for dynlp")
    args = parser.parse_args()
    with cache.server() as url:
        for name in args.sets:
            figures = (with_labels if args.each else with_names)(name, args, url)
            print(f"{name}:", "; ".join(f"{key} {value:.1f}" for key, value in figures.items()), flush=True)


if __name__ == "__main__":
    main()
