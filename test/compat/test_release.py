"""The binary in $DYNLP_BIN against the sources of the first release, in $DYNLP_TEST_RELEASE.

The release is known by its reference pages and its OpenAPI description, which its own tests held to its code.
"""

import os
import re
import subprocess
import time
import urllib.request
from pathlib import Path

import pytest
import yaml

DYNLP = os.environ["DYNLP_BIN"]
RELEASE = Path(os.environ["DYNLP_TEST_RELEASE"])
ROOT = Path(__file__).parents[2]

# Defaults that changed on purpose, with why no program can be hurt.
NEW_DEFAULTS = {
    "max-classes": "1000",  # A higher limit refuses nothing that the lower one took.
}


def table_rows(page, start):
    lines = (line for line in page.read_text().splitlines() if line.startswith(f"| `{start}"))
    return [[cell.strip(" `") for cell in re.split(r"(?<!\\)\|", line)[1:-1]] for line in lines]


def flags(root):
    """Maps each command and flag to whether it takes a value, and to its default."""
    found = {}
    rows = [row for row in table_rows(root / "docs/configuration.md", "--") if len(row) == 4]
    everywhere = {command for row in rows for command in row[3].split(", ")} - {"all"}
    for usage, default, _, commands in rows:
        name, _, value = usage.removeprefix("--").partition(" ")
        for command in everywhere if commands == "all" else commands.split(", "):
            found[command, name] = (bool(value), default)
    assert len(found) > 200
    return found


def dynlp(*args, **variables):
    return subprocess.run([DYNLP, *args], capture_output=True, text=True, env=os.environ | variables, timeout=60)


def test_flags_keep_their_commands_values_and_defaults():
    # A Go test holds this page to the flags.
    now = flags(ROOT)
    changed = {
        key: (was, now.get(key))
        for key, was in flags(RELEASE).items()
        if now.get(key) not in (was, (was[0], NEW_DEFAULTS.get(key[1])))
    }
    assert not changed
    for command in ("label", "run", "replay"):
        assert dynlp(command, "--cpuprofile=unused", "--help").returncode == 0


def test_keys_and_variables_are_known(tmp_path):
    def refusal(keys):
        # The broker takes few keys itself, and stops at its address once the file has passed.
        (tmp_path / "keys.yaml").write_text(yaml.safe_dump(keys))
        return dynlp("broker", "--config", str(tmp_path / "keys.yaml"), DYNLP_LISTEN="nowhere").stderr

    released = flags(RELEASE)
    keys = {name: released.get(("broker", name), (True, ""))[1] or "1" for _, name in released if name != "config"}
    assert "--listen must be" in refusal(keys)
    assert "no-such-key" in refusal(keys | {"no-such-key": "1"})
    for example in (RELEASE / "configs").glob("*.yaml"):
        assert "--listen must be" in refusal(yaml.safe_load(example.read_text()))


@pytest.fixture(scope="module")
def get(tmp_path_factory):
    log = tmp_path_factory.mktemp("demo") / "log"
    with log.open("w") as out, subprocess.Popen([DYNLP, "demo", "--http=127.0.0.1:0"], stdout=out, stderr=out) as demo:
        try:
            deadline = time.monotonic() + 120
            while not (found := re.search(r"Open (http://127\.0\.0\.1:\d+)", log.read_text())):
                assert demo.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.1)
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            yield lambda path: direct.open(found[1] + path, timeout=60).read().decode()
        finally:
            demo.terminate()


def test_metrics_keep_their_types_and_labels(get):
    exposition, rows = get("/metrics"), table_rows(RELEASE / "docs/operations.md", "dynlp_")
    assert len(rows) == 18
    for name, labels, meaning in rows:
        kind = "histogram" if meaning.startswith("Histogram") else "counter" if name.endswith("_total") else "gauge"
        assert f"# TYPE {name} {kind}\n" in exposition
        sample = re.search(rf"^{name}(?:_count)?[{{ ].*", exposition, re.MULTILINE)[0]
        assert set(re.findall(r'(\w+)="', sample)) == set(re.findall(r"\w+", labels)), name


def resolved(node, spec):
    while "$ref" in node:
        _, _, kind, name = node["$ref"].split("/")
        node = spec["components"][kind][name]
    if "allOf" not in node:
        return node
    parts = [resolved(part, spec) for part in node["allOf"]]
    return {
        "type": "object",
        "properties": {name: field for part in parts for name, field in part.get("properties", {}).items()},
        "required": [name for part in parts for name in part.get("required", [])],
    }


def fields(schema, spec, path, required=True):
    """Yields each place in a JSON value with its types, and whether it must be there."""
    schema = resolved(schema, spec)
    types = schema.get("type", [])
    yield path, ({types} if isinstance(types, str) else set(types), required)
    for name, field in schema.get("properties", {}).items():
        yield from fields(field, spec, f"{path}.{name}", name in schema.get("required", []))
    for key in ("items", "additionalProperties"):
        if isinstance(schema.get(key), dict):
            yield from fields(schema[key], spec, f"{path}[]")


def interface(text):
    """Returns the fields of all requests, and those of all responses."""
    spec, requests, responses = yaml.safe_load(text), {}, {}
    for path, methods in spec["paths"].items():
        for method, operation in methods.items():
            route = f"{method} {spec['servers'][0]['url']}{path}"
            requests[route] = (set(), False)
            for parameter in (resolved(p, spec) for p in operation.get("parameters", [])):
                place = f"{route}.?{parameter['name']}"
                requests.update(fields(parameter["schema"], spec, place, parameter.get("required", False)))
            for kind, body in operation.get("requestBody", {}).get("content", {}).items():
                requests.update(fields(body["schema"], spec, f"{route}.{kind}"))
            for code, response in operation["responses"].items():
                for kind, body in resolved(response, spec).get("content", {}).items():
                    responses.update(fields(body["schema"], spec, f"{route} {code} {kind}"))
    return requests, responses


def test_routes_take_and_give_what_they_did(get):
    # The console suite holds the description to real answers.
    requests, responses = interface(get("/api/v1/openapi.yaml"))
    old_requests, old_responses = interface((RELEASE / "internal/console/openapi.yaml").read_text())
    assert len(old_responses) > 100
    for place, (types, required) in old_requests.items():
        assert types <= requests[place][0] and requests[place][1] <= required, place
    for place, (_, required) in requests.items():
        if not required or place in old_requests:
            continue
        if place.endswith("[]"):
            # A rule for a value's items binds an old request only if that value could have items.
            old_types, _ = old_requests.get(place.removesuffix("[]"), ({"null"}, False))
            assert old_types and not old_types & {"array", "object"}, place
        else:
            assert place.rpartition(".")[0] not in old_requests, place
    for place, (types, required) in old_responses.items():
        assert responses[place][0] == types and responses[place][1] >= required, place
    for path in ("/", "/healthz", "/readyz"):
        assert get(path)
