"""One Apache Kafka broker on loopback, kcat beside it, and dynlp processes."""

import json
import os
import subprocess
import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
KAFKA = ROOT / "scripts" / "kafka.sh"


def message(event: dict) -> str:
    return f"{event['id']}\t{'' if event.get('deleted') else json.dumps(event)}\n"


def wait(what: str, holds: Callable[[], object], seconds: float = 600) -> None:
    deadline = time.monotonic() + seconds
    while not holds():
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting until {what}")
        time.sleep(0.005)


class Instance:
    """A `dynlp run`, with its log."""

    def __init__(self, command: list[str]) -> None:
        self.started = time.monotonic()
        self.process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        self.log: list[tuple[float, str]] = []
        threading.Thread(target=self._follow, daemon=True).start()

    def _follow(self) -> None:
        for line in self.process.stderr or ():
            self.log.append((time.monotonic(), line))

    def says(self, phrase: str) -> float:
        """Wait for a line of the log, and return its seconds since the start."""

        def found() -> list[float]:
            if self.process.poll() is not None:
                raise RuntimeError("".join(line for _, line in self.log))
            return [at for at, line in self.log if phrase in line]

        wait(f"the log says {phrase}", found)
        return found()[0] - self.started

    def was_given_its_shard(self) -> float:
        """Return when the group's decision arrived, on the monotonic clock."""
        self.says('"labelling"')
        at, line = next((at, line) for at, line in self.log if '"labelling"' in line)
        return float(at - json.loads(line)["ms"] / 1000)

    def peak_megabytes(self) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) / 1024

    def stop(self) -> None:
        self.process.terminate()
        self.process.wait()


class Cluster:
    def __init__(self, dynlp: str, work: Path) -> None:
        self.dynlp, self.work = dynlp, work
        self.children: list[subprocess.Popen] = []
        # The delay is Kafka's default, and lets instances that start together share out at once.
        settings = ["num.partitions=4", "group.initial.rebalance.delay.ms=3000", "log.cleaner.backoff.ms=15000"]
        exports = subprocess.check_output([KAFKA, "start", "1", *settings], text=True)
        self.variables = dict(line.removeprefix("export ").split("=", 1) for line in exports.splitlines())
        self.brokers = self.variables["DYNLP_TEST_BROKERS"]

    def close(self) -> None:
        for child in self.children:
            child.kill()
        subprocess.run([KAFKA, "stop"], env={**os.environ, **self.variables}, check=True)

    def kcat(self, *flags: str, stdin: int | None = None, stdout: int | None = None) -> subprocess.Popen:
        command = ["kcat", "-b", self.brokers, "-q", "-Z", *flags]
        self.children.append(subprocess.Popen(command, stdin=stdin, stdout=stdout, text=True))
        return self.children[-1]

    def writer(self, topic: str) -> subprocess.Popen:
        return self.kcat("-P", "-t", topic, "-K", "\t", "-X", "enable.idempotence=true", stdin=subprocess.PIPE)

    def produce(self, topic: str, events: Iterable[dict]) -> None:
        writer = self.writer(topic)
        assert writer.stdin
        writer.stdin.writelines(map(message, events))
        writer.communicate()
        if writer.returncode:
            raise RuntimeError(f"kcat could not write {topic}")

    def command(self, verb: str, topic: str, output: str, state: str, *flags: str) -> list[str]:
        names = ["--input", topic, "--output", output, "--state", str(self.work / state)]
        return [self.dynlp, verb, "--brokers", self.brokers, *names, "--create-topics", *flags]

    def replay(self, topic: str, output: str, *flags: str) -> float:
        return seconds(self.command("replay", topic, output, output, *flags))

    def replay_with_peak(self, topic: str, output: str, *flags: str) -> tuple[float, float]:
        """Return the seconds and the peak megabytes. A child of this process would start with its peak."""
        peak = self.work / "peak"
        timed = ["/usr/bin/time", "-f", "%M", "-o", str(peak), *self.command("replay", topic, output, output, *flags)]
        return seconds(timed), int(peak.read_text()) / 1024

    def run(self, topic: str, output: str, state: str, *flags: str) -> Instance:
        instance = Instance(self.command("run", topic, output, state, *flags))
        self.children.append(instance.process)
        return instance

    def export(self, state: str) -> dict[str, str | None]:
        lines = subprocess.check_output([self.dynlp, "export", "--state", str(self.work / state)], text=True)
        return {row["id"]: row["label"] for row in map(json.loads, lines.splitlines())}


def seconds(command: list[str]) -> float:
    began = time.monotonic()
    subprocess.run([*command, "--log-level", "warn"], stdout=subprocess.DEVNULL, check=True)
    return time.monotonic() - began
