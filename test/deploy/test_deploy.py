"""The Dockerfile, the Compose file and the Kubernetes example, run without a container engine."""

import json
import socket
import subprocess
from contextlib import ExitStack
from pathlib import Path

import kubernetes_validate
import pytest
import yaml
from native import JAVA, ROOT, Container, compose_services, eventually, free_port, image

SERVICES = compose_services("pair")
IMAGE = image()
MANIFESTS = {m["kind"]: m for m in yaml.safe_load_all((ROOT / "deploy/kubernetes/dynlp.yaml").read_text())}


def running(stack, process):
    stack.callback(process.wait)
    stack.callback(process.kill)
    return process


def listens(port):
    with socket.socket() as s:
        return s.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture(scope="module")
def ports(tmp_path_factory):
    """Starts the Compose file's broker, with the class that its image uses to read the variables."""
    ports = {port: free_port() for port in ("9092", "19092", "9093")}
    kafka = Container(tmp_path_factory.mktemp("kafka"), ports, SERVICES["kafka"]["environment"])
    for name in ("default/server.properties", "mounted/none", "final/none"):
        kafka.write(f"/etc/{name}", "")
    for name in ("log4j2.yaml", "tools-log4j2.yaml"):
        kafka.write(f"/etc/default/{name}", "Configuration: {Loggers: {Root: {level: WARN}, Logger: []}}")
    folders = [f"--{kind}-configs-dir=/etc/{kind}" for kind in ("default", "mounted", "final")]
    assert kafka.succeeds([*JAVA, "kafka.docker.KafkaDockerWrapper", "setup", *folders])
    with ExitStack() as stack:
        broker = running(stack, kafka.start([*JAVA, "kafka.Kafka", "/etc/final/server.properties"]))
        eventually("Kafka listens", lambda: broker.poll() is not None or listens(ports["19092"]))
        assert broker.poll() is None
        assert kafka.succeeds(SERVICES["kafka"]["healthcheck"]["test"][1:])
        assert Container(kafka.root, ports).succeeds(SERVICES["topics"]["command"])
        yield ports


def send_and_await_label(host, record_id):
    """Works as a user on the host would, through the published port."""
    record = host.root / "record.jsonl"
    record.write_text(json.dumps({"id": record_id, "text": "works well", "label": "positive"}))
    assert host.succeeds(["dynlp", "produce", str(record), "--brokers", "localhost:9092", "--input", "reviews"])
    read = ["kcat", "-C", "-e", "-q", "-b", host.translate("localhost:9092"), "-t", "review-labels"]
    eventually("the label is out", lambda: f'"{record_id}"'.encode() in subprocess.check_output(read))


def start_until_ready(stack, container, command, probe):
    process = running(stack, container.start(command))
    eventually("it is ready", lambda: process.poll() is not None or container.succeeds(probe))
    assert process.poll() is None
    return process


def test_compose_pair_labels_and_takes_over(ports, tmp_path):
    host = Container(tmp_path, ports)
    with ExitStack() as stack:
        processes = []
        for name in ("dynlp", "dynlp-2"):
            service = SERVICES[name]
            assert IMAGE["volume"] in str(service["volumes"])
            container = Container(tmp_path / name, ports | {"8080": free_port(), "8081": free_port()})
            container.environment = IMAGE["environment"] | service["environment"]
            command = IMAGE["entrypoint"] + service.get("command", IMAGE["command"])
            processes.append(start_until_ready(stack, container, command, service["healthcheck"]["test"][1:]))
            assert container.succeeds(IMAGE["healthcheck"])
            assert any(Path(container.translate(IMAGE["volume"] + "/")).iterdir())
        for number, process in enumerate(processes):
            send_and_await_label(host, f"compose-{number}")
            process.terminate()
            assert process.wait() == 0


def test_cuda_profile_builds_its_target_with_the_same_settings():
    service = compose_services("cuda")["dynlp-cuda"]
    assert f" AS {service['build']['target']}\n" in (ROOT / "Dockerfile").read_text()
    assert service["environment"].keys() == SERVICES["dynlp"]["environment"].keys()
    assert service["deploy"]["resources"]["reservations"]["devices"][0]["capabilities"] == ["gpu"]


def test_manifests_fit_the_schema():
    version = kubernetes_validate.latest_version()
    for manifest in MANIFESTS.values():
        kubernetes_validate.validate(manifest, version, strict=True)
    misspelt = json.loads(json.dumps(MANIFESTS["StatefulSet"]).replace("readinessProbe", "readyProbe"))
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(misspelt, version, strict=True)


def test_pod_labels_and_answers_its_probes(ports, tmp_path):
    pod = MANIFESTS["StatefulSet"]["spec"]["template"]["spec"]
    (spec,) = pod["containers"]
    assert pod["securityContext"]["runAsUser"] == IMAGE["user"]
    mounts = {mount["name"]: mount["mountPath"] for mount in spec["volumeMounts"]}
    variables = {v["name"]: v["value"].replace("$(POD)", "dynlp-0") for v in spec["env"] if "value" in v}
    container = Container(tmp_path, ports | {"8080": free_port()}, IMAGE["environment"] | variables)
    for name, content in MANIFESTS["ConfigMap"]["data"].items():
        container.write(f"{mounts['config']}/{name}", content)
    container.write(f"{mounts['kafka']}/client.properties", "bootstrap.servers=kafka:19092")

    def probe(kind):
        get = spec[kind]["httpGet"]
        (port,) = (p["containerPort"] for p in spec["ports"] if p["name"] == get["port"])
        return ["wget", "-q", "-O", "/dev/null", f"http://pod:{port}{get['path']}"]

    with ExitStack() as stack:
        process = start_until_ready(stack, container, IMAGE["entrypoint"] + spec["args"], probe("readinessProbe"))
        assert container.succeeds(probe("livenessProbe"))
        assert any(Path(container.translate(mounts["state"] + "/")).iterdir())
        send_and_await_label(container, "pod")
        process.terminate()
        assert process.wait() == 0


def test_build_context_holds_every_package_of_the_program():
    kept = {line[1:] for line in (ROOT / ".dockerignore").read_text().splitlines() if line.startswith("!")}
    template = "{{if and .Module .Module.Main}}{{.Dir}}{{end}}"
    folders = subprocess.check_output(
        ["go", "list", "-deps", "-f", template, "./cmd/dynlp"], cwd=ROOT, text=True
    ).split()
    assert folders
    assert {(Path(folder).relative_to(ROOT).parts or ["*.go"])[0] for folder in folders} <= kept
