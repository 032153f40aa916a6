"""The console as a person uses it. With $SCREENSHOTS set, each view is saved there."""

import os
from pathlib import Path

import pytest
from conftest import Process, eventually, fetch
from playwright.sync_api import expect

MARKUP = "<script>alert(1)</script><img src=x onerror=alert(2)> sturdy kettle, love it"


def reviews(prefix, text, label=None):
    records = [
        {"id": f"{prefix}{i}", "text": f"{text} {word}"} for i, word in enumerate(["today", "again", "here", "now"])
    ]
    if label:
        records[0]["label"] = label
    return records


def test_watch_open_correct(service, page):
    page.goto(service.url)
    expect(page.locator("#banner")).to_contain_text("label")
    service.produce(
        *reviews("good", "sturdy kettle love it", "positive"), *reviews("bad", "leaks badly want refund", "negative")
    )
    page.locator("#arrivals a[href='#record/good2']").click()
    expect(page.locator(".verdict")).to_contain_text("positive inferred")
    expect(page.locator(".graph a[href='#record/good0']")).to_be_visible()
    assert eventually(lambda: service.published("good2") == ("positive", "inferred"))

    page.keyboard.press(page.locator(".choice", has_text="negative").locator("kbd").first.inner_text())
    expect(page.locator(".verdict")).to_contain_text("negative given")
    expect(page.locator(".correction[data-state=applied]")).to_be_visible()
    assert eventually(lambda: service.published("good2") == ("negative", "given"))

    page.keyboard.press("u")
    assert eventually(lambda: service.published("good2") == ("positive", "inferred"))


def test_markup_stays_text(service, page):
    odd_id = "a/../<b>#?%"
    service.produce(*reviews("good", "sturdy kettle love it", "<i>fine</i>"), *reviews("bad", "leaks badly", "poor"))
    service.produce({"id": odd_id, "text": MARKUP})
    page.goto(service.url)
    expect(page.locator("#arrivals")).to_contain_text(MARKUP)
    page.keyboard.press("/")
    page.keyboard.type(odd_id + "\n")
    expect(page.locator(".text")).to_have_text(MARKUP)
    expect(page.locator(".verdict")).to_contain_text("<i>fine</i>")
    assert page.locator("main script, main img, main i").count() == 0


def test_queue_works_from_no_labels_by_keyboard(service, page):
    service.produce(*reviews("good", "sturdy kettle love it"), *reviews("bad", "leaks badly want refund"))
    eventually(lambda: fetch(f"{service.url}/api/v1/status")["live"] == 9)
    page.goto(service.url)
    page.keyboard.press("r")
    in_view = page.locator(".subject .id")
    wanted = {"good": "keep", "bad": "return"}
    while wanted:
        record_id = in_view.inner_text()
        if label := wanted.pop(record_id.rstrip("0123"), None):
            page.keyboard.type(f"n{label}\n")
        else:
            page.keyboard.press("j")
        expect(page.locator(".subject")).not_to_contain_text(record_id)
    assert eventually(
        lambda: all(
            service.published(f"{kind}{i}")[0] == label
            for kind, label in [("good", "keep"), ("bad", "return")]
            for i in range(4)
        )
    )
    expect(page.locator(".correction[data-state=applied]")).to_have_count(2)


def test_naming_a_theme_labels_its_records(service, page):
    service.produce(
        *reviews("good", "sturdy kettle love it", "positive"), *reviews("bad", "leaks badly want refund", "negative")
    )
    late = [f"late{i}" for i in range(40)]
    service.produce(
        *({"id": id_, "text": f"courier lost shipment day{i % 5} depot{i % 7}"} for i, id_ in enumerate(late))
    )
    eventually(lambda: fetch(f"{service.url}/api/v1/status")["live"] == 49)
    page.goto(service.url)
    expect(page.locator("#new-themes")).to_contain_text("courier")
    page.keyboard.press("g")
    expect(page.locator(".theme").first).to_contain_text("40 records")

    def labelled_delivery():
        return sorted(key for key, message in service.output().items() if message["label"] == "delivery")

    page.keyboard.type("ndelivery\n")
    assert eventually(lambda: set(labelled_delivery()) >= set(late))
    expect(page.locator(".correction[data-state=applied]")).to_contain_text("40 records")
    expect(page.locator("#themes")).not_to_contain_text("courier")
    assert service.published("good2") == ("positive", "inferred")

    # With its last given label the class goes, from the topic and from the page.
    page.keyboard.press("u")
    assert eventually(lambda: not labelled_delivery())
    expect(page.locator("#themes")).to_contain_text("courier")
    page.goto(f"{service.url}/#record/good2")
    expect(page.locator(".choice")).to_have_count(2)


def test_many_classes_offer_the_likely_ones(service, page):
    def name(number):
        return f"a_long_name_that_all_the_classes_share_{number}"

    for group in range(0, 30, 10):
        numbers = range(group, group + 10)
        service.produce(*(r for n in numbers for r in reviews(f"c{n}-", f"topic{n} thing{n} stuff{n}", name(n))))
    eventually(lambda: service.published("c27-2") == (name(27), "inferred"))
    page.goto(f"{service.url}/#record/c27-2")
    expect(page.locator(".choice").first).to_contain_text(name(27))
    expect(page.locator(".choice")).to_have_count(9)
    second = page.locator(".choice").nth(1).inner_text().split()[1]
    page.keyboard.press("2")
    assert eventually(lambda: service.published("c27-2") == (second, "given"))

    page.keyboard.press("l")
    expect(page.locator(".legend li")).to_have_count(6)
    page.locator("#shares summary").click()
    expect(page.locator(".all-classes button")).to_have_count(30)
    page.locator(".all-classes button").last.click()
    pinned = page.locator(".all-classes [aria-pressed=true] .fitted").get_attribute("title")
    expect(page.locator(f".legend [title={pinned}]")).to_be_visible()
    page.set_viewport_size({"width": 390, "height": 860})
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_the_demo_shows_its_wave(demo, page):
    page.goto(demo)
    expect(page.locator("#shares .chart polygon")).to_have_count(2)
    expect(page.locator("#shares .x-axis")).to_contain_text("last change")
    negative = next(c for c in fetch(f"{demo}/api/v1/trends")["classes"] if c["name"] == "negative")
    assert max(share["low"] for share in negative["shares"]) > negative["shares"][0]["high"]


def test_token_is_asked_for_as_a_password(browser, tmp_path):
    with Process(tmp_path / "log", ["demo", "--http=0", "--http-token=sesame"]) as process:
        stranger = browser.new_page(http_credentials={"username": "", "password": "guess"})
        assert stranger.goto(process.console()).status == 401
        owner = browser.new_page(http_credentials={"username": "", "password": "sesame"})
        owner.goto(process.console())
        expect(owner.locator("#role")).to_have_text("active")
        stranger.close()
        owner.close()


VIEWS = {
    "live": ("live", "#flips .row"),
    "themes": ("themes", ".theme"),
    "review": ("review", ".subject .text"),
    "contradictions": ("contradictions", ".subject .text"),
    "record": ("record/r0012", ".graph"),
    "classify": ("classify", ".verdict"),
}


@pytest.mark.parametrize("view", VIEWS)
def test_view_fits_wide_and_narrow(demo, page, view):
    address, drawn = VIEWS[view]
    outside = []
    page.on("request", lambda request: request.url.startswith(demo) or outside.append(request.url))
    page.goto(f"{demo}/#{address}")
    if view == "classify":
        page.locator("textarea").fill("The lid snapped off and it leaks. I want a refund.")
    expect(page.locator(drawn).first).to_be_visible()
    for width in (1280, 390):
        page.set_viewport_size({"width": width, "height": 860})
        assert page.evaluate("document.documentElement.scrollWidth") == width
        for scheme in ("light", "dark") if "SCREENSHOTS" in os.environ else ():
            page.emulate_media(color_scheme=scheme)
            page.screenshot(path=Path(os.environ["SCREENSHOTS"], f"{view}-{width}-{scheme}.png"), full_page=True)
    assert not outside
