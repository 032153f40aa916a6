"""The same reviews give the same labels from every kind of file, and pyarrow reads what dynlp writes."""

import csv
import gzip
import io
import json
import random
import re
import subprocess

import openpyxl
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
import zstandard
from conftest import dynlp


def lines(rows):
    return "".join(json.dumps(row) + "\n" for row in rows).encode()


def table(rows, encoding="utf-8", **dialect):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), **dialect)
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode(encoding)


def workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for cells in [["Reviews"], [], ["ID", "Text", "Label"], *([str(r["id"]), r["text"], r["label"]] for r in rows)]:
        book.active.append(cells)
    for cell in book.active["B"]:
        cell.data_type = "s"
    book.save(file)
    return file.getvalue()


def columns(rows, text=None, label=None, id_=None):
    schema = {"id": id_ or pa.int64(), "text": text or pa.string(), "label": label or pa.string()}
    unused = {"seen": pa.timestamp("ms", "Europe/Paris"), "tags": pa.list_(pa.list_(pa.int8())), "nothing": pa.null()}
    extra = {"seen": 0, "tags": [[1], None, []]}
    return pa.Table.from_pylist([row | extra for row in rows], pa.schema(schema | unused))


def parquet(data, **options):
    file = io.BytesIO()
    pq.write_table(data, file, row_group_size=200, data_page_size=4096, write_batch_size=16, **options)
    return file.getvalue()


def arrow(data, new=pa.ipc.new_file, compression=None):
    file = io.BytesIO()
    with new(file, data.schema, options=pa.ipc.IpcWriteOptions(compression=compression)) as writer:
        writer.write_table(data, max_chunksize=200)
    return file.getvalue()


CATEGORY = pa.dictionary(pa.int8(), pa.string())
DELTAS = {"id": "DELTA_BINARY_PACKED", "text": "DELTA_LENGTH_BYTE_ARRAY", "label": "DELTA_BYTE_ARRAY"}
FILES = {
    "a.jsonl.gz": lambda rows: gzip.compress(lines(rows)),
    "a.jsonl.zst": lambda rows: zstandard.compress(lines(rows)),
    "a.json": lambda rows: json.dumps(rows, indent=2).encode(),
    "a.csv": table,
    "a.csv.gz": lambda rows: gzip.compress(table(rows)),
    "excel.csv": lambda rows: table(rows, "utf-8-sig", delimiter=";"),
    "spark.csv": lambda rows: table(rows, doublequote=False, escapechar="\\", quoting=csv.QUOTE_ALL),
    "a.tsv": lambda rows: table(rows, delimiter="\t"),
    "excel.txt": lambda rows: table(rows, "utf-16", delimiter="\t"),
    "a.xlsx": workbook,
    "a.parquet": lambda rows: parquet(columns(rows)),
    "zstd.parquet": lambda rows: parquet(columns(rows, pa.large_string(), CATEGORY, pa.uint64()), compression="zstd"),
    "lz4.parquet": lambda rows: parquet(columns(rows, id_=pa.decimal128(20)), compression="lz4", version="1.0"),
    "v2.parquet": lambda rows: parquet(
        columns(rows), data_page_version="2.0", use_dictionary=False, column_encoding=DELTAS
    ),
    "a.arrow": lambda rows: arrow(columns(rows)),
    "lz4.feather": lambda rows: arrow(columns(rows, pa.large_string(), CATEGORY, pa.decimal128(20)), compression="lz4"),
    "views.arrows": lambda rows: arrow(columns(rows, pa.string_view(), pa.string_view()), pa.ipc.new_stream, "zstd"),
}


def label(folder, name, content, *flags):
    (folder / name).write_bytes(content)
    return dynlp("label", folder / name, *flags)


@pytest.fixture(scope="module")
def expected(reviews, tmp_path_factory):
    labels = label(tmp_path_factory.mktemp("clean"), "a.jsonl", lines(reviews))
    assert [row["id"] for row in labels] == [str(row["id"]) for row in reviews]
    assert len({row["confidence"] for row in labels}) > len(labels) / 2
    return labels


@pytest.mark.parametrize("name", FILES)
def test_same_labels(name, reviews, expected, tmp_path):
    assert label(tmp_path, name, FILES[name](reviews)) == expected


@pytest.mark.parametrize("write", [parquet, arrow])
@pytest.mark.parametrize(
    ("field", "kind"),
    [
        ("vector", pa.list_(pa.float64())),
        ("vector", pa.list_(pa.float32(), 8)),
        ("vector", pa.large_list(pa.float16())),
        ("edges", pa.map_(pa.string(), pa.float32())),
        ("edges", None),  # pyarrow infers a struct with a field for every id
    ],
)
def test_vectors_and_edges(write, field, kind, tmp_path):
    rng = random.Random(1)
    rows = [{"id": f"v{i}", "label": "ab"[i % 2] if i < 6 else None} for i in range(60)]
    for i, row in enumerate(rows):
        numbers = [rng.randrange(1, 64) / 8 for _ in range(8)]
        row[field] = numbers if field == "vector" else {f"v{j}": numbers[j % 8] for j in range(max(i - 3, 0), i)}
    data = pa.table({"id": [r["id"] for r in rows], "label": [r["label"] for r in rows]})
    data = data.append_column(field, pa.array([r[field] for r in rows], kind))
    assert label(tmp_path, "binary", write(data)) == label(tmp_path, "a.jsonl", lines(rows))


def read_csv(path):
    options = pyarrow.csv.ConvertOptions(column_types={"id": pa.string()}, strings_can_be_null=True)
    return pyarrow.csv.read_csv(path, convert_options=options)


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("out.parquet", pq.read_table),
        ("out.arrow", lambda path: pa.ipc.open_file(path).read_all()),
        ("out.csv.gz", read_csv),
    ],
)
def test_pyarrow_reads_the_output(name, read, reviews, expected, tmp_path):
    label(tmp_path, "a.jsonl", lines(reviews), "--out", tmp_path / name)
    written = read(tmp_path / name)
    written.validate(full=True)
    for row, want in zip(written.to_pylist(), expected, strict=True):
        scores = {f"score_{name}": score for name, score in want["scores"].items()}
        assert row == pytest.approx({key: value for key, value in want.items() if key != "scores"} | scores)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda rows: {"columns": ["text"], "errors": [{"code": 1}] * 9, "reviews": rows},
        lambda rows: {"page": {"number": 1}, "result": {"it's": rows}},
    ],
)
def test_the_hint_for_wrapped_records_can_be_followed(wrap, tmp_path):
    rows = [{"id": "a", "text": "Lovely kettle"}, {"id": "b", "text": "It leaks"}]
    (tmp_path / "a.json").write_text(json.dumps(wrap(rows)))

    def shell(command):
        return subprocess.run(command, shell=True, cwd=tmp_path, capture_output=True, text=True, check=False)

    hint = re.search("jq -c .*", shell('"$DYNLP_BIN" label a.json --log-format text').stderr)[0]
    followed = shell(hint + ' a.json | "$DYNLP_BIN" label -')
    assert [json.loads(line)["id"] for line in followed.stdout.splitlines()] == ["a", "b"]
