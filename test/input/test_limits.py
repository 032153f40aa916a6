"""Input past each default limit is refused within a bound on memory and on processor time."""

import gzip
import json
import os
import subprocess
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import zstandard

MIB = 1 << 20
MOST_MEMORY = 256 * MIB
MOST_SECONDS = 5


def record(**fields):
    return lambda path: path.write_text(json.dumps({"id": "r1", **fields}))


def packed(compress, start, filler):
    """A gigabyte, as members that follow each other."""
    return lambda path: path.write_bytes(compress(start) + compress(filler * (8 * MIB)) * 128)


def workbook(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book, book.open("xl/workbook.xml", "w") as part:
        for _ in range(160):
            part.write(b" " * MIB)


def copies(path):
    column = pa.DictionaryArray.from_arrays(pa.repeat(0, 1000), ["-" * MIB])
    pq.write_table(pa.table({"text": column}), path, compression="zstd")


def zeros(path):
    data = pa.table({"text": pa.repeat(0, 20 * MIB)})
    with pa.ipc.new_file(path, data.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as writer:
        writer.write_table(data)


def classes(path):
    path.write_text("id,text,label\n" + "".join(f"{i},a fine kettle,{i}\n" for i in range(200_000)))


def test_too_many_records_for_the_memory(tmp_path):
    (tmp_path / "many.csv.gz").write_bytes(gzip.compress(b"text\n") + gzip.compress(b"good\n" * 1_000_000) * 24)
    command = ["sh", "-c", 'ulimit -d 1000000 && exec "$DYNLP_BIN" label many.csv.gz']
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == 1
    assert "--max-records" in done.stderr


@pytest.mark.parametrize(
    ("name", "write", "setting"),
    [
        ("line.jsonl.gz", packed(gzip.compress, b'{"text": "', b"a"), "--max-record-bytes"),
        ("quote.csv.zst", packed(zstandard.compress, b'id,text\n1,"', b"a"), "--max-record-bytes"),
        ("blank.jsonl.gz", packed(gzip.compress, b"", b"\n"), "--max-unpacked-bytes"),
        ("blank.csv.zst", packed(zstandard.compress, b"id,text\n", b"\n"), "--max-unpacked-bytes"),
        ("blank.xlsx", workbook, "--max-unpacked-bytes"),
        ("copies.parquet", copies, "--max-unpacked-bytes"),
        ("zeros.arrow", zeros, "--max-unpacked-bytes"),
        ("deep.jsonl", lambda path: path.write_text('{"a":' * MIB), "--max-nesting"),
        ("vector.jsonl", record(vector=[1] * 2_000_000), "--max-vector"),
        ("edges.jsonl", record(edges=dict.fromkeys(range(250_000), 1)), "--max-edges"),
        ("classes.csv", classes, "--max-classes"),
    ],
)
def test_refusal(name, write, setting, tmp_path):
    write(tmp_path / name)
    # GNU time, because a child of this process would inherit its peak memory.
    command = [
        "/usr/bin/time",
        "-o",
        tmp_path / "cost",
        "-f",
        "%M %U %S",
        os.environ["DYNLP_BIN"],
        "label",
        tmp_path / name,
    ]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    kib, user, system = map(float, (tmp_path / "cost").read_text().split()[-3:])
    print(f"{name}: {kib / 1024:.0f} MiB, {user + system:.2f} s")
    assert done.returncode == 1
    assert setting in done.stderr
    assert kib * 1024 < MOST_MEMORY
    assert user + system < MOST_SECONDS
