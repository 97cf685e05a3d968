"""Keeps the simulated fleet running against the services, through their public routes."""

import threading
from datetime import date, datetime, timedelta
from importlib.resources import files
from itertools import product

from tula.blocks import IST, BlockGrid
from tula.register import Fleet
from tula_cli.client import Client, entity_path
from tula_cli.simulator.signals import day_ahead_paise
from tula_cli.simulator.station import Station
from tula_files.source import Source
from tula_files.yaml_file import read_model
from tula_schemas.setpoints import SetpointInForce

_HISTORY_DAYS = 7
_SCAN_EVERY = timedelta(seconds=2)
_MOST_CATCH_UP = timedelta(hours=1)
_DAY = timedelta(days=1)


class Simulation:
    def __init__(self, client: Client, grid: BlockGrid) -> None:
        self._client, self._grid = client, grid
        file = files("tula_cli.simulator") / "fleet.yaml"
        self.fleet = read_model(Source(file.name, file.read_bytes()), Fleet)
        started_at = datetime.now(IST)
        self._stations = [Station(entity, grid, started_at) for entity in self.fleet.entities]
        self._next_scan_at = grid.floor(started_at)
        self._planned_to = started_at.date() - (_HISTORY_DAYS + 1) * _DAY

    def start(self) -> None:
        """Register the fleet, with a week of history and its proposals, up to the present."""
        self._client.post("/v1/entities", self.fleet)
        days = self._plan_ahead()
        self._client.wait_for("settlement")  # so that no block is first settled without its rate
        past = (station.past_blocks(day) for station in self._stations for day in days)
        self._client.ingest("/v1/meter-blocks", "records", list(filter(None, past)))
        self.step()
        self._client.wait_for("aggregation")
        for station, day in product(self._stations, days[-2:]):
            path = entity_path(station.entity.id, "/proposals")
            self._client.request("POST", path, params={"date": day.isoformat()})

    def run(self, stop: threading.Event) -> None:
        while not stop.wait(_SCAN_EVERY.total_seconds()):
            self._plan_ahead()
            self.step()

    def step(self) -> None:
        """Send the scans that have fallen due, with the units following the advice in force."""
        now = datetime.now(IST)
        first = max(self._next_scan_at, now - _MOST_CATCH_UP)  # the machine may have slept
        times = [first + count * _SCAN_EVERY for count in range((now - first) // _SCAN_EVERY + 1)]
        if not times:
            return
        self._next_scan_at = times[-1] + _SCAN_EVERY
        advised = map(SetpointInForce.model_validate, self._client.items("/v1/setpoints"))
        corrections_mw = {
            each.entity: {unit.unit: unit.correction_mw for unit in each.units}
            for each in advised
            if each.expires_in_s > 0
        }
        batches = [
            {
                "entity": each.entity.id,
                "meters": each.meters,
                "scans": [each.scan(at, corrections_mw.get(each.entity.id, {})) for at in times],
            }
            for each in self._stations
        ]
        self._client.ingest("/v1/readings", "batches", batches)

    def _plan_ahead(self) -> list[date]:
        """Send schedules and prices up to tomorrow's, and name the days that were new."""
        count = (datetime.now(IST).date() + _DAY - self._planned_to).days
        days = [self._planned_to + (index + 1) * _DAY for index in range(count)]
        self._planned_to += len(days) * _DAY
        schedules = [station.schedule(day) for station in self._stations for day in days]
        self._client.ingest("/v1/schedules", "schedules", schedules)
        self._client.ingest("/v1/prices", "prices", [self._prices(day) for day in days])
        return days

    def _prices(self, day: date) -> dict[str, object]:
        starts = [self._grid.start(day, block + 1) for block in range(self._grid.per_day)]
        return {
            "area": self.fleet.entities[0].price_area,
            "date": day,
            "day_ahead_paise": [round(day_ahead_paise(start), 2) for start in starts],
            "real_time_paise": [round(day_ahead_paise(start - _DAY), 2) for start in starts],
        }
