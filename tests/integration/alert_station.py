"""A station that the alert tests drive through the real services."""

from datetime import UTC, datetime, timedelta
from itertools import groupby
from time import sleep
from uuid import uuid4

from tula.blocks import QUARTER_HOURS as GRID

PROMPT = {"raise_after_s": 0, "clear_after_s": 0, "silent_meter_s": 0, "missing_input_s": 0}
_SCAN_ROOM = timedelta(seconds=32)


class Station:
    """Scheduled at 600 MW, so its volume limit under dsm-2024 is 60 MW."""

    def __init__(self, client, *, tariff="dsm-2024", alerts=None, terms=None, **entity):
        self.client, self.id = client, f"alerts & co {uuid4().hex[:8]}"
        document = {
            "id": self.id,
            "terms": [{"tariff": tariff, "reference_rate_paise": 250, **(terms or {})}],
            "points": [{"id": "line", "main": "main", "check": "check"}],
            "alerts": PROMPT | (alerts or {}),
        }
        client.post("/v1/entities", {"entities": [document | entity]})
        now = datetime.now(UTC)
        # Scans are stamped 5 s apart from now on, and must all fall in one block.
        self.running_start = GRID.floor(now + _SCAN_ROOM)
        self._clock = max(now, self.running_start)
        sleep((self._clock - now).total_seconds())
        self._scanned = False

    def ago(self, blocks):
        return self.running_start - blocks * GRID.length

    def schedule(self, first, count, **prices):
        days = self._days(first, {"schedule_mw": [600] * count})
        self.client.ingest("/v1/schedules", "schedules", days)
        if prices:
            lists = {name: [paise] * count for name, paise in prices.items()}
            self.client.ingest("/v1/prices", "prices", self._days(first, lists))

    def record(self, first, deviations_mw, *, hz=50, **log):
        lists = {
            "energy_mwh": [(600 + mw) / 4 for mw in deviations_mw],
            "frequency_hz": [hz] * len(deviations_mw),
        }
        days = [day | log for day in self._days(first, lists)]
        self.client.ingest("/v1/meter-blocks", "records", days)

    def scan(self, mw, *, check=True, **extra):
        """The first also fills the block so far."""
        times = [self._clock]
        while not self._scanned and times[0] > self.running_start:
            times.insert(0, max(times[0] - timedelta(seconds=20), self.running_start))
        self._clock, self._scanned = self._clock + timedelta(seconds=5), True
        scans = [
            {"time": time, "mw": [mw, mw if check else None], "frequency_hz": 50.0, **extra}
            for time in times
        ]
        batch = {"entity": self.id, "meters": ["main", "check"], "scans": scans}
        self.client.ingest("/v1/readings", "batches", [batch])

    def alerts(self, state="all", **filters):
        """Oldest first, without those that later data has withdrawn."""
        found = self.client.items("/v1/alerts", {"entity": self.id, "state": state, **filters})
        return [alert for alert in found if alert["resolution"] != "corrected"][::-1]

    def open_kinds(self):
        return sorted(alert["kind"] for alert in self.alerts("open"))

    def _days(self, first, lists):
        count = len(next(iter(lists.values())))
        places = [(*GRID.locate(first + index * GRID.length), index) for index in range(count)]
        days = [list(of_day) for _, of_day in groupby(places, lambda place: place[0])]
        return [
            {"entity": self.id, "date": day[0][0], "first_block": day[0][1]}
            | {name: values[day[0][2] : day[-1][2] + 1] for name, values in lists.items()}
            for day in days
        ]


def catch_up(client):
    client.wait_until_settled()
    client.wait_for("alerting")
