"""Keeps the encoder's vectors for each data set on disk, and serves them to dynlp, so that a text is encoded once."""

import contextlib
import functools
import json
import os
import random
import threading
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import data
import numpy as np
import sides
from data import Row

# Sets of long texts, which cost the most to encode, are cut to a sample of this size.
SAMPLES = {"amazon": 2000, "imdb": 1500, "yelp": 1500, "takeaway-zh": 2500}

known: dict[str, np.ndarray] = {}


@functools.cache
def rows(name: str) -> list[Row]:
    """Return the records of a set, and make their vectors known."""
    records = data.load(name)
    if name in SAMPLES:
        records = random.Random(0).sample(records, SAMPLES[name])
    texts = [row["text"] for row in records]
    path = Path(os.environ["CACHE"], "vectors", f"{name}-{len(texts)}.npy")
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        np.save(path, sides.python_vectors(texts, sides.FULL, batch=8)[0])
    known.update(zip(texts, np.load(path), strict=True))
    return records


def vectors(texts: list[str]) -> np.ndarray:
    if missing := [text for text in texts if text not in known]:
        known.update(zip(missing, sides.python_vectors(missing, sides.FULL)[0], strict=True))
    return np.array([known[text] for text in texts], dtype="<f4")


class Embeddings(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        texts = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["input"]
        rounded = vectors(texts).astype(float).round(6).tolist()
        items = [{"index": i, "embedding": vector} for i, vector in enumerate(rounded)]
        body = json.dumps({"model": sides.MODEL, "data": items}).encode()
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: object) -> None:
        pass


@contextlib.contextmanager
def server() -> Iterator[str]:
    """Yield the URL for --encoder."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Embeddings) as listening:
        threading.Thread(target=listening.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{listening.server_port}/v1"
        listening.shutdown()
