import json
import re
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner
from grafana_foundation_sdk.models.dashboard import Dashboard

from tula_cli.main import main

DEPLOY = Path(__file__).parents[3] / "deploy"
EXAMPLE = (DEPLOY / "routing.example.yaml").read_text()


def export(folder, routing=None):
    options = []
    if routing is not None:
        (folder / "routing.yaml").write_text(routing)
        options = ["--routing", str(folder / "routing.yaml")]
    return CliRunner().invoke(main, ["grafana", "export", str(folder), *options])


def exported_routing(folder, routing=EXAMPLE):
    result = export(folder, routing)
    assert result.exit_code == 0, result.output
    return yaml.safe_load((folder / "alerting/tula-routing.yaml").read_text())


def receivers(route, labels):
    """Alertmanager's walk: every child that fits, up to one without `continue`; else the node."""
    for name, operator, value in route.get("object_matchers", []):
        pattern = value if operator == "=~" else re.escape(value)
        if not re.fullmatch(pattern, labels.get(name, "")):
            return []
    found = []
    for child in route.get("routes", []):
        found += (taken := receivers(child, labels))
        if taken and not child.get("continue"):
            break
    return found or [route["receiver"].removeprefix("Tula ")]


def test_the_shipped_files_are_current(tmp_path):
    def texts(folder):
        paths = (path for path in folder.rglob("*.*") if path.name != "tula-routing.yaml")
        return {path.relative_to(folder): path.read_text() for path in paths}

    assert export(tmp_path).exit_code == 0
    assert texts(DEPLOY / "grafana") == texts(tmp_path), "run: tula grafana export deploy/grafana"


@pytest.mark.parametrize(
    "path", sorted(DEPLOY.glob("grafana/dashboards/*/*.json")), ids=lambda p: p.stem
)
def test_a_dashboard_is_in_ist_and_its_panels_tile_the_page(path):
    dashboard = Dashboard.from_json(json.loads(path.read_text()))
    assert dashboard.timezone == "Asia/Kolkata"
    places = [panel.grid_pos for panel in dashboard.panels]
    cells = [
        (x, y) for at in places for x in range(at.x, at.x + at.w) for y in range(at.y, at.y + at.h)
    ]
    height = max(y for _, y in cells) + 1
    assert sorted(cells) == [(x, y) for x in range(24) for y in range(height)]


@pytest.mark.parametrize(
    ("station", "severity", "expected"),
    [
        ("NORTH-1", "warning", ["north-control-room"]),
        ("NORTH-2", "critical", ["north-control-room", "north-shift-engineer", "fleet-desk"]),
        ("NORTH-11", "critical", ["fleet-desk"]),
        ("NORTH-1", "info", ["fleet-desk"]),
        ("", "critical", ["north-control-room", "north-shift-engineer", "fleet-desk"]),
    ],
)
def test_alerts_are_routed_by_station_and_severity(tmp_path, station, severity, expected):
    (tree,) = exported_routing(tmp_path)["policies"]
    labels = {"managed_by": "tula", "station": station, "severity": severity}
    assert receivers(tree, labels) == expected


def test_a_stations_name_is_neither_a_pattern_nor_a_variable(tmp_path):
    name = "A.B (I|II) $HOME"
    (tree,) = exported_routing(tmp_path, EXAMPLE.replace("NORTH-1", f'"{name}"'))["policies"]
    labels = {"managed_by": "tula", "severity": "warning"}
    assert receivers(tree, labels | {"station": name}) == ["north-control-room"]
    assert receivers(tree, labels | {"station": name.replace(".", "x")}) == ["fleet-desk"]
    assert "$" not in json.dumps(tree)


def test_a_chat_id_is_a_literal_string_and_a_token_is_a_reference(tmp_path):
    settings = exported_routing(tmp_path)["contactPoints"][0]["receivers"][0]["settings"]
    assert settings["chatid"] == "-1001000000001"
    assert settings["bottoken"] == "$TELEGRAM_BOT_TOKEN"
    assert "$" not in settings["message"]


def test_the_waits_add_up_to_less_than_a_minute(tmp_path):
    (branch,) = exported_routing(tmp_path)["policies"][0]["routes"]
    (group,) = yaml.safe_load((tmp_path / "alerting/tula-rules.yaml").read_text())["groups"]
    for rule in group["rules"]:
        waits = (group["interval"], rule["for"], branch["group_wait"], branch["group_interval"])
        assert sum(int(wait.removesuffix("s")) for wait in waits) < 60
        assert "$" not in json.dumps(rule["labels"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("fallback: fleet-desk", "fallback: nobody", "nobody is not among the contacts"),
        ("least_severity: critical", "least_severity: urgent", "least_severity"),
        ("bot_token_env: TELEGRAM_BOT_TOKEN", "bot_token_env: '12:secret'", "bot_token_env"),
        ("[NORTH-1, NORTH-2]", "[]", "stations"),
    ],
)
def test_a_bad_routing_file_is_refused_and_nothing_is_written(tmp_path, old, new, message):
    result = export(tmp_path, EXAMPLE.replace(old, new))
    assert result.exit_code == 2
    assert message in result.stderr
    assert "12:secret" not in result.stderr
    assert not (tmp_path / "alerting").exists()
