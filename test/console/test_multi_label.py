"""The console of `dynlp label --multi-label`, where the keys toggle classes."""

import json
import os

from conftest import Process, eventually, fetch
from playwright.sync_api import expect

TEXTS = {"delivery": "the parcel came late", "price": "far too expensive"}


def test_keys_toggle_classes(tmp_path, page):
    path = tmp_path / "reviews.jsonl"
    with path.open("w") as lines:
        for i in range(80):
            labels = [[], ["delivery"], ["price"], ["delivery", "price"]][i % 4]
            text = " and ".join([f"item{i % 7}", *(TEXTS[label] for label in labels)])
            print(json.dumps({"id": f"r{i}", "text": text} | ({"label": labels} if i < 24 else {})), file=lines)

    with Process(tmp_path / "log", ["label", str(path), "--multi-label", "--http=0"]) as process:
        url = process.console()

        def given(record_id):
            record = fetch(f"{url}/api/v1/lookup?id={record_id}")
            return record["source"] == "given" and [sorted(record["labels"])]

        page.goto(url + "/#record/r79")
        expect(page.locator(".verdict .chip")).to_have_count(2)
        pressed = page.locator(".choice[aria-pressed=true]")
        expect(pressed).to_have_count(2)
        page.keyboard.press(page.locator(".choice", has_text="price").locator("kbd").inner_text())
        page.keyboard.press("n")
        page.keyboard.type("taste\n")
        expect(pressed).to_contain_text(["delivery", "taste"])
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=f"{folder}/multi-label.png")
        assert not given("r79")
        page.keyboard.press("Enter")
        assert eventually(lambda: given("r79")) == [["delivery", "taste"]]
        page.keyboard.press("u")
        assert eventually(lambda: not given("r79"))

        page.keyboard.press("r")
        first = page.locator(".subject .id").inner_text()
        page.keyboard.press("0")
        page.keyboard.press("Enter")
        assert eventually(lambda: given(first)) == [[]]
        expect(page.locator(".correction").first).to_contain_text("none")
        page.keyboard.press("l")
        expect(page.locator("#flips .row").first).to_be_visible()
