"""Plays the fleet's gateways: each station posts its own scans, every few seconds, on loopback."""

import asyncio
import json
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache
from urllib.parse import urlsplit

import uvloop

from tests.benchmarks import fleet

_CONNECTIONS = 100
_STATE = {
    "setpoint_mw": 600,
    "coordinated_control": True,
    "low_limit_mw": 360,
    "high_limit_mw": 660,
}
_UNITS = json.dumps(dict.fromkeys(fleet.UNITS, _STATE))
_METERS = json.dumps(fleet.METERS)
_POWERS = [json.dumps([kw / 1000 for kw in fleet.row_kw(0, s)]) for s in range(fleet.PERIOD_S)]


@dataclass
class Load:
    stations: int
    first_s: int
    duration_s: int
    scans_a_request: int
    answered_at: dict = field(default_factory=dict)
    """By station and the request's last second."""

    def run(self, url, key):
        uvloop.run(self._run(urlsplit(url), key))

    async def _run(self, url, key):
        due = asyncio.Queue(_CONNECTIONS)
        async with asyncio.TaskGroup() as tasks:
            for _ in range(_CONNECTIONS):
                tasks.create_task(self._post(url, key, due))
            every_s = self.scans_a_request
            for turn in range((self.duration_s // every_s + 1) * self.stations):
                # The stations take turns, spread evenly over the period.
                due_s = self.first_s + turn * every_s / self.stations
                first_s, last_s = int(due_s) - every_s + 1, int(due_s)
                seconds = range(
                    max(first_s, self.first_s), min(last_s + 1, self.first_s + self.duration_s)
                )
                if (wait_s := due_s - time.time()) > 0:
                    await asyncio.sleep(wait_s)
                if seconds:
                    await due.put((turn % self.stations, seconds))
            for _ in range(_CONNECTIONS):
                await due.put(None)

    async def _post(self, url, key, due):
        reader, writer = await asyncio.open_connection(url.hostname, url.port)
        head = f"POST /v1/readings HTTP/1.1\r\nHost: tula\r\nAuthorization: Bearer {key}\r\n"
        while request := await due.get():
            body = _body(*request)
            length = f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n"
            writer.write((head + length + body).encode())
            answer = await asyncio.wait_for(reader.readuntil(b"}"), 60)
            assert answer.startswith(b"HTTP/1.1 202"), answer
            self.answered_at[request[0], request[1][-1]] = time.time()
        writer.close()


@cache
def _scan_head(second):
    moment = datetime.fromtimestamp(second, UTC).isoformat()
    return f'{{"time": "{moment}", "frequency_hz": {fleet.frequency_uhz(second) / 1e6}, "mw": '


def _body(number, seconds):
    """The units' state goes with the request's newest scan."""
    scans = "}, ".join(_scan_head(s) + _POWERS[(number + s) % fleet.PERIOD_S] for s in seconds)
    batch = f'"entity": "{fleet.station_id(number)}", "meters": {_METERS}'
    return f'{{"batches": [{{{batch}, "scans": [{scans}, "units": {_UNITS}}}]}}]}}'
