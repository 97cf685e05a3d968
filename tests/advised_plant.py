"""A station or buyer that reports to a running stack and reads the advisory's answers."""

from datetime import datetime, timedelta
from uuid import uuid4

import httpx

from tula.blocks import IST
from tula_cli.client import entity_path

QUICK_UNIT = {"capacity_mw": 660, "variable_cost_paise": 90, "ramp_mw_per_min": 60_000}


class Plant:
    """Its scans are stamped 5 s apart from a little while ago, so that no test waits for them."""

    def __init__(
        self, client, eventually, *, advisory, kind="general-seller", units=("U1",), unit=()
    ):
        self.client, self.eventually, self.units = client, eventually, units
        self.id = f"advised-{uuid4().hex[:8]}"
        self.scanned_at = datetime.now(IST).replace(microsecond=0) - timedelta(seconds=35)
        entity = {
            "id": self.id,
            "kind": kind,
            "terms": [{"tariff": "ui-2004"}],
            "units": [{"id": name, **QUICK_UNIT, **dict(unit)} for name in units],
            "points": [{"id": "line", "main": "M1"}],
            "advisory": {"warm_up_s": 0, "valid_s": 60, "response_s": 0} | advisory,
        }
        client.post("/v1/entities", {"entities": [entity]})
        days = [self.scanned_at.date() + timedelta(days=n) for n in (0, 1)]
        schedules = [{"entity": self.id, "date": day, "schedule_mw": [600] * 96} for day in days]
        client.ingest("/v1/schedules", "schedules", schedules)
        client.wait_for("settlement")

    def send(self, at, hz=49.9, **state):
        reported = {"setpoint_mw": 600, "coordinated_control": True} | state
        units = dict.fromkeys(self.units, reported)
        scan = {"time": at, "mw": [600], "frequency_hz": hz, "units": units}
        batch = {"entity": self.id, "meters": ["M1"], "scans": [scan]}
        self.client.ingest("/v1/readings", "batches", [batch])

    def scan(self, **reading):
        """Send the next scan, and return the set-point that answers it."""
        self.scanned_at += timedelta(seconds=5)
        self.send(self.scanned_at, **reading)

        def answer():
            setpoint = self.status()["setpoint"]
            current = setpoint and datetime.fromisoformat(setpoint["as_of"]) == self.scanned_at
            return current and setpoint

        return self.eventually(answer)

    def status(self):
        return self.client.get(entity_path(self.id, "/advisory"))

    def command(self, **body):
        return self.client.post(entity_path(self.id, "/advisory/commands"), body)

    def call(self, key, method, rest, body=None):
        url = self.client.endpoints.api_url + entity_path(self.id, rest)
        return httpx.request(method, url, json=body, headers={"Authorization": f"Bearer {key}"})
