"""PostgreSQL with no TimescaleDB, owned by a user with no special rights."""

from datetime import UTC, datetime, timedelta

import psycopg
import pytest
from click.testing import CliRunner
from psycopg.conninfo import make_conninfo

from tula.blocks import BlockGrid
from tula_cli.local import postgres, postgres_packages
from tula_cli.local.processes import Processes
from tula_cli.main import main
from tula_runtime.migrate import migrate
from tula_runtime.retention import drop_older


@pytest.fixture(scope="module")
def admin_url(tmp_path_factory):
    home = tmp_path_factory.mktemp("plain")
    processes = Processes(home)
    url = postgres.start_postgres(
        processes, home, postgres_packages.plain_programs(), password="admin"
    )
    try:
        processes.wait_until("postgres", lambda: postgres.answers(url))
        with psycopg.connect(url, autocommit=True) as db:
            db.execute("CREATE ROLE owner LOGIN PASSWORD 'admin'")
            db.execute("CREATE DATABASE plain OWNER owner")
        yield make_conninfo(url, dbname="plain")
    finally:
        processes.stop(["postgres"])


@pytest.fixture(scope="module")
def owner(admin_url):
    with psycopg.connect(admin_url, user="owner", autocommit=True) as db:
        migrate(db, BlockGrid(15))
        yield db


def test_retention_deletes_rows_where_there_are_no_chunks_to_drop(owner):
    now = datetime.now(UTC)
    assert not owner.execute("SELECT FROM pg_extension WHERE extname = 'timescaledb'").rowcount
    owner.execute(
        """INSERT INTO entities (entity, name, kind, simulated, price_area, document)
           VALUES ('A', 'A', 'buyer', false, 'national', '{}')"""
    )
    for days in (1, 89, 91, 400):
        owner.execute(
            "INSERT INTO scans VALUES ('A', %s, 1, NULL, '{1}', 0)", [now - timedelta(days)]
        )
    drop_older(owner, "scans", "time", now - timedelta(90))
    left = owner.execute("SELECT time FROM scans ORDER BY time DESC")
    assert [(now - time).days for (time,) in left] == [1, 89]


def test_a_superuser_can_add_the_grafana_role_that_the_migration_could_not(owner, admin_url):
    def add_role(url):
        variables = {"TULA_DATABASE_URL": url, "TULA_GRAFANA_DATABASE_PASSWORD": "it's $ecret"}
        return CliRunner().invoke(main, ["grafana", "role"], env=variables)

    refused = add_role(make_conninfo(admin_url, user="owner"))
    assert refused.exit_code == 1
    assert "run this once as a superuser" in refused.stderr
    assert add_role(admin_url).exit_code == 0
    with psycopg.connect(admin_url, user="tula_grafana", password="it's $ecret") as grafana:
        assert grafana.execute("SELECT count(*) FROM settlements").fetchone() == (0,)
