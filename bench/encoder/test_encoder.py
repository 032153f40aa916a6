"""The encoder with the real runtime. .ci/suites/encoder.sh runs this."""

import os
import random
import shutil
import subprocess

import numpy as np
import onnx
import pytest
import sides
from huggingface_hub import hf_hub_download
from onnx import TensorProto, helper, numpy_helper

WORDS = "my card was declined at the shop and nobody can tell me why it's unbelievably slow 退款 café 42 !".split()
GENERATOR = random.Random(1)
TEXTS = [" ".join(GENERATOR.choices(WORDS, k=size)) for size in [1, 2, 200] + [5, 6, 7] * 12]
FRAGMENTS = [
    *WORDS,
    *[" ", "  ", "\t", "\r\n", "\0", "\x1b", "\x85", "\xa0", "\xad", "\u200b", "\u200d", "\u2028", "\u3000", "\ufeff"],
    *["[SEP]", "[MASK]", "<mask>", "</s>", "<unk>", "▁", "##", "$+^", "¿", "…", "\ufffd", "\ue000", "x" * 101],
    *["İ", "ΟΔΟΣ", "ß", "ǅ", "\u0301", "e\u0323\u0302", "ﬁ", "①", "㍿", "Ａ", "ｶﾞ", "™", "½", "𠀀", "👍🏽", "🇫🇷", "❤️"],
    *["한국어", "\u1112\u1161\u11ab", "हिन्दी", "สวัสดีครับ", "مَرْحَبًا", "שָׁלוֹם", "Привет", "ですが"],
]


@pytest.mark.parametrize(
    "model",
    [
        sides.MODEL,
        "sentence-transformers/all-mpnet-base-v2",
        "google-bert/bert-base-multilingual-cased",
        "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2",
        "google-t5/t5-small",
    ],
)
def test_token_ids_of_awkward_texts(model):
    generator = random.Random(1)
    texts = ["".join(generator.choices(FRAGMENTS, k=generator.randrange(14))) for _ in range(3000)]
    pairs = zip(texts, sides.dynlp_ids(model, texts, 24), sides.python_ids(model, texts, 24), strict=True)
    assert [text for text, ours, theirs in pairs if ours != theirs][:5] == []


@pytest.mark.parametrize("weights", [sides.FULL, sides.QUANTISED])
def test_vectors_are_pythons_whatever_the_batch_and_threads(weights):
    ours, _ = sides.dynlp_vectors(TEXTS, weights)
    theirs, _ = sides.python_vectors(TEXTS, weights, batch=1)
    assert (ours * theirs).sum(axis=1).min() > 0.999
    some, _ = sides.dynlp_vectors(TEXTS[::-3], weights, threads=3)
    assert some.tobytes() == ours[::-3].tobytes()


TABLE = np.random.default_rng(1).normal(size=(30522, 4)).astype(np.float32)


def write_model(folder, name="input_ids", kind=TensorProto.INT64, output="last_hidden_state", table=TABLE, **options):
    """Write a model that only looks its tokens up in a table."""
    shutil.copy(hf_hub_download(sides.MODEL, "tokenizer.json"), folder)
    graph = helper.make_graph(
        [helper.make_node("Gather", ["table", name], [output])],
        "lookup",
        [helper.make_tensor_value_info(name, kind, ["texts", "tokens"])],
        [helper.make_tensor_value_info(output, helper.np_dtype_to_tensor_dtype(table.dtype), None)],
        [numpy_helper.from_array(table, "table")],
    )
    model = helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 14)])
    onnx.save(model, folder / "model.onnx", **options)


def error_of(folder, *flags):
    done = sides.run_dynlp(["hello"], "-encoder", str(folder), *flags)
    assert (done.returncode, done.stdout) == (1, b"")
    return done.stderr.decode()


@pytest.mark.parametrize(
    "options",
    [{}, {"kind": TensorProto.INT32}, {"save_as_external_data": True, "location": "model.onnx_data"}],
)
def test_model_in_a_folder(tmp_path, options):
    write_model(tmp_path, **options)
    ours, _ = sides.dynlp_vectors(TEXTS, "", model=str(tmp_path))
    means = np.array([TABLE[ids].mean(axis=0) for ids in sides.python_ids(sides.MODEL, TEXTS, 128)])
    np.testing.assert_allclose(ours, means / np.linalg.norm(means, axis=1, keepdims=True), atol=1e-5)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"name": "pixel_values"}, "it takes pixel_values"),
        ({"output": "logits"}, "it gives logits"),
        ({"table": TABLE[:50]}, "out of data bounds"),
        ({"table": TABLE[:, 0]}, "has the shape"),
        ({"table": TABLE.astype(np.float16)}, "32-bit floats"),
        ({"table": TABLE * np.nan}, "not finite"),
    ],
)
def test_unsuitable_model(tmp_path, options, reason):
    write_model(tmp_path, **options)
    error = error_of(tmp_path)
    assert "model.onnx is not usable as a sentence encoder" in error
    assert reason in error


@pytest.mark.parametrize("size", [0, 1000])
def test_corrupt_model(tmp_path, size):
    write_model(tmp_path)
    os.truncate(tmp_path / "model.onnx", size)
    assert "model.onnx is corrupt" in error_of(tmp_path)


def test_cuda_with_a_runtime_for_the_cpu(tmp_path):
    write_model(tmp_path)
    error = error_of(tmp_path, "-cuda")
    assert "cannot use CUDA" in error
    assert "--device cpu" in error


def test_another_library_as_the_runtime(tmp_path):
    write_model(tmp_path)
    other = sides.RUNTIME.with_name("libonnxruntime_providers_shared.so")
    assert "OrtGetApiBase" in error_of(tmp_path, "-onnxruntime", str(other))


def test_runtime_is_found_as_an_archive_lays_it_out(tmp_path):
    write_model(tmp_path)
    subprocess.run(["scripts/onnxruntime.sh", f"linux/{go_env('GOARCH')}", tmp_path / "lib"], check=True)
    program = shutil.copy(os.environ["ENCODE_BIN"], tmp_path)
    done = subprocess.run([program, "-encoder", tmp_path], input=b'"hello"', env={}, capture_output=True, check=True)
    assert len(done.stdout) == TABLE[0].nbytes


def go_env(name):
    return subprocess.check_output(["go", "env", name], text=True).strip()
