"""The two real 660 MW unit logs in `samples/`, sent as a gateway would send them."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from importlib.resources import files
from statistics import mean

from tula.blocks import BlockGrid
from tula.register import Entity, Fleet, Point, Telemetry
from tula_cli.client import Client
from tula_files.source import Source
from tula_files.table import Column, read_table

UNITS = ("unit-with-correction", "unit-without-correction")
DAYS = (date(2015, 8, 1), date(2015, 8, 3))
_NUMBERS = ("operator_setpoint_mw", "frequency_hz", "actual_mw")
_LOGGED_EVERY_S = 300
_KILOWATT_MW = Decimal("0.001")


def send_unit_logs(client: Client, grid: BlockGrid) -> None:
    entities = tuple(
        Entity(
            id=unit,
            name=f"660 MW coal {unit.replace('-', ' ')}, August 2015",
            points=(Point(id="generator", main="generator"),),
            telemetry=Telemetry(hold_s=_LOGGED_EVERY_S),
        )
        for unit in UNITS
    )
    client.post("/v1/entities", Fleet(entities=entities))
    for unit in UNITS:
        _send(client, unit, grid)


def _send(client: Client, unit: str, grid: BlockGrid) -> None:
    source = Source(unit, (files("tula_cli") / "samples" / f"{unit}.csv").read_bytes())
    columns = [Column("time", "time", required=True), *(Column(n, required=True) for n in _NUMBERS)]
    log = read_table(source, columns)
    scans = []
    setpoints_mw: dict[date, dict[int, list[Decimal]]] = defaultdict(lambda: defaultdict(list))
    rows = zip(log.filled_times("time"), *map(log.filled_numbers, _NUMBERS), strict=True)
    for time, setpoint_mw, frequency_hz, actual_mw in rows:
        scans.append({"time": time, "mw": [float(actual_mw)], "frequency_hz": float(frequency_hz)})
        day, block = grid.locate(time)
        setpoints_mw[day][block].append(setpoint_mw)
    # The logs give no schedule, so the operator's set-point stands for it.
    schedules = [
        {
            "entity": unit,
            "date": day,
            "schedule_mw": [
                mean(blocks[block]).quantize(_KILOWATT_MW) if block in blocks else None
                for block in range(1, grid.per_day + 1)
            ],
        }
        for day, blocks in setpoints_mw.items()
    ]
    client.ingest("/v1/schedules", "schedules", schedules)
    client.ingest(
        "/v1/readings", "batches", [{"entity": unit, "meters": ["generator"], "scans": scans}]
    )
