"""The dense index on real sentence embeddings, beside hnswlib, and their accuracy beside TF-IDF's."""

import json
import time
from pathlib import Path

import numpy as np
import scores
from numpy.typing import NDArray
from product import K, Neighbours, Row, find_neighbours, label, read_rows, recall

Vectors = NDArray[np.float32]
MODEL = "Xenova/all-MiniLM-L6-v2"


def encode(texts: list[str]) -> Vectors:
    import onnxruntime
    from huggingface_hub import hf_hub_download
    from tokenizers import Tokenizer

    tokenizer = Tokenizer.from_file(hf_hub_download(MODEL, "tokenizer.json"))
    tokenizer.no_padding()
    tokenizer.enable_truncation(256)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(hf_hub_download(MODEL, "onnx/model.onnx"), options)
    means = []
    for text in texts:
        ids = np.array([tokenizer.encode(text).ids])
        inputs = {"input_ids": ids, "attention_mask": np.ones_like(ids), "token_type_ids": np.zeros_like(ids)}
        means.append(session.run(None, inputs)[0][0].mean(axis=0))
    vectors = np.array(means, dtype=np.float32)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def embeddings(folder: Path) -> dict[str, Vectors]:
    cache = folder / "news-vectors.npz"
    if not cache.exists():
        rows = read_rows(folder / "news-1.jsonl")
        np.savez(cache, ids=[row["id"] for row in rows], vectors=encode([row["text"] for row in rows]))
    saved = np.load(cache)
    return dict(zip(saved["ids"].tolist(), saved["vectors"], strict=True))


def write(path: Path, events: list[Row], vector_of: dict[str, Vectors]) -> Path:
    with path.open("w") as out:
        for event in events:
            rest = {key: value for key, value in event.items() if key != "text"}
            vector = {"vector": vector_of[event["id"]].astype(float).round(7).tolist()} if "text" in event else {}
            out.write(json.dumps(rest | vector) + "\n")
    return path


def exact(vectors: Vectors) -> Neighbours:
    cosines = vectors @ vectors.T
    np.fill_diagonal(cosines, -1)
    return np.argpartition(-cosines, K, axis=1)[:, :K]


def hnswlib_row(vectors: Vectors, truth: Neighbours, links: int, breadth: int) -> Row:
    import hnswlib

    start = time.perf_counter()
    index = hnswlib.Index("ip", vectors.shape[1])
    index.init_index(len(vectors), M=links, ef_construction=2 * breadth)
    index.add_items(vectors)
    index.set_ef(breadth)
    found = index.knn_query(vectors, K + 1)[0].astype(np.int64)
    name = f"hnswlib, M = {links}, ef = {2 * breadth} to build and {breadth} to search"
    return {"method": name, "seconds": time.perf_counter() - start, "recall": recall(found, truth)}


def macro_f1(stream: Path, truth: Path) -> float:
    label(stream, "--batch", "1000")
    labels = {row["id"]: row["label"] for row in read_rows(stream.with_name("labels.jsonl"))}
    return scores.macro_f1(json.loads(truth.read_text()), labels)


def measure(folder: Path) -> Row:
    vector_of, events = embeddings(folder), read_rows(folder / "news-1.jsonl")
    ids = [event["id"] for event in events]
    vectors = np.array([vector_of[key] for key in ids])
    truth = exact(vectors)
    seconds, found = find_neighbours(write(folder / "vectors.jsonl", events, vector_of), ids)
    rows = [{"method": "dynlp", "seconds": seconds, "recall": recall(found, truth)}]
    rows += [hnswlib_row(vectors, truth, links, breadth) for links, breadth in [(8, 20), (16, 20), (16, 40), (16, 80)]]

    # Two thirds of the set go in; then the last third takes the place of the first, a record at a time.
    third = len(events) // 3
    churn = events[: 2 * third]
    for old, new in zip(events[:third], events[2 * third :], strict=False):
        churn += [{"id": old["id"], "deleted": True}, new]
    stream = write(folder / "vectors.jsonl", churn, vector_of)
    _, found = find_neighbours(stream, ids[third : 3 * third], "--batch", "500")
    replaced = recall(found, exact(vectors[third : 3 * third]))

    f1: dict[str, list[float]] = {"text": [], "vectors": []}
    for seed in (1, 2, 3):
        stream, answers = folder / f"news-{seed}.jsonl", folder / f"news-{seed}.truth.json"
        f1["text"].append(macro_f1(stream, answers))
        f1["vectors"].append(macro_f1(write(folder / "vectors.jsonl", read_rows(stream), vector_of), answers))
    return {"rows": rows, "replaced": replaced, "f1": {kind: float(np.mean(results)) for kind, results in f1.items()}}
