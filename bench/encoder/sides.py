"""The two sides of each comparison: dynlp's encoder, and the script that a Python user would write."""

import json
import os
import subprocess
import time
from pathlib import Path
from typing import Any

# Newer releases report to their maker as they are imported.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

import numpy as np
import onnxruntime
from huggingface_hub import hf_hub_download
from tokenizers import Tokenizer

MODEL = "Xenova/all-MiniLM-L6-v2"
FULL, QUANTISED = "onnx/model.onnx", "onnx/model_quantized.onnx"
# Both sides run the same release of the runtime.
RUNTIME = next((Path(onnxruntime.__file__).parent / "capi").glob("libonnxruntime.*"))


def run_dynlp(texts: list[str], *flags: str, threads: int = 1) -> subprocess.CompletedProcess[bytes]:
    """Run the program in ./encode, which ENCODE_BIN names."""
    return subprocess.run(
        [os.environ["ENCODE_BIN"], "-onnxruntime", str(RUNTIME), *flags],
        input="\n".join(map(json.dumps, texts)).encode(),
        capture_output=True,
        env=os.environ | {"GOMAXPROCS": str(threads)},
        check=False,
    )


def output_of(done: subprocess.CompletedProcess[bytes]) -> bytes:
    if done.returncode:
        raise RuntimeError(done.stderr.decode())
    return done.stdout


def dynlp_ids(model: str, texts: list[str], length: int) -> list[list[int]]:
    done = run_dynlp(texts, "-tokenizer", hf_hub_download(model, "tokenizer.json"), "-max-length", str(length))
    return [json.loads(line) for line in output_of(done).splitlines()]


def python_ids(model: str, texts: list[str], length: int) -> list[list[int]]:
    tokenizer = Tokenizer.from_file(hf_hub_download(model, "tokenizer.json"))
    tokenizer.no_padding()
    tokenizer.enable_truncation(length)
    return [tokenizer.encode(text).ids for text in texts]


def dynlp_vectors(
    texts: list[str], weights: str, threads: int = 1, model: str = MODEL
) -> tuple[np.ndarray, dict[str, Any]]:
    done = run_dynlp(texts, "-encoder", model, "-weights", weights, threads=threads)
    vectors = np.frombuffer(output_of(done), "<f4").reshape(len(texts), -1)
    return vectors, json.loads(done.stderr.splitlines()[-1])


def python_vectors(
    texts: list[str], weights: str, threads: int = 1, batch: int = 32
) -> tuple[np.ndarray, dict[str, Any]]:
    """Encode in padded batches sorted by length. Loading is not timed, on either side."""
    tokenizer = Tokenizer.from_file(hf_hub_download(MODEL, "tokenizer.json"))
    tokenizer.no_padding()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    session = onnxruntime.InferenceSession(hf_hub_download(MODEL, weights), options)

    start, start_cpu = time.perf_counter(), time.process_time()
    ids = [encoding.ids for encoding in tokenizer.encode_batch(texts)]
    order = np.argsort([len(row) for row in ids], kind="stable")
    pooled = []
    for first in range(0, len(texts), batch):
        rows = [ids[i] for i in order[first : first + batch]]
        padded = np.array([row + [0] * (len(rows[-1]) - len(row)) for row in rows])
        mask = (np.arange(padded.shape[1]) < np.array([[len(row)] for row in rows])).astype(np.int64)
        inputs = {"input_ids": padded, "attention_mask": mask, "token_type_ids": np.zeros_like(padded)}
        pooled.append(np.einsum("btd,bt->bd", session.run(None, inputs)[0], mask.astype(np.float32)))
    vectors = np.concatenate(pooled)[np.argsort(order)]
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors, {"seconds": time.perf_counter() - start, "cpu_seconds": time.process_time() - start_cpu}
