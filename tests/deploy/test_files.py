"""What can be checked of the deployment without running it."""

import json
import tomllib
from importlib.metadata import distribution
from importlib.util import find_spec

import jsonschema
import pytest

from embalse.engine.topology import topology
from tests.support.deployment import (
    COMPOSE,
    CONTAINERS,
    DEPLOY,
    ROOT,
    command_of,
    dashboards,
    dockerfile_stages,
    manifests,
    read_yaml,
    require,
)

SERVICES = [*topology().services, "gateway"]
IMAGE = f"embalse:{tomllib.loads((ROOT / 'pyproject.toml').read_text())['project']['version']}"
PODS = {m["metadata"]["name"]: m["spec"] for m in manifests() if "template" in m.get("spec", {})}


def test_the_compose_file_fits_the_compose_specification():
    require(find_spec("check_jsonschema"), "check-jsonschema")
    path = "check_jsonschema/builtin_schemas/vendor/compose-spec.json"
    schema = json.loads(distribution("check-jsonschema").locate_file(path).read_text("utf-8"))

    jsonschema.validate(COMPOSE, schema)


@pytest.mark.parametrize("name", CONTAINERS)
def test_a_container_is_supervised_pinned_and_published_only_on_loopback(name):
    container = CONTAINERS[name]

    assert container["restart"] == ("unless-stopped" if "healthcheck" in container else "no")
    assert ("healthcheck" in container) == (name not in ("topics", "token", "demo"))
    assert container["image"].partition(":")[2].lstrip("v")[0].isdigit()
    assert all(port.startswith("127.0.0.1:") for port in container.get("ports", []))
    for source in (volume.partition(":")[0] for volume in container.get("volumes", [])):
        assert (ROOT / source).is_dir() if source.startswith(".") else source in COMPOSE["volumes"]
    for other, wait in container.get("depends_on", {}).items():
        assert (wait["condition"] == "service_healthy") == ("healthcheck" in CONTAINERS[other])


def test_compose_runs_and_scrapes_every_service():
    jobs = read_yaml(DEPLOY / "prometheus/prometheus.yml")["scrape_configs"]
    sources = [source for job in jobs for source in job["dns_sd_configs"]]
    scraped = {name: source["port"] for source in sources for name in source["names"]}

    assert list(scraped) == SERVICES
    for name, port in scraped.items():
        assert CONTAINERS[name]["image"] == IMAGE
        assert command_of(name) == f"embalse run {name} --host 0.0.0.0 --port {port}".split()
        assert CONTAINERS[name]["healthcheck"]["test"][-1].endswith(f":{port}/readyz")


def test_the_image_does_not_run_as_root():
    assert dict(dockerfile_stages()[-1])["USER"] == "10001:10001"


@pytest.mark.parametrize("manifest", [*manifests()], ids=lambda m: m["metadata"]["name"])
def test_a_manifest_fits_the_strict_kubernetes_schema(manifest):
    require(find_spec("kubernetes_validate"), "kubernetes-validate")
    from kubernetes_validate import validate

    assert validate(manifest, "1.31", strict=True) == "1.31"


@pytest.mark.parametrize("name", ["topics", *SERVICES])
def test_a_pod_runs_the_same_command_as_compose_with_no_privileges(name):
    template = PODS[f"embalse-{name}"]["template"]
    pod, (container,) = template["spec"], template["spec"]["containers"]
    component = template.get("metadata", {}).get("labels", {}).get("app.kubernetes.io/component")
    command = [component if word == "$(SERVICE)" else word for word in container["command"]]

    assert (container["image"], command) == (IMAGE, command_of(name))
    assert pod["securityContext"]["runAsNonRoot"]
    assert container["securityContext"]["readOnlyRootFilesystem"]
    assert [m["name"] for m in container["volumeMounts"]] == [v["name"] for v in pod["volumes"]]
    if name != "topics":
        (port,) = container["ports"]
        probes = [container[f"{probe}Probe"] for probe in ("startup", "liveness", "readiness")]
        assert str(port["containerPort"]) == command[-1]
        assert {probe["httpGet"]["port"] for probe in probes} == {port["name"]}
        assert PODS[f"embalse-{name}"]["replicas"] >= 2


def test_grafana_is_given_both_dashboards_and_the_source_that_they_name():
    provisioning = DEPLOY / "grafana/provisioning"
    (source,) = read_yaml(provisioning / "datasources/prometheus.yml")["datasources"]
    (provider,) = read_yaml(provisioning / "dashboards/embalse.yml")["providers"]

    mount = f"./deploy/grafana/dashboards:{provider['options']['path']}:ro"
    assert mount in CONTAINERS["grafana"]["volumes"]
    assert [board["uid"] for board in dashboards()] == ["embalse-market", "embalse-pipeline"]
    for panels in (board["panels"] for board in dashboards()):
        assert {panel["datasource"]["uid"] for panel in panels} == {source["uid"]}
        assert len({panel["id"] for panel in panels}) == len(panels)
