import csv
import io
import signal
import socket
import subprocess
import sys
from decimal import Decimal
from importlib.resources import files
from statistics import mean

import psutil
import pytest

from tests.stack_fixtures import run_tula, wait_for
from tula_cli.local.stack import LocalStack


@pytest.fixture
def home(tmp_path):
    yield tmp_path / "home"
    LocalStack(tmp_path / "home").down()
    LocalStack(tmp_path / "home").erase()


def test_the_demo_settles_the_real_logs_and_leaves_nothing_running(home):
    before = set(psutil.pids())
    demo = run_tula(home, "demo", "--once", "--format", "csv")
    assert demo.returncode == 0, demo.stderr
    assert "falling back" not in demo.stderr
    days = list(csv.DictReader(io.StringIO(demo.stdout)))
    assert len(days) == 6
    assert all(int(day["settled_blocks"]) >= 90 for day in days)
    log = files("tula_cli") / "samples" / "unit-with-correction.csv"
    rows = [
        row for row in csv.DictReader(io.StringIO(log.read_text())) if row["time"] < "2015-08-02"
    ]
    mean_mw = mean(Decimal(row["actual_mw"]) - Decimal(row["operator_setpoint_mw"]) for row in rows)
    assert abs(Decimal(days[0]["deviation_mwh"]) - 24 * mean_mw) < 1
    new = (p for p in psutil.process_iter(["environ", "cmdline"]) if p.pid not in before)
    assert [p.info["cmdline"] for p in new if str(home) in str(p.info)] == []
    assert run_tula(home, "local", "status").returncode == 1


def test_ctrl_c_during_start_up_leaves_nothing_running(home, monkeypatch):
    monkeypatch.setenv("TULA_HOME", str(home))
    processes = LocalStack(home).processes
    with subprocess.Popen([sys.executable, "-m", "tula_cli", "local", "up"]) as starting:
        started = [
            wait_for(lambda n=name: processes.find(n), 200) for name in ("postgres", "kafka-1")
        ]
        starting.send_signal(signal.SIGINT)
    assert starting.returncode == 1
    assert psutil.wait_procs(started, timeout=5)[1] == []


def test_a_taken_port_and_a_missing_tool_say_what_to_do(home):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        refused = run_tula(home, "local", "up", "--api-port", port)
    assert refused.returncode == 1
    assert f"port {port} is taken: free it, or give another --api-port" in refused.stderr
    without_java = run_tula(home, "local", "up", env={"PATH": str(home)})
    assert without_java.returncode == 1
    assert "Kafka needs Java 17" in without_java.stderr


def test_status_shows_every_process_ready_on_timescaledb(tula, db):
    status = tula("local", "status", "--format", "csv")
    states = {row["name"]: row["state"] for row in csv.DictReader(io.StringIO(status.stdout))}
    assert {"kafka-1", "postgres", "ingestion", "aggregation", "settlement", "api"} <= states.keys()
    assert set(states.values()) == {"ready"}
    hypertables = db.execute("SELECT hypertable_name FROM timescaledb_information.hypertables")
    assert ("scans",) in hypertables.fetchall()
