"""The files that Grafana reads from /etc/grafana/provisioning as it starts."""

import json

import yaml

from tula_cli.grafana.dashboards import every_dashboard
from tula_cli.grafana.datasource import PASSWORD_VARIABLE, Json, datasource
from tula_cli.grafana.routing import Routing
from tula_cli.grafana.rules import FOLDER_TITLE, FOLDER_UID, GROUP, INTERVAL_S, every_rule

_HEADER = "# Written by `tula grafana export`; changes made here are lost.\n"
_DASHBOARDS = "dashboards/tula"


class _Dumper(yaml.SafeDumper):
    """Writes SQL as a block, and no anchors."""

    def represent_scalar(self, tag: str, value: str, style: str | None = None) -> yaml.ScalarNode:
        return super().represent_scalar(tag, value, "|" if "\n" in value else style)

    def ignore_aliases(self, data: object) -> bool:
        return True


def _yaml(**sections: object) -> str:
    document = {"apiVersion": 1} | sections
    return _HEADER + yaml.dump(
        document, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=1000
    )


def _reference(variable: str) -> str:
    # Grafana expands ${NAME} twice, which would spoil a password that holds a `$`.
    return f"${variable}"


def provisioning_files(
    *, address: str, database: str, ssl_mode: str, prometheus_url: str | None
) -> dict[str, str]:
    """Text by path. Secrets are references to variables of Grafana's own environment."""
    password = _reference(PASSWORD_VARIABLE)
    sources = [datasource(address=address, database=database, ssl_mode=ssl_mode, password=password)]
    if prometheus_url:
        names = {"uid": "tula-prometheus", "name": "Tula metrics", "type": "prometheus"}
        sources.append(names | {"access": "proxy", "url": prometheus_url})
    provider = {
        "name": "tula",
        "type": "file",
        "folder": FOLDER_TITLE,
        "folderUid": FOLDER_UID,
        "options": {"path": f"/etc/grafana/provisioning/{_DASHBOARDS}"},
    }
    group = {
        "orgId": 1,
        "name": GROUP,
        "folder": FOLDER_TITLE,
        "interval": f"{INTERVAL_S}s",
        "rules": [rule.document() for rule in every_rule()],
    }
    files = {
        "datasources/tula.yaml": _yaml(datasources=sources),
        "dashboards/tula.yaml": _yaml(providers=[provider]),
        "alerting/tula-rules.yaml": _yaml(groups=[group]),
    }
    for dashboard in every_dashboard():
        text = json.dumps(dashboard, indent=1, ensure_ascii=False)
        files[f"{_DASHBOARDS}/{dashboard['uid']}.json"] = text + "\n"
    return files


def routing_file(routing: Routing) -> dict[str, str]:
    """A file's policy replaces Grafana's whole tree, so this suits only a Grafana of Tula's own."""
    receivers: dict[str, list[Json]] = {}
    for point in routing.contact_points(_reference):
        receivers.setdefault(point.pop("name"), []).append(point)
    contacts = [{"orgId": 1, "name": name, "receivers": each} for name, each in receivers.items()]
    branch = routing.policy()
    tree = {"orgId": 1, "receiver": branch["receiver"], "routes": [branch]}
    return {"alerting/tula-routing.yaml": _yaml(contactPoints=contacts, policies=[tree])}
