"""A steady, seeded stream of scans, with a ledger of all that was answered 202.

Blocks are a minute long. Live stations run on the wall clock, so the advisory acts on them.
Historic ones run a minute each second from three days back, so that many blocks close in a test.
"""

import random
import threading
import time
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from math import sin

import httpx

from tula.blocks import IST, from_epoch_ms, midnight, to_epoch_ms

BLOCK_MS = 60_000
HOLD_MS = 15_000
SCHEDULE_MW = 600
BAND_MW = 6
LOW_MW, HIGH_MW = 598, 604
RAMP_MW_PER_MIN = 30
VALID_S = 12
METERS = ("main", "check", "auxiliary")
TARIFFS = ("dsm-2014-sign", "dsm-2024")
_UNIT = {
    "setpoint_mw": 600,
    "coordinated_control": True,
    "low_limit_mw": LOW_MW,
    "high_limit_mw": HIGH_MW,
}


@dataclass
class Station:
    id: str
    tariff: str
    live: bool
    next_ms: int
    chance: random.Random
    accepted: dict = field(default_factory=dict)
    """time_ms: (kW per meter, microhertz)"""
    held: list = field(default_factory=list)
    holding: float = 0
    """The share of new scans that are kept back."""
    clock_ms: int = 0

    def __post_init__(self):
        self.first_ms = self.next_ms

    def entry(self):
        points = [
            {"id": "line", "main": "main", "check": "check"},
            {"id": "auxiliary", "main": "auxiliary", "sign": -1},
        ]
        unit = {
            "id": "U1",
            "capacity_mw": 660,
            "variable_cost_paise": 150,
            "ramp_mw_per_min": RAMP_MW_PER_MIN,
        }
        policy = "tariff" if self.tariff == "dsm-2024" else "threshold"
        advisory = {
            "policy": policy,
            "band_mw": BAND_MW,
            "start_in": True,
            "valid_s": VALID_S,
            "warm_up_s": 0,
        }
        return {
            "id": self.id,
            "terms": [{"tariff": self.tariff, "reference_rate_paise": 250}],
            "points": points,
            "units": [unit],
            "telemetry": {"hold_s": HOLD_MS // 1000},
            "advisory": advisory,
        }

    def new_scans(self):
        until_ms = time.time() * 1000 if self.live else self.next_ms + BLOCK_MS // 2
        while self.next_ms < until_ms:
            # Spells of 17 blocks make sign violations; the last two of each pass the volume limit.
            spell, place = divmod(self.next_ms // BLOCK_MS, 17)
            offset_mw = (-1) ** spell * (100 if place > 14 else 40)
            auxiliary_kw = self.chance.randint(5000, 9000)
            main_kw = (
                (SCHEDULE_MW + offset_mw) * 1000 + auxiliary_kw + self.chance.randint(-9000, 9000)
            )
            frequency_uhz = round(50_000_000 + 70_000 * sin(self.next_ms / 120_000))
            yield (
                self.next_ms + self.clock_ms,
                ((main_kw, main_kw + 50, auxiliary_kw), frequency_uhz),
            )
            self.next_ms += 1000 if self.live else 5000


class Traffic:
    def __init__(self, stack, client, seed):
        self.answers = Counter()
        self.repeating = False
        self._chance = random.Random(seed)
        self._client = client
        self._http = httpx.Client(
            base_url=stack.endpoints.ingestion_url,
            headers={"Authorization": f"Bearer {stack.endpoints.admin_key}"},
            timeout=30,
        )
        now = datetime.now(IST)
        self._days = [now.date() + timedelta(days=count) for count in range(-4, 2)]
        starts_ms = {
            True: to_epoch_ms(now) // BLOCK_MS * BLOCK_MS - 15 * BLOCK_MS,
            False: to_epoch_ms(midnight(self._days[1])) - 25 * BLOCK_MS,
        }
        self.stations = [
            Station(
                name, TARIFFS[number % 2], live, starts_ms[live], random.Random(f"{seed}{name}")
            )
            for live in (True, False)
            for number in range(4)
            for name in [f"{'live' if live else 'historic'}-{number}"]
        ]
        self._unanswered = []
        self._turn, self._stop = threading.RLock(), threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._client.post("/v1/entities", {"entities": [each.entry() for each in self.stations]})
        schedules = [
            {"entity": each.id, "date": day, "schedule_mw": [SCHEDULE_MW] * 1440}
            for each in self.stations
            for day in (self._days[-3:] if each.live else self._days[:3])
        ]
        self._client.ingest("/v1/schedules", "schedules", schedules)
        self._client.wait_until_settled()
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        self._http.close()

    @contextmanager
    def paused(self):
        """Everything made so far has been answered 202, and nothing more is sent."""
        assert self._thread.is_alive()
        with self._turn:
            deadline = time.monotonic() + 120
            while self._unanswered:
                assert time.monotonic() < deadline, f"ingestion still refuses: {self.answers}"
                time.sleep(0.2)
                self._send()
            yield

    def release(self, station):
        """Send what was kept back, newest first and in small pieces, as a gateway's backlog."""
        with self._turn:
            held, station.held, station.holding = station.held[::-1], [], 0
            self._unanswered += [(station, held[at : at + 7]) for at in range(0, len(held), 7)]

    def _run(self):
        while not self._stop.wait(0.5):
            with self._turn:
                for station in self.stations:
                    scans = []
                    for scan in station.new_scans():
                        (station.held if self._chance.random() < station.holding else scans).append(
                            scan
                        )
                    if self.repeating and station.accepted:
                        scans += self._chance.choices(list(station.accepted.items())[-60:], k=4)
                        self._chance.shuffle(scans)
                    self._unanswered += [(station, scans)] if scans else []
                self._send()

    def _send(self):
        body = {"batches": [batch(station, scans) for station, scans in self._unanswered]}
        try:
            status = (
                self._http.post("/v1/readings", json=body).status_code if self._unanswered else None
            )
        except httpx.TransportError:
            status = "unreachable"
        self.answers[status] += 1
        if status == 202:
            for station, scans in self._unanswered:
                station.accepted.update(scans)
            self._unanswered = []


def batch(station, scans):
    return {
        "entity": station.id,
        "meters": METERS,
        "scans": [
            {
                "time": from_epoch_ms(time_ms).isoformat(),
                "mw": [kw / 1000 for kw in powers_kw],
                "frequency_hz": frequency_uhz / 1e6,
                "units": {"U1": _UNIT},
            }
            for time_ms, (powers_kw, frequency_uhz) in scans
        ],
    }
