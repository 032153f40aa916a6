"""Classes on a real pipeline of two shards: one spelling, a typo that goes, and a rename across a restart."""

import json
import os
import subprocess

from conftest import Process, Service, eventually, fetch


def test_shards_agree_and_follow_a_rename(tmp_path):
    def labels():
        return {message["label"] for message in service.output().values()}

    with Process(tmp_path / "broker.log", ["broker", "--listen=127.0.0.1:0"]) as broker:
        service, state = Service(broker.printed(r"127\.0\.0\.1:[1-9]\d*"), ""), f"--state={tmp_path / 'state'}"
        spellings = ["bugs", "Bugs", "BUGS", "bUgs", "buGs", "bugS"]
        service.produce(
            *({"id": f"b{i}", "text": "app crashes on start", "label": label} for i, label in enumerate(spellings)),
            *({"id": f"open{i}", "text": "app crashes again"} for i in range(6)),
            {"id": "p", "text": "lovely kettle", "label": "praise"},
            {"id": "t", "text": "lovely teapot", "label": "prasie"},
        )
        run = ["run", f"--brokers={service.brokers}", "--input=reviews", "--output=labels", "--create-topics", state]
        run += ["--shards=2", "--shard-by=id", "--window=100ms", "--http=0"]
        with Process(tmp_path / "first.log", run) as first:
            url = first.console()
            eventually(lambda: fetch(f"{url}/api/v1/status")["live"] == 14)
            eventually(lambda: len(labels()) == 3 and labels() > {"praise", "prasie"})
            service.produce({"id": "t", "text": "lovely teapot", "label": "praise"})
            eventually(lambda: "prasie" not in labels() and "prasie" not in fetch(f"{url}/metrics"))
        with Process(tmp_path / "second.log", [*run, "--rename=bugs=bug"]) as second:
            second.console()
            eventually(lambda: labels() == {"bug", "praise"})

    exported = subprocess.check_output([os.environ["DYNLP_BIN"], "export", state, "--top=1"], text=True)
    rows = [json.loads(line) for line in exported.splitlines()]
    assert len(rows) == 14 and all(len(row["scores"]) == 1 for row in rows)
    assert "prasie" not in exported and "bugs" not in exported.lower()
