"""The whole loop: Modbus register, Kafka, running block, set-point, Modbus register."""

import os
import select
import socket
import socketserver
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing, contextmanager, suppress
from datetime import datetime, timedelta
from urllib.parse import urlsplit

import httpx
import pytest
import yaml

from tests.modbus_plant import CORRECTION, HEARTBEAT, example_map, running_plant
from tula.blocks import IST
from tula_cli.local.processes import free_port

ENTITY = "Gateway & Co"
SCAN_S = 0.25
STATION = {
    "id": ENTITY,
    "terms": [{"reference_rate_paise": 250}],
    "units": [{"id": "U1", "capacity_mw": 660, "ramp_mw_per_min": 600, "variable_cost_paise": 200}],
    "points": [
        {"id": "line-1", "main": "line-1-main", "check": "line-1-check"},
        {"id": "line-2", "main": "line-2-main"},
    ],
    "advisory": {
        "policy": "threshold",
        "band_mw": 8,
        "start_in": True,
        "warm_up_s": 0,
        "valid_s": 7,
        "threshold": {"gain_mw_per_hz": 1000},
    },
}


class Line(socketserver.ThreadingTCPServer):
    """A link to one of the stack's servers that the test can cut."""

    daemon_threads = True

    def __init__(self, url):
        super().__init__(("127.0.0.1", 0), None)
        self.target, self.up = urlsplit(url), True
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def finish_request(self, near, _):
        address = (self.target.hostname, self.target.port)
        with suppress(OSError), socket.create_connection(address) as far:
            while self.up:
                for source in select.select([near, far], [], [], 0.05)[0]:
                    if not (data := source.recv(65536)):
                        return
                    (far if source is near else near).sendall(data)

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


@pytest.fixture
def site(stack, client, new_key, tmp_path):
    client.post("/v1/entities", {"entities": [STATION]})
    today = datetime.now(IST).date()
    schedules = [
        {"entity": ENTITY, "date": day, "schedule_mw": [600] * 96}
        for day in (today, today + timedelta(days=1))
    ]
    client.ingest("/v1/schedules", "schedules", schedules)
    with (
        running_plant() as plant,
        Line(stack.endpoints.ingestion_url) as ingestion,
        Line(stack.endpoints.api_url) as api,
    ):
        document = example_map(plant.port, entity=ENTITY, scan_s=SCAN_S)
        (tmp_path / "map.yaml").write_text(yaml.safe_dump(document))
        port = free_port()
        environment = os.environ | {
            "TULA_GATEWAY_MAP": str(tmp_path / "map.yaml"),
            "TULA_GATEWAY_BUFFER": str(tmp_path / "buffer.sqlite"),
            "TULA_INGESTION_URL": ingestion.url,
            "TULA_API_URL": api.url,
            "TULA_API_KEY": new_key("gateway", [ENTITY]),
            "TULA_PORT": str(port),
        }

        @contextmanager
        def gateway(**settings):
            command = [sys.executable, "-m", "tula_cli", "run", "gateway"]
            with subprocess.Popen(command, env=environment | settings) as process:
                try:
                    yield process
                finally:
                    process.kill()

        def set_link(*, up):
            ingestion.up = api.up = up

        def metric(name):
            with suppress(httpx.TransportError):
                for line in httpx.get(f"http://127.0.0.1:{port}/metrics").text.splitlines():
                    if line.startswith(f"tula_gateway_{name} "):
                        return float(line.split()[1])
            return 0

        yield plant, gateway, set_link, metric


def test_a_reading_comes_back_as_a_correction_and_a_cut_link_loses_nothing(
    site, db, eventually, tmp_path
):
    plant, gateway, set_link, metric = site

    def one(query):
        return db.execute(query, [ENTITY]).fetchone()

    # With writing off, a set-point is issued and the DCS is left alone.
    with gateway() as process:
        eventually(lambda: one("SELECT 1 FROM latest_setpoints WHERE entity = %s"))
        running = one("SELECT latest_mw, latest_frequency_hz FROM running_blocks WHERE entity = %s")
        assert tuple(map(float, running)) == pytest.approx((600, 49.95))
        set_link(up=False)
        eventually(lambda: metric("buffered_scans") >= 6)
        process.kill()
    assert plant.writes == []
    with closing(sqlite3.connect(tmp_path / "buffer.sqlite")) as buffer:
        stranded_ms = {row[0] for row in buffer.execute("SELECT time_ms FROM scans")}
    assert len(stranded_ms) >= 6

    set_link(up=True)
    with gateway(TULA_GATEWAY_WRITE="true") as process:
        # 49.95 Hz asks for the whole 8 MW band; the plant's own clamp allows 5.
        eventually(lambda: plant.correction_mw == 5)
        assert max(words[0] for address, words in plant.writes if address == CORRECTION) == 500

        set_link(up=False)
        eventually(lambda: plant.correction_mw == 0)
        beat = plant.dcs_word(HEARTBEAT)
        eventually(lambda: plant.dcs_word(HEARTBEAT) > beat)

        set_link(up=True)
        eventually(lambda: plant.correction_mw > 0 and metric("buffered_scans") <= 1)
        process.terminate()
        assert process.wait(20) == 0
    assert plant.correction_mw == 0

    # Every scan that the killed process left on its disk has reached the database.
    query = "SELECT (extract(epoch FROM time) * 1000)::bigint FROM scans WHERE entity = %s"
    eventually(lambda: stranded_ms <= {row[0] for row in db.execute(query, [ENTITY])})
