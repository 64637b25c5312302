"""The deployment's files, read as the tools that use them would."""

import json
import os
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"

FULL = os.environ.get("FULL_DEPLOY_TEST") == "1"
"""Whether to run what takes minutes: the image's whole install, its Kafka and the demo profile."""


def read_yaml(path):
    return yaml.safe_load(path.read_text("utf-8"))


COMPOSE = read_yaml(ROOT / "docker-compose.yml")
CONTAINERS = COMPOSE["services"]


def command_of(container):
    command = CONTAINERS[container]["command"]
    return shlex.split(command) if isinstance(command, str) else command


def manifests():
    for path in sorted(DEPLOY.glob("kubernetes/*.yaml")):
        for document in yaml.safe_load_all(path.read_text("utf-8")):
            yield from document.get("items", [document])


def dockerfile_stages():
    """Each stage's instructions, as (name, arguments)."""
    stages = []
    for line in (DEPLOY / "Dockerfile").read_text("utf-8").replace("\\\n", "").splitlines():
        if line and not line.startswith("#"):
            if line.startswith("FROM "):
                stages.append([])
            stages[-1].append(tuple(line.split(maxsplit=1)))
    return stages


def dashboards():
    paths = sorted(DEPLOY.glob("grafana/dashboards/*.json"))
    return [json.loads(path.read_text("utf-8")) for path in paths]


def require(present, what):
    """CI installs every tool, so there a missing one is a failure."""
    if not present:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{what} is not installed")


def promtool(*arguments, stdin=None):
    require(shutil.which("promtool"), "promtool (Debian's prometheus package)")
    done = subprocess.run(["promtool", *map(str, arguments)], input=stdin, capture_output=True)
    assert done.returncode == 0, (done.stdout + done.stderr).decode()
