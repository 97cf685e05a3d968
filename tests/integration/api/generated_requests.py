"""Schemathesis against a running service: no 5xx, and answers that fit the document."""

import subprocess
import sys
from pathlib import Path

import httpx

from tests.integration.api import stations
from tests.integration.api.stations import MONDAY

CHECKS = "not_a_server_error,content_type_conformance,response_schema_conformance"


def run_schemathesis(url, key, folder, *options, **parameters):
    """`parameters` are fixed, so that requests get past the look-ups to the work itself."""
    fixed = "".join(f'"{name}" = "{value}"\n' for name, value in parameters.items())
    (folder / "schemathesis.toml").write_text(f"[parameters]\n{fixed}")
    command = [sys.executable, Path(__file__).with_name("schemathesis_main.py")]
    command += ["run", f"{url}/openapi.json"]
    command += ["--url", url, "--header", f"Authorization: Bearer {key}", "--checks", CHECKS]
    command += ["--seed", "1", "--generation-database", "none", "--no-shrink", "--no-color"]
    command += ["--suppress-health-check", "all", "--request-timeout", "60", *options]
    finished = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    print(finished.stdout, finished.stderr)
    assert finished.returncode == 0
    headers = {"Authorization": f"Bearer {key}"}
    still_works = httpx.get(f"{url}/openapi.json", headers=headers, timeout=60).is_success
    assert still_works, "the run revoked its own key, so its later requests tested nothing"


def station_with_a_statement(client):
    entity = stations.register(client, "generated")
    stations.send_schedules(client, entity, [MONDAY])
    stations.correct(client, entity, MONDAY, 1, 70, 101)
    client.wait_until_settled()
    client.post(f"/v1/entities/{entity}/issued-statements/{MONDAY}", {"allow_incomplete": True})
    return entity
