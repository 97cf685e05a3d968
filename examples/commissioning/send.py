"""Sends the made-up data of docs/account.md to a running Tula, once fleet.yaml is applied.

It holds a day of each commissioning stage, from all 45 meters, and then the month of April 2025.
"""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from tula.blocks import midnight
from tula_cli.client import Client

STATION, STEEL, REFINERY = "sagar", "sagar-steel", "sagar-refinery"
NO_UNIT, ONE_UNIT = date(2025, 3, 22), date(2025, 3, 26)
APRIL = [date(2025, 4, day) for day in range(1, 31)]
FAILED_METERS = {"line-1-main", "gt-2-main", "gt-2-check"}
AFTER_LOSS = Decimal("0.98")

Power = Sequence[Decimal | int]


def by_block(*powers_mw: Decimal | int) -> list[Decimal]:
    """The day cut into equal parts."""
    return [Decimal(mw) for mw in powers_mw for _ in range(96 // len(powers_mw))]


def request(kind: str, day: date, **fields: Any) -> dict[str, Any]:
    return {"type": kind, "date": day, "asked_at": midnight(day) - timedelta(hours=12), **fields}


def record(entity: str, meter: str | None, day: date, power_mw: Power) -> dict[str, Any]:
    return {
        "entity": entity,
        "meter": meter,
        "date": day,
        "energy_mwh": [Decimal(mw) / 4 for mw in power_mw],
        "frequency_hz": [50] * 96,
    }


def station_records(day: date, sent_out_mw: Power, units_mw: list[Power]) -> Iterator[Any]:
    points: dict[str, Power] = {"st-1": by_block(4), "st-2": by_block(4)}
    points |= {f"line-{n}": [Decimal(mw + 8) / 10 for mw in sent_out_mw] for n in range(1, 11)}
    points |= {f"gt-{n}": power_mw for n, power_mw in enumerate(units_mw, 1)}
    for point, power_mw in points.items():
        for role in ("main", "check", "standby"):
            if f"{point}-{role}" not in FAILED_METERS:
                yield record(STATION, f"{point}-{role}", day, power_mw)


def no_unit_commercial() -> tuple[list[Any], list[Any]]:
    """Unit 1 starts up and climbs; the beneficiaries buy what it leaves from elsewhere."""
    requests = [
        request("wheeling", NO_UNIT, buyer=STEEL, mw=by_block(120, 24, 0, 0)),
        request("wheeling", NO_UNIT, buyer=REFINERY, mw=by_block(100, 100, 28, 0)),
    ]
    units_mw: list[Power] = [by_block(0, 108, 208, 308), by_block(0), by_block(0)]
    return requests, [
        *station_records(NO_UNIT, by_block(-8, 100, 200, 300), units_mw),
        record(STEEL, "intake-main", NO_UNIT, by_block(120)),
        record(REFINERY, "intake-main", NO_UNIT, by_block(100)),
    ]


def one_unit_commercial() -> tuple[list[Any], list[Any]]:
    """Unit 1 is scheduled at 270 MW, and unit 2 is on trial at 100 MW."""
    requests = [request("declaration", ONE_UNIT, station=STATION, unit="unit-1", mw=270)]
    return requests, [
        *station_records(ONE_UNIT, by_block(374), [by_block(282), by_block(100), by_block(0)]),
        record(STEEL, "intake-main", ONE_UNIT, by_block(Decimal("226.76"))),
        record(REFINERY, "intake-main", ONE_UNIT, by_block(Decimal("141.84"))),
    ]


def april_day(day: date) -> tuple[list[Any], list[Any]]:
    """Unit 3 is out from the 16th, and the refinery takes only 200 MW until 08:00."""
    units_mw = {"unit-1": 270, "unit-2": 270, "unit-3": 270 if day.day <= 15 else 0}
    requests = [
        *(
            request("declaration", day, station=STATION, unit=u, mw=mw)
            for u, mw in units_mw.items()
        ),
        request("requisition", day, station=STATION, beneficiary=REFINERY, mw=200, last_block=32),
    ]
    steel_mw = sum(units_mw.values()) * Decimal("0.6")
    by_day_mw = sum(units_mw.values()) * Decimal("0.4")
    refinery_mw = by_block(200, by_day_mw, by_day_mw)
    sent_out_mw = [steel_mw + mw + 4 for mw in refinery_mw]
    records = [
        record(STEEL, "intake-main", day, by_block(steel_mw * AFTER_LOSS + 6)),
        record(REFINERY, "intake-main", day, [mw * AFTER_LOSS - 2 for mw in refinery_mw]),
    ]
    if day == APRIL[0]:
        each_unit_mw = [(mw + 8) / 3 for mw in sent_out_mw]
        records += station_records(day, sent_out_mw, [[round(mw, 2) for mw in each_unit_mw]] * 3)
    else:
        records.append(record(STATION, None, day, sent_out_mw))
    return requests, records


def send(client: Client) -> None:
    days = [no_unit_commercial(), one_unit_commercial(), *map(april_day, APRIL)]
    prices = [
        {"entity": buyer, "date": day, "normal_rate_paise": [400] * 96}
        for buyer in (STEEL, REFINERY)
        for day in (NO_UNIT, *APRIL)
    ]
    client.post("/v1/schedule-requests", {"requests": [r for asked, _ in days for r in asked]})
    client.ingest("/v1/prices", "prices", prices)
    client.ingest("/v1/meter-blocks", "records", [r for _, records in days for r in records])
    client.wait_until_settled()


if __name__ == "__main__":
    with Client() as tula:
        send(tula)
