"""What schemas cannot check: that the files agree with each other and with the code."""

import re
from importlib.metadata import version

import pytest
import yaml

from tests.deployment.manifests import COMPOSE, DOCKERFILE, OVERLAYS, ROOT, of_kind, pods, rendered
from tula_cli.commands.run import SERVICES
from tula_runtime.settings import ProcessSettings

PORT = ProcessSettings.model_fields["port"].default
WORKERS = {"aggregation", "settlement", "advisory", "alerting"}
every_overlay = pytest.mark.parametrize("overlay", OVERLAYS)


def selects(selector, labels):
    wanted = {key: [value] for key, value in selector.get("matchLabels", {}).items()}
    wanted |= {each["key"]: each["values"] for each in selector.get("matchExpressions", [])}
    return all(labels.get(key) in values for key, values in wanted.items())


def test_the_image_drops_root():
    assert re.findall(r"^USER (\d+)", DOCKERFILE, re.M) == ["10001"]


def test_compose_has_every_service_at_this_version_and_no_default_password():
    assert {COMPOSE[name]["image"] for name in SERVICES} == {f"tula:{version('tula')}"}
    for service in COMPOSE.values():
        for name, value in service.get("environment", {}).items():
            if re.search("PASSWORD|SECRET|DATABASE_URL", name):
                assert re.search(r"\$\{\w+:\?", value), name
    assert not any("ports" in COMPOSE[name] for name in ("kafka", "database"))


def test_prometheus_scrapes_each_service_where_it_serves_metrics():
    (job,) = yaml.safe_load((ROOT / "deploy/prometheus/prometheus.yml").read_text())[
        "scrape_configs"
    ]
    scraped = {name: found["port"] for found in job["dns_sd_configs"] for name in found["names"]}
    assert scraped == {
        name: int(COMPOSE[name]["environment"].get("TULA_METRICS_PORT", PORT))
        for name in set(SERVICES) - {"gateway"}
    }


@every_overlay
def test_every_pod_is_confined_and_sized_and_has_its_secrets_by_reference(overlay):
    assert set(pods(overlay)) == set(SERVICES) - {"gateway"} | {"migrate"}
    assert not of_kind(overlay, "Secret")
    for pod in pods(overlay).values():
        (container,) = pod["spec"]["containers"]
        assert container["image"].endswith(f"/tula:{version('tula')}")
        assert pod["spec"]["securityContext"]["runAsNonRoot"]
        assert container["securityContext"]["readOnlyRootFilesystem"]
        assert container["resources"].keys() == {"requests", "limits"}
        for variable in container["env"]:
            assert ("valueFrom" in variable) == bool(re.search("PASSWORD|URL", variable["name"]))


@every_overlay
def test_every_deployment_has_probes_on_its_port_and_one_disruption_budget(overlay):
    budgets = [
        each["spec"]["selector"] for each in of_kind(overlay, "PodDisruptionBudget").values()
    ]
    for deployment in of_kind(overlay, "Deployment").values():
        pod = deployment["spec"]["template"]
        (container,) = pod["spec"]["containers"]
        ports = {port["name"]: port["containerPort"] for port in container["ports"]}
        for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
            assert ports[container[probe]["httpGet"]["port"]] == PORT
        assert sum(selects(budget, pod["metadata"]["labels"]) for budget in budgets) == 1


@every_overlay
def test_every_pod_is_fenced_and_may_still_reach_its_servers(overlay):
    for name, pod in pods(overlay).items():
        policies = (each["spec"] for each in of_kind(overlay, "NetworkPolicy").values())
        own = [spec for spec in policies if selects(spec["podSelector"], pod["metadata"]["labels"])]
        assert {kind for spec in own for kind in spec["policyTypes"]} == {"Ingress", "Egress"}
        rules = (rule for spec in own for rule in spec.get("egress", []))
        pushes = {443, 465, 587} if name == "alerting" else set()
        assert {port["port"] for rule in rules for port in rule["ports"]} == {
            53,
            5432,
            9093,
        } | pushes


def test_workers_are_scaled_by_their_own_groups_and_never_beyond_the_partitions():
    scaled = of_kind("production", "ScaledObject")
    assert set(scaled) == {f"tula-{name}" for name in WORKERS}
    (settings,) = of_kind("production", "ConfigMap").values()
    for name, each in scaled.items():
        spec = each["spec"]
        assert (
            spec["scaleTargetRef"]["name"]
            == spec["triggers"][0]["metadata"]["consumerGroup"]
            == name
        )
        assert spec["maxReplicaCount"] <= int(settings["data"]["TULA_KAFKA_PARTITIONS"])
        assert "replicas" not in of_kind("production", "Deployment")[name]["spec"]


@pytest.mark.parametrize("overlay", ["production", "staging"])
def test_the_services_are_pointed_at_the_three_brokers_of_their_own_namespace(overlay):
    ((name, cluster),) = of_kind(overlay, "Kafka").items()
    (listener,) = cluster["spec"]["kafka"]["listeners"]
    (namespace,) = {
        each["metadata"].get("namespace", each["metadata"]["name"]) for each in rendered(overlay)
    }
    ((_, settings),) = of_kind(overlay, "ConfigMap").items()
    (pool,) = of_kind(overlay, "KafkaNodePool").values()
    bootstrap = f"{name}-kafka-bootstrap.{namespace}.svc:{listener['port']}"
    assert settings["data"]["TULA_KAFKA_SERVERS"] == bootstrap
    assert int(settings["data"]["TULA_KAFKA_REPLICAS"]) == pool["spec"]["replicas"] == 3
