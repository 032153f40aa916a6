"""Fixtures that start the binary in $DYNLP_BIN, and Chromium, on loopback."""

import json
import os
import re
import shutil
import subprocess
import time
import urllib.request
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import pytest
from playwright.sync_api import Browser, Page, expect, sync_playwright

PATIENCE = 90
T = TypeVar("T")

expect.set_options(timeout=PATIENCE * 1000)


def eventually(probe: Callable[[], T | None]) -> T:
    deadline = time.monotonic() + PATIENCE
    while not (found := probe()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return found


@dataclass
class Process:
    """A dynlp command that runs until the block ends, and must then exit cleanly."""

    log: Path
    args: list[str]

    def __enter__(self) -> "Process":
        with self.log.open("w") as log:
            self.child = subprocess.Popen([os.environ["DYNLP_BIN"], *self.args], stdout=log, stderr=log)
        return self

    def __exit__(self, *_: object) -> None:
        self.child.terminate()
        assert self.child.wait(PATIENCE) == 0, self.log.read_text()

    def printed(self, pattern: str) -> str:
        def search() -> re.Match[str] | None:
            assert self.child.poll() is None, self.log.read_text()
            return re.search(pattern, self.log.read_text())

        return eventually(search).group()

    def console(self) -> str:
        return self.printed(r"http://127\.0\.0\.1:\d+")


@dataclass
class Service:
    """`dynlp run` on a broker of its own, seen from outside through kcat."""

    brokers: str
    url: str

    def produce(self, *records: dict[str, str]) -> None:
        lines = "".join(f"{record['id']}\t{json.dumps(record)}\n" for record in records)
        subprocess.run(
            ["kcat", "-P", "-b", self.brokers, "-t", "reviews", "-K", "\t"], input=lines, text=True, check=True
        )

    def output(self) -> dict[str, dict[str, Any]]:
        """The last message for each id."""
        command = ["kcat", "-C", "-q", "-e", "-b", self.brokers, "-t", "labels", "-X", "fetch.wait.max.ms=20"]
        messages = [json.loads(line) for line in subprocess.check_output(command, text=True).splitlines() if line]
        return {message["id"]: message for message in messages}

    def published(self, record_id: str) -> tuple[str | None, str | None]:
        last = self.output().get(record_id, {})
        return last.get("label"), last.get("source")


def fetch(url: str, body: object = None) -> Any:
    with urllib.request.urlopen(url, None if body is None else json.dumps(body).encode()) as response:
        return (
            json.load(response)
            if response.headers.get_content_type() == "application/json"
            else response.read().decode()
        )


@pytest.fixture
def service(tmp_path: Path) -> Iterator[Service]:
    with Process(tmp_path / "broker.log", ["broker", "--listen=127.0.0.1:0"]) as broker:
        service = Service(broker.printed(r"127\.0\.0\.1:[1-9]\d*"), "")
        service.produce({"id": "first", "text": "The parcel came on Tuesday"})
        topics = ["--input=reviews", "--labels=corrections", "--output=labels", "--create-topics"]
        args = [
            "run",
            f"--brokers={service.brokers}",
            *topics,
            f"--state={tmp_path / 'state'}",
            "--window=100ms",
            "--http=0",
        ]
        with Process(tmp_path / "run.log", args) as run:
            service.url = run.console()
            yield service


@pytest.fixture(scope="session")
def demo(tmp_path_factory: pytest.TempPathFactory) -> Iterator[str]:
    """The console of `dynlp demo --http`, once it has told its story and streams on."""
    with Process(tmp_path_factory.mktemp("demo") / "log", ["demo", "--http=0"]) as process:
        url = process.console()
        eventually(lambda: fetch(f"{url}/api/v1/status")["live"] > 3700)
        yield url


@pytest.fixture(scope="session")
def browser() -> Iterator[Browser]:
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
    assert chromium, "install chromium, or name it in $CHROMIUM"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def page(browser: Browser) -> Iterator[Page]:
    """A page that fails its test on a script error, a policy violation or an alert."""
    faults: list[str] = []
    page = browser.new_page(viewport={"width": 1280, "height": 860})
    page.set_default_timeout(PATIENCE * 1000)
    page.on("pageerror", lambda error: faults.append(error.message))
    page.on("dialog", lambda dialog: faults.append(dialog.message))
    page.on(
        "console", lambda message: faults.append(message.text) if "Content Security Policy" in message.text else None
    )
    yield page
    page.close()
    assert not faults
