import json
import threading
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner

from tests.unit.grafana.stand_in import TOKEN, Server
from tula_cli.main import main

EXAMPLE = Path(__file__).parents[3] / "deploy/routing.example.yaml"
SECRETS = {
    "TULA_GRAFANA_TOKEN": TOKEN,
    "TULA_GRAFANA_DATABASE_PASSWORD": "pa$$word",
    "TELEGRAM_BOT_TOKEN": "12:bot",
    "NORTH_PUSHOVER_USER": "user-key",
    "PUSHOVER_TOKEN": "app-token",
    "NORTH_SMS_URL": "https://sms.example.com/send",
    "SMS_TOKEN": "sms-token",
}
EVERYTHING = ("--database-address", "db:5432", "--routing", str(EXAMPLE))


@pytest.fixture
def server():
    with Server() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def sync(url, *options, **environment):
    arguments = ["grafana", "sync", url, "--format", "json", *options]
    return CliRunner().invoke(main, arguments, env=SECRETS | environment)


def changed(result):
    assert result.exit_code == 0, result.output
    rows = json.loads(result.stdout)
    return {(row["kind"], row["action"]) for row in rows if row["action"] != "keep"}


def test_everything_arrives_and_the_other_teams_things_stay(server):
    grafana, before = server.grafana, server.grafana.state()
    result = sync(server.url, *EVERYTHING)
    assert changed(result)
    assert len(grafana.dashboards) == 5
    assert {"tula-sign-violation", "tula-volume-limit", "tula-service-behind"} < set(grafana.rules)
    assert grafana.intervals == {("tula", "tula"): 20}
    assert grafana.sources["tula-database"]["secureJsonData"] == {"password": "pa$$word"}
    assert grafana.rules["disk"] == before["rules"]["disk"]
    assert grafana.contacts["mail"] == before["contacts"]["mail"]
    ours = grafana.tree["routes"].pop(0)
    assert ours["object_matchers"] == [["managed_by", "=", "tula"]]
    assert grafana.tree == before["tree"]  # with no provenance, so still open to editing
    assert not any(secret in result.output for secret in SECRETS.values())


def test_a_second_run_sends_only_the_secrets_again(server):
    sync(server.url, *EVERYTHING)
    before = server.grafana.state()
    assert changed(sync(server.url, *EVERYTHING)) == {
        ("data source", "update"),
        ("contact", "update"),
    }
    assert changed(sync(server.url)) == set()
    assert server.grafana.state() == before


def test_drift_is_undone_and_only_our_own_retired_rules_go(server):
    grafana = server.grafana
    sync(server.url, *EVERYTHING)
    rule = grafana.rules["tula-sign-violation"]
    grafana.rules["tula-retired"] = rule | {"uid": "tula-retired"}
    grafana.rules["their-copy"] = rule | {"uid": "their-copy"}
    rule["for"] = "5m"
    grafana.dashboards["tula-fleet"]["panels"].pop()
    grafana.sources["tula-database"]["jsonData"]["sslRootCertFile"] = "/ca.crt"
    assert changed(sync(server.url, "--database-address", "new:5432")) == {
        ("data source", "update"),
        ("dashboard", "update"),
        ("rule", "update"),
        ("rule", "delete"),
    }
    assert grafana.rules["tula-sign-violation"]["for"] == "0s"
    assert "their-copy" in grafana.rules
    assert "tula-retired" not in grafana.rules
    assert grafana.sources["tula-database"]["jsonData"]["sslRootCertFile"] == "/ca.crt"


def test_a_contact_taken_out_of_the_file_goes_once_no_route_needs_it(server, tmp_path):
    server.grafana.tree["provenance"] = "api"
    sync(server.url, *EVERYTHING)
    routing = yaml.safe_load(EXAMPLE.read_text())
    fewer = {
        "contacts": {"fleet-desk": routing["contacts"]["fleet-desk"]},
        "fallback": "fleet-desk",
    }
    (tmp_path / "fewer.yaml").write_text(yaml.safe_dump(fewer))
    assert ("contact", "delete") in changed(
        sync(server.url, "--routing", str(tmp_path / "fewer.yaml"))
    )
    assert {point["name"] for point in server.grafana.contacts.values()} == {
        "ops-mail",
        "Tula fleet-desk",
    }
    assert len(server.grafana.tree["routes"]) == 2
    assert server.grafana.tree["provenance"] == "api"


def test_a_dry_run_changes_nothing(server):
    before = server.grafana.state()
    assert ("rule", "create") in changed(sync(server.url, *EVERYTHING, "--dry-run"))
    assert server.grafana.state() == before


def test_a_run_that_fails_halfway_is_finished_by_the_next(server):
    server.failing_path = "v1/provisioning/alert-rules"
    failed = sync(server.url, *EVERYTHING)
    assert failed.exit_code == 1
    assert "cannot create the rule" in failed.stderr
    assert "database is locked" in failed.stderr
    server.failing_path = None
    assert ("rule", "create") in changed(sync(server.url, *EVERYTHING))
    assert changed(sync(server.url)) == set()


@pytest.mark.parametrize(
    ("options", "environment", "status", "message"),
    [
        (EVERYTHING, {"TULA_GRAFANA_TOKEN": "wrong"}, 1, "service account with the Admin role"),
        (EVERYTHING, {"TULA_GRAFANA_TOKEN": None}, 2, "set TULA_GRAFANA_TOKEN"),
        (EVERYTHING, {"SMS_TOKEN": None}, 2, "SMS_TOKEN, which is not set"),
        (EVERYTHING, {"TULA_GRAFANA_DATABASE_PASSWORD": None}, 2, "set TULA_GRAFANA_DATABASE"),
        ((), {}, 2, "give --database-address"),
    ],
)
def test_what_is_missing_is_named_before_anything_is_written(
    server, options, environment, status, message
):
    before = server.grafana.state()
    result = sync(server.url, *options, **environment)
    assert result.exit_code == status
    assert message in result.stderr
    assert server.grafana.state() == before


def test_policies_that_come_from_a_file_are_left_alone(server):
    server.grafana.tree["provenance"] = "file"
    before = server.grafana.state()
    assert "come from a file" in sync(server.url, *EVERYTHING).stderr
    assert server.grafana.state() == before


def test_a_database_that_grafana_cannot_reach_fails_the_run(server):
    server.grafana.reaches_database = False
    result = sync(server.url, *EVERYTHING)
    assert result.exit_code == 1
    assert "password authentication failed" in result.stderr


def test_a_wrong_url_is_explained(server):
    assert "is not Grafana's API" in sync(server.url + "/d/abc", *EVERYTHING).stderr
    with_login = sync(server.url.replace("//", "//admin:secret@"), *EVERYTHING)
    assert with_login.exit_code == 2
    assert "secret" not in with_login.output
    assert sync(server.url.removeprefix("http://"), *EVERYTHING).exit_code == 2
