"""What the Dockerfile, the compose file and a kustomize overlay would run."""

import json
import re
import subprocess
import sys
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
BIN = Path(sys.executable).parent
OVERLAYS = sorted(path.name for path in (ROOT / "k8s/overlays").iterdir())
DOCKERFILE = (ROOT / "deploy/Dockerfile").read_text()
COMPOSE = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"]


@dataclass
class Container:
    arguments: list[str]
    environment: dict[str, str]
    probes: list[str] = field(default_factory=list)

    @property
    def command(self):
        program, *rest = json.loads(re.search(r"^ENTRYPOINT (.*)", DOCKERFILE, re.M)[1])
        return [str(BIN / program), *rest, *self.arguments]


def image_environment():
    pairs = dict(pair.split("=") for pair in re.search(r"^ENV (.*)", DOCKERFILE, re.M)[1].split())
    return pairs | {"PATH": str(BIN)}


def compose_environment(name, variables):
    def interpolate(match):
        variable, operator, fallback = match.groups()
        value = variables.get(variable)
        assert value or operator != ":?", f"{variable} must be set"
        return fallback if value is None or (operator == ":-" and not value) else value

    pattern = re.compile(r"\$\{(\w+)(:\?|:-|-)([^}]*)\}")
    return {
        key: pattern.sub(interpolate, text) for key, text in COMPOSE[name]["environment"].items()
    }


def compose_containers(variables):
    return {
        name: Container(
            service["command"], image_environment() | compose_environment(name, variables)
        )
        for name, service in COMPOSE.items()
        if service["image"].startswith("tula:")
    }


@cache
def rendered(overlay):
    command = [BIN / "kubectl", "kustomize", ROOT / "k8s/overlays" / overlay]
    return list(yaml.safe_load_all(subprocess.run(command, capture_output=True, check=True).stdout))


def of_kind(overlay, kind):
    return {each["metadata"]["name"]: each for each in rendered(overlay) if each["kind"] == kind}


def pods(overlay):
    """Each workload's pod template, by service."""
    specs = {
        name: each["spec"]["jobTemplate"] for name, each in of_kind(overlay, "CronJob").items()
    }
    specs |= of_kind(overlay, "Job") | of_kind(overlay, "Deployment")
    return {name.removeprefix("tula-"): each["spec"]["template"] for name, each in specs.items()}


def kubernetes_containers(overlay, secrets, root):
    """`secrets` is {name: {key: value}}. Their volumes are written under `root`."""
    containers = {}
    for name, pod in pods(overlay).items():
        (container,) = pod["spec"]["containers"]
        environment = image_environment()
        for source in container["envFrom"]:
            if "configMapRef" in source:
                environment |= of_kind(overlay, "ConfigMap")[source["configMapRef"]["name"]]["data"]
            else:
                assert source["secretRef"]["optional"]
        for variable in container["env"]:
            key = variable.get("valueFrom", {}).get("secretKeyRef")
            environment[variable["name"]] = (
                secrets[key["name"]][key["key"]] if key else variable["value"]
            )
        volumes = {volume["name"]: volume.get("secret") for volume in pod["spec"]["volumes"]}
        for mount in container["volumeMounts"]:
            for item in (secret := volumes[mount["name"]] or {}).get("items", []):
                inside = f"{mount['mountPath']}/{item['path']}"
                outside = root / inside.lstrip("/")
                outside.parent.mkdir(parents=True, exist_ok=True)
                outside.write_text(secrets[secret["secretName"]][item["key"]])
                environment = {
                    k: str(outside) if v == inside else v for k, v in environment.items()
                }
        probes = [
            value["httpGet"]["path"] for key, value in container.items() if key.endswith("Probe")
        ]
        containers[name] = Container(container["args"], environment, probes)
    return containers
