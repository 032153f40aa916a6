"""Under --keep-columns, pandas, pyarrow and openpyxl find the input's cells unchanged in every format."""

import csv
import datetime as dt
import decimal
import json

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest
from conftest import dynlp

FORMATS = ["csv", "tsv", "jsonl", "json", "parquet", "arrow", "xlsx"]
ADDED = ["dynlp_label", "dynlp_confidence", "dynlp_source"]
TEXTS = pd.DataFrame(
    {
        "id": ["007", "570000000000000101", "=1+1", "-c"],
        "text": [
            "Lovely kettle,\nboils fast",
            'The "lid" broke\r\nand it leaks',
            "Boils fast\rand lovely",
            " It leaks ",
        ],
        "label": ["=good", "1.0", "", ""],
        " Odd  name": ["=SUM(A1:A9)", "2026-03-01", "1.50", " "],
        "note": ["@home\t<b>&", "日本語 👍", "NA", "1E+05"],
    }
)


def write(frame, path):
    match path.suffix[1:]:
        case "csv" | "tsv":
            frame.to_csv(path, sep="," if path.suffix == ".csv" else "\t", index=False, quoting=csv.QUOTE_ALL)
        case "json" | "jsonl":
            frame.to_json(path, orient="records", lines=path.suffix == ".jsonl")
        case "parquet":
            frame.to_parquet(path)
        case "arrow":
            frame.to_feather(path)
        case "xlsx":
            book = openpyxl.Workbook()
            for row in [frame.columns, *frame.to_numpy()]:
                book.active.append(list(row))
            for row in book.active:
                for cell in row:
                    cell.data_type = "s"
            book.save(path)


def read(path):
    match path.suffix[1:]:
        case "csv" | "tsv":
            frame = pd.read_csv(path, sep="," if path.suffix == ".csv" else "\t", dtype=str, keep_default_na=False)
        case "json" | "jsonl":
            frame = pd.read_json(path, lines=path.suffix == ".jsonl", dtype=False)
        case "parquet":
            frame = pd.read_parquet(path)
        case "arrow":
            frame = pd.read_feather(path)
        case "xlsx":
            frame = pd.read_excel(path, dtype=str, keep_default_na=False)
    return frame.astype(object).where(frame.notna(), "")


def keep(source, kind):
    out = source.with_name(f"out.{kind}")
    dynlp("label", source, "--keep-columns", "--out", out, "--out-format", kind)
    return out


def outcome(*args):
    return [(row["id"], row["label"]) for row in dynlp("label", *args)]


@pytest.mark.parametrize("reading", FORMATS)
def test_text_survives(reading, tmp_path):
    source = tmp_path / f"in.{reading}"
    write(TEXTS, source)
    cells, labels = read(source).to_dict("list"), outcome(source)
    for writing in FORMATS:
        written = read(keep(source, writing))
        assert list(written) == [*TEXTS, *ADDED], writing
        assert written[list(TEXTS)].to_dict("list") == cells, writing
        assert list(written["dynlp_source"]) == ["given", "given", "inferred", "inferred"], writing
        assert outcome(tmp_path / f"out.{writing}") == labels, writing


@pytest.mark.parametrize("writing", FORMATS)
def test_labels_alone_read_back(writing, tmp_path):
    write(TEXTS, source := tmp_path / "in.jsonl")
    dynlp("label", source, "--out", out := tmp_path / f"out.{writing}", "--out-format", writing)
    assert list(read(out)["id"][:2]) == list(TEXTS["id"][:2])
    assert outcome(source, out) == outcome(source)


MOMENT = dt.datetime(2026, 3, 1, 10, 30, 5, 250000)
TYPED = pa.table(
    {
        "text": ["Lovely kettle", "It leaks", "Lovely lid"],
        "label": ["good", "bad", None],
        "long": pa.array([2**63 + 1, 0, None], pa.uint64()),
        "small": pa.array([-3, None, 7], pa.int8()),
        "share": [0.1 + 0.2, float("inf"), None],
        "single": pa.array([0.1, 3e38, None], pa.float32()),
        "price": pa.array([decimal.Decimal("-12.50"), None, decimal.Decimal(10**20)], pa.decimal128(25, 2)),
        "flag": [True, False, None],
        "day": [MOMENT.date(), dt.date(1850, 1, 1), None],
        "clock": pa.array([MOMENT.time(), None, dt.time()], pa.time32("ms")),
        "local": pa.array([MOMENT, dt.datetime(9999, 12, 31), None], pa.timestamp("us")),
        "zoned": pa.array([1, -1, None], pa.timestamp("ns", "Europe/Paris")),
        "took": pa.array([5, None, -1], pa.duration("s")),
        "raw": [b"\x00\xff", b"", None],
        "embedding": [[0.1, 1e-300], [], None],
        "deep": [[[1], None, []], None, [[None, 2]]],
        "who": [{"name": "a", "tags": ["x", "y"]}, {"name": None, "tags": []}, None],
        "counts": pa.array([[(1, "a"), (2, None)], [], None], pa.map_(pa.int32(), pa.string())),
    }
)
COLUMNAR = {"parquet": (pq.write_table, pq.read_table), "arrow": (pa.feather.write_feather, pa.feather.read_table)}


@pytest.mark.parametrize("reading", COLUMNAR)
def test_types_survive(reading, tmp_path):
    source = tmp_path / f"in.{reading}"
    COLUMNAR[reading][0](TYPED, source)
    for writing, (_, read_table) in COLUMNAR.items():
        written = read_table(keep(source, writing))
        written.validate(full=True)
        for name in TYPED.column_names:
            assert written[name].equals(TYPED[name]), (writing, name, written[name])

    first = json.loads(keep(source, "json").read_text(), parse_float=str)[0]
    assert (first["long"], first["price"], first["day"]) == (2**63 + 1, "-12.50", "2026-03-01")
    assert (first["zoned"], first["embedding"][0]) == ("1970-01-01T00:00:00.000000001Z", "0.1")
    first = pd.read_excel(keep(source, "xlsx"), dtype=object).iloc[0]
    assert (first["long"], first["share"], first["flag"]) == (str(2**63 + 1), 0.1 + 0.2, True)
    assert (first["local"], first["clock"]) == (MOMENT, MOMENT.time())


def test_types_of_json_are_inferred(tmp_path):
    rows = [
        {"text": "Lovely kettle", "n": 2**62 + 1, "x": 1, "mixed": 1, "huge": 10**30, "o": {"a": [0.1234567890123]}},
        {"text": "It leaks", "n": None, "x": 2.5, "mixed": "one", "huge": 1, "o": {"a": []}},
    ]
    source = tmp_path / "in.jsonl"
    source.write_text("".join(json.dumps(row) + "\n" for row in rows))
    as_text = [row | {"mixed": str(row["mixed"]), "huge": str(row["huge"])} for row in rows]
    assert pq.read_table(keep(source, "parquet")).drop_columns(ADDED).to_pylist() == as_text
    assert [{name: row[name] for name in rows[0]} for row in json.loads(keep(source, "json").read_text())] == rows


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["text", "label", "zip", "when", "day", "done", "took"])
    book.active.append(["Lovely kettle", "good", 501, MOMENT, MOMENT.date(), True, dt.timedelta(hours=30)])
    book.active.append(["It leaks", "bad", 0.25, None, dt.date(2026, 1, 2), False, dt.time(7, 5)])
    book.active.append(["???", None, "=A1"])
    book.active["C2"].number_format, book.active["C3"].number_format = "00000", "0%"
    book.active["C4"].data_type = "s"
    book.save(source := tmp_path / "in.xlsx")

    def cells(sheet):
        return [[(c.value, c.data_type, c.number_format) for c in row] for row in sheet["A1:G4"]]

    written = openpyxl.load_workbook(keep(source, "xlsx")).active
    assert cells(written) == cells(openpyxl.load_workbook(source).active)
    assert written.freeze_panes == "A2"
    assert [cell.fill.fill_type for cell in written["A"]] == [None, None, None, "solid"]
    assert pq.read_table(keep(source, "parquet"))["when"].to_pylist() == [MOMENT, None, None]
    assert list(read(keep(source, "csv"))["day"]) == ["2026-03-01", "2026-01-02", ""]


FRAME = pd.DataFrame(
    {"text": ["Lovely kettle, boils fast", "The lid broke and leaks", "Boils fast and lovely"], "label": [1, 0, None]},
    index=[10, 30, 20],
)


@pytest.mark.parametrize("orient", ["columns", "index", "split", "records", "table", "values"])
def test_orientations(orient, tmp_path):
    FRAME.to_json(source := tmp_path / "in.json", orient=orient)
    assert outcome(source) == [("1", "1"), ("2", "0"), ("3", "1")]
    if orient not in ("records", "values"):
        assert [row["index"] for row in dynlp("label", source, "--keep-columns")] == list(FRAME.index)


def test_index_of_pandas(tmp_path):
    FRAME.to_csv(tmp_path / "in.csv")
    FRAME.to_parquet(tmp_path / "in.parquet")
    from_csv = pd.read_csv(keep(tmp_path / "in.csv", "csv"), index_col=0)
    for written in from_csv, pd.read_parquet(keep(tmp_path / "in.parquet", "parquet")):
        pd.testing.assert_frame_equal(written.drop(columns=ADDED), FRAME)
