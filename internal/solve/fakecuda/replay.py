#!/usr/bin/env python3
"""Replay one stream with --device cuda and --device cpu, and compare the labels.

    replay.py DYNLP STREAM.jsonl [--multi-label]

DYNLP is a CUDA build, on the fake driver or on a card.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

TOLERANCE = 1e-3
MODELS = ["anchored", "harmonic"]
FLAGS = sys.argv[3:]

Rows = list[dict[str, Any]]


def run(dynlp: str, *arguments: str | Path) -> str:
    command = [dynlp, *map(str, arguments), "--log-level", "warn"]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def parse(lines: str) -> Rows:
    return [json.loads(line) for line in lines.splitlines()]


def replay(dynlp: str, broker: str, folder: Path, model: str, device: str) -> Rows:
    name = f"{model}-{device}"
    state, stats = folder / name, folder / f"{name}.jsonl"
    topics = f"--brokers {broker} --input records --output {name} --create-topics --window 24h --batch 1000"
    solver = f"--model {model} --device {device} --tolerance {TOLERANCE}"
    run(dynlp, "replay", *topics.split(), *solver.split(), "--state", state, "--stats", stats, *FLAGS)
    used = {window["device"] for window in parse(stats.read_text()) if window["iterations"] > 0}
    if used != {device}:
        sys.exit(f"error: with --device {device}, windows ran on {used}")
    return parse(run(dynlp, "export", "--state", state))


def largest_difference(ours: Rows, theirs: Rows) -> float:
    if not ours or [row["id"] for row in ours] != [row["id"] for row in theirs]:
        sys.exit("error: the two devices do not end with the same records")
    largest = 0.0
    for a, b in zip(ours, theirs, strict=True):
        scores, others = a["scores"] or {}, b["scores"] or {}
        if scores.keys() != others.keys():
            sys.exit(f"error: {a} on one device, {b} on the other")
        largest = max([largest, *(abs(scores[name] - others[name]) for name in scores)])
    return largest


def compare(dynlp: str, stream: str, broker: str, folder: Path) -> None:
    run(dynlp, "produce", stream, "--brokers", broker, "--input", "records", "--create-topics", *FLAGS)
    for model in MODELS:
        gpu, cpu = (replay(dynlp, broker, folder, model, device) for device in ("cuda", "cpu"))
        difference = largest_difference(gpu, cpu)
        unlike = sum(
            a.get("label") != b.get("label") or a.get("labels") != b.get("labels")
            for a, b in zip(gpu, cpu, strict=True)
        )
        print(f"{model}: {len(gpu)} records, scores within {difference:.1e}, {unlike} labels differ")
        if not difference <= TOLERANCE:
            sys.exit(f"error: that is over the tolerance of {TOLERANCE}")


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    dynlp, stream = sys.argv[1:3]
    command = [dynlp, "broker", "--listen", "127.0.0.1:0", "--log-level", "warn"]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as broker,
        tempfile.TemporaryDirectory() as folder,
    ):
        try:
            assert broker.stdout is not None
            compare(dynlp, stream, broker.stdout.readline().strip(), Path(folder))
        finally:
            broker.terminate()


if __name__ == "__main__":
    main()
