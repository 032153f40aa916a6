"""Compare dynlp's encoder with Python's tokenizers and ONNX Runtime, on the sets in DYNLP_DATA."""

import argparse
import gzip
import json
import os
import random
import sys
from pathlib import Path
from typing import Any

import numpy as np
import sides
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score

DATA = Path(os.environ["DYNLP_DATA"])
TOKENIZERS = [sides.MODEL, "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"]
MIN_COSINE = 0.999


def sample(name: str, size: int | None) -> list[dict[str, Any]]:
    with gzip.open(DATA / f"{name}.jsonl.gz") as file:
        lines = file.readlines()
    if size and size < len(lines):
        lines = random.Random(1).sample(lines, size)
    return [json.loads(line) for line in lines]


def tokens(args: argparse.Namespace) -> bool:
    """Count the texts whose token ids differ."""
    names = args.sets or sorted(path.name.split(".")[0] for path in DATA.glob("*.jsonl.gz"))
    texts = [record["text"] for name in names for record in sample(name, args.sample)]
    passed = bool(texts)
    for model in TOKENIZERS:
        pairs = zip(texts, sides.dynlp_ids(model, texts, 512), sides.python_ids(model, texts, 512), strict=True)
        wrong = [text for text, ours, theirs in pairs if ours != theirs]
        print(f"{model}: {len(wrong)} of {len(texts)} texts of {len(names)} sets differ", *map(ascii, wrong[:3]))
        passed &= not wrong
    return passed


def speed(args: argparse.Namespace) -> bool:
    """Time both sides in turn on the same file, and compare their vectors."""
    clock = "cpu_seconds" if args.cpu_time else "seconds"
    passed = True
    print("| Set | Weights | Python, texts/s | dynlp, texts/s | Ratio | Least cosine |\n" + "| --- " * 6 + "|")
    for name in args.sets or ["banking", "news"]:
        # dynlp encodes a repeated text once, which is not what is compared here.
        texts = list(dict.fromkeys(record["text"] for record in sample(name, args.sample or 1000)))
        for weights in sides.FULL, sides.QUANTISED:
            our_rate = their_rate = 0.0
            for _ in range(args.rounds):
                theirs, their_time = sides.python_vectors(texts, weights, args.threads, args.batch)
                ours, our_time = sides.dynlp_vectors(texts, weights, args.threads)
                their_rate = max(their_rate, len(texts) / their_time[clock])
                our_rate = max(our_rate, len(texts) / our_time[clock])
            if weights == sides.QUANTISED:
                # In a batch, Python's quantised vectors depend on the other texts.
                theirs, _ = sides.python_vectors(texts, weights, args.threads, batch=1)
            cosine = (ours * theirs).sum(axis=1).min()
            ratio = our_rate / their_rate
            print(f"| {name} | {weights} | {their_rate:.0f} | {our_rate:.0f} | {ratio:.2f} | {cosine:.6f} |")
            passed &= bool(cosine >= MIN_COSINE)
    return passed


def macro_f1(vectors: np.ndarray, labels: np.ndarray, seed: int) -> float:
    generator = np.random.default_rng(seed)
    given = np.zeros(len(labels), bool)
    for label in np.unique(labels):
        given[generator.permutation(np.flatnonzero(labels == label))[:10]] = True
    model = LogisticRegression(C=30, max_iter=300).fit(vectors[given], labels[given])
    return 100 * float(f1_score(labels[~given], model.predict(vectors[~given]), average="macro"))


def quantised(args: argparse.Namespace) -> bool:
    """Score a regression from ten labels of each class on both weights, over the same ten draws."""
    print("| Set | Records | Full | Quantised | Difference |\n" + "| --- " * 5 + "|")
    for name in args.sets or ["banking", "questions", "sst", "news"]:
        records = sample(name, args.sample or 3000)
        texts, labels = [r["text"] for r in records], np.array([r["label"] for r in records])
        both = [sides.dynlp_vectors(texts, weights, args.threads)[0] for weights in (sides.FULL, sides.QUANTISED)]
        full, narrow = (np.mean([macro_f1(vectors, labels, seed) for seed in range(10)]) for vectors in both)
        print(f"| {name} | {len(records)} | {full:.1f} | {narrow:.1f} | {narrow - full:+.1f} |", flush=True)
    return True


def main() -> None:
    comparisons = {compare.__name__: compare for compare in (tokens, speed, quantised)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("comparison", choices=comparisons)
    parser.add_argument("--sets", nargs="+")
    parser.add_argument("--sample", type=int, help="the most records of each set")
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--batch", type=int, default=32, help="texts in each of Python's batches")
    parser.add_argument("--rounds", type=int, default=3, help="the best round counts")
    parser.add_argument("--cpu-time", action="store_true", help="for a busy machine, with --threads 1")
    args = parser.parse_args()
    if not comparisons[args.comparison](args):
        sys.exit("error: the two sides differ")


if __name__ == "__main__":
    main()
